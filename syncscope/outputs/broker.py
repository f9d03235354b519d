"""An MQTT broker inside this process, for this machine only."""

import asyncio
import contextlib
import logging
import socket
import threading

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker

from syncscope.core.errors import InputError, RunError
from syncscope.outputs.loop_thread import LoopThread

USUAL_PORT = 1883
_MOST_BYTES_UNREAD = 16_000_000


class EmbeddedBroker:
    """Listens on 127.0.0.1. Without a `port` it takes the usual one if that is free, and else any."""

    def __init__(self, port: int | None = None) -> None:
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
            broker = _Broker(config)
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


class _Broker(Broker):
    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        # amqtt leaves open the socket of a client whose protocol it does not know.
        with contextlib.closing(writer):
            await self.external_connected(StreamReaderAdapter(reader), _ImpatientWriter(writer), listener_name)


class _ImpatientWriter(StreamWriterAdapter):
    """Drops a subscriber that has stopped reading, for which amqtt would keep every message."""

    async def drain(self) -> None:
        transport = self._writer.transport
        if transport.get_write_buffer_size() > _MOST_BYTES_UNREAD:
            transport.abort()
        if transport.is_closing():
            raise ConnectionResetError


def _free_port(port: int) -> int:
    with socket.create_server(("127.0.0.1", port)) as probe:
        return probe.getsockname()[1]
