"""An MQTT broker inside this process, for this machine only."""

import asyncio
import contextlib
import logging
import socket
import threading
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from syncscope.core.errors import InputError, RunError
from syncscope.outputs.loop_thread import LoopThread
from syncscope.outputs.origins import OPAQUE
from syncscope.outputs.web import WebConnection

USUAL_PORT = 1883
_MOST_BYTES_UNREAD = 16_000_000
_BURST_SECONDS, _MOST_BURST_BYTES = 3.0, 200_000_000
"""A new subscriber gets all the retained networks at once, which can be more than that."""


class EmbeddedBroker:
    """Listens on 127.0.0.1. Without a `port` it takes the usual one if that is free, and else any.

    That one port also serves the example page and WebSockets, to its own page and to those from `origins`.
    """

    def __init__(self, port: int | None = None, origins: Collection[str] = ()) -> None:
        self._gate = _Gate(origins)
        try:
            self.port = _free_port(USUAL_PORT if port is None else port)
        except OSError as error:
            if port is not None:
                raise InputError(
                    f"the embedded broker cannot use port {port}: {error.strerror}.",
                    f"Choose another, or publish to the broker that is there with --mqtt mqtt://127.0.0.1:{port}.",
                ) from error
            self.port = _free_port(0)
        for name in ("amqtt", "transitions"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._failure: Exception | None = None
        self._started = threading.Event()
        self._stop = asyncio.Event()
        self._thread = LoopThread("broker", self._serve)
        if not self._started.wait(20) or self._failure:
            raise RunError(f"the embedded broker did not start: {self._failure}.", "Use another port, or Mosquitto.")

    def warnings(self) -> Iterator[str]:
        if OPAQUE in self._gate.origins:
            yield f"with the origin {OPAQUE} allowed, any site that is open in a browser here can read and publish"
        if origin := self._gate.refused:
            page = "a page from a file or a sandbox" if origin == OPAQUE else f"a page from {origin[:80]}"
            yield f"{page} was refused (if it is yours, see --mqtt-allow-origin)"

    def close(self) -> None:
        self._thread.call(self._stop.set)
        self._thread.finish(1.5)

    async def _serve(self) -> None:
        # A subscriber that vanishes makes amqtt's tasks fail, which is no news to the user.
        asyncio.get_running_loop().set_exception_handler(lambda loop, context: None)
        config = {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{self.port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
        try:
            broker = _Broker(config, self._gate)
            await broker.start()
        except Exception as error:
            self._failure = error
            return
        finally:
            self._started.set()
        await self._stop.wait()
        # Let the last messages reach their subscribers.
        await asyncio.sleep(0.2)
        await broker.shutdown()


@dataclass
class _Gate:
    origins: Collection[str]
    refused: str = ""
    """The first origin that was turned away. A later one does not replace it, so no page can flood the log."""


class _Broker(Broker):
    def __init__(self, config: dict[str, Any], gate: _Gate) -> None:
        super().__init__(config)
        self._gate = gate

    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        # amqtt leaves open the socket of a client whose protocol it does not know.
        with contextlib.closing(writer):
            # HTTP begins with a capital letter, and MQTT with the byte 16.
            if not (first := await reader.read(1)).isupper():
                await self.external_connected(_PeekedReader(first, reader), _ImpatientWriter(writer), listener_name)
            elif await (web := WebConnection(first, reader, writer)).answer(self._gate.origins):
                with web.incoming() as stream:
                    await self.external_connected(StreamReaderAdapter(stream), _WebWriter(writer, web), listener_name)
            else:
                self._gate.refused = self._gate.refused or web.refused

    async def _broadcast_message(self, session: Any, topic: Any, data: Any, *rest: Any, **named: Any) -> None:
        await super()._broadcast_message(session, topic, data and _Unprinted(data), *rest, **named)

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt gives each new client the retained messages of everybody's subscriptions, such as all the networks.
        if any(own is session for own, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class _Unprinted(bytes):
    """amqtt spells each payload out for a log that is off, which takes longer than passing it on."""

    def __repr__(self) -> str:
        return f"<{len(self)} bytes>"


class _PeekedReader(StreamReaderAdapter):
    """Gives back the first byte, which amqtt asks for by itself."""

    def __init__(self, first: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._first = first

    async def read(self, n: int = -1) -> bytes:
        if first := self._first:
            self._first = b""
            return first
        return await (self._reader.read() if n == -1 else self._reader.readexactly(n))


class _ImpatientWriter(StreamWriterAdapter):
    """Drops a subscriber that has stopped reading, for which amqtt would keep every message."""

    _deadline: asyncio.TimerHandle | None = None

    async def drain(self) -> None:
        transport = self._writer.transport
        if (unread := transport.get_write_buffer_size()) > _MOST_BURST_BYTES:
            transport.abort()
        elif unread > _MOST_BYTES_UNREAD:
            self._deadline = self._deadline or asyncio.get_running_loop().call_later(_BURST_SECONDS, self._give_up)
        elif self._deadline:
            self._deadline.cancel()
            self._deadline = None
        if transport.is_closing():
            raise ConnectionResetError

    def _give_up(self) -> None:
        self._deadline = None
        if self._writer.transport.get_write_buffer_size() > _MOST_BYTES_UNREAD:
            self._writer.transport.abort()


class _WebWriter(_ImpatientWriter):
    def __init__(self, writer: asyncio.StreamWriter, web: WebConnection) -> None:
        super().__init__(writer)
        self._web = web

    def write(self, data: bytes) -> None:
        self._web.send(data)

    async def close(self) -> None:
        self._web.say_goodbye()
        await super().close()


def _free_port(port: int) -> int:
    with socket.create_server(("127.0.0.1", port)) as probe:
        return probe.getsockname()[1]
