"""What the embedded broker says to a browser: the example page, and MQTT over a WebSocket."""

import asyncio
import contextlib
from collections.abc import Collection, Iterator
from http import HTTPStatus
from importlib.resources import files

from websockets import Subprotocol
from websockets.frames import DATA_OPCODES, Frame
from websockets.http11 import Request, Response
from websockets.protocol import State
from websockets.server import ServerProtocol

from syncscope.outputs.origins import is_own_host, is_welcome, origin_of

_REQUEST_SECONDS = 10.0
_READ_BYTES = 1 << 16
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src ws://{host}; frame-ancestors 'none'"
)


class WebConnection:
    """One connection that began with HTTP. `first` is what has been read of it."""

    def __init__(self, first: bytes, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer
        self._protocol = ServerProtocol(subprotocols=[Subprotocol("mqtt")], max_size=None)
        self._protocol.receive_data(first)
        self.refused = ""
        """The origin of the page, if it was turned away for that."""

    async def answer(self, allowed: Collection[str]) -> bool:
        """Answer the request, and tell whether a WebSocket is now open."""
        async with asyncio.timeout(_REQUEST_SECONDS):
            while not (events := self._protocol.events_received()):
                if self._protocol.handshake_exc or not await self._read():
                    return False
        assert isinstance(events[0], Request)
        self._protocol.send_response(self._response(events[0], allowed))
        self._flush()
        return self._protocol.state is State.OPEN

    @contextlib.contextmanager
    def incoming(self) -> Iterator[asyncio.StreamReader]:
        """The WebSocket's messages as one stream, since MQTT's packets need not line up with them."""
        stream = asyncio.StreamReader()
        task = asyncio.create_task(self._unwrap(stream))
        try:
            yield stream
        finally:
            task.cancel()

    def send(self, data: bytes) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_binary(data)
            self._flush()

    def say_goodbye(self) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_close(1000)
            self._flush()

    def _response(self, request: Request, allowed: Collection[str]) -> Response:
        host = ", ".join(request.headers.get_all("Host"))
        if not is_own_host(host, allowed):
            return self._protocol.reject(HTTPStatus.FORBIDDEN, "This broker answers only to 127.0.0.1 and localhost.\n")
        # A browser always tells the page's origin. Other programs could use plain MQTT anyway.
        for origin in request.headers.get_all("Origin"):
            if not is_welcome(origin, host, allowed):
                self.refused = origin_of(origin)
                return self._protocol.reject(HTTPStatus.FORBIDDEN, "This origin needs --mqtt-allow-origin.\n")
        if "Upgrade" in request.headers:
            return self._protocol.accept(request)
        if request.path.partition("?")[0] != "/":
            return self._protocol.reject(HTTPStatus.NOT_FOUND, "The only page here is at /.\n")
        page = self._protocol.reject(HTTPStatus.OK, files(__package__).joinpath("feature.html").read_text("utf-8"))
        del page.headers["Content-Type"]
        page.headers["Content-Type"] = "text/html; charset=utf-8"
        page.headers["Content-Security-Policy"] = _POLICY.format(host=host)
        return page

    async def _unwrap(self, stream: asyncio.StreamReader) -> None:
        try:
            while self._protocol.state is State.OPEN and await self._read():
                for event in self._protocol.events_received():
                    if isinstance(event, Frame) and event.opcode in DATA_OPCODES:
                        stream.feed_data(event.data)
                self._flush()
        finally:
            stream.feed_eof()

    async def _read(self) -> bool:
        with contextlib.suppress(OSError):
            if data := await self._reader.read(_READ_BYTES):
                self._protocol.receive_data(data)
                return True
        return False

    def _flush(self) -> None:
        if (data := b"".join(self._protocol.data_to_send())) and not self._writer.is_closing():
            self._writer.write(data)
