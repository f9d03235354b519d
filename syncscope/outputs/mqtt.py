"""Publishing to an MQTT broker, which may be absent, slow or closed to us without the analysis noticing."""

import asyncio
import contextlib
import logging
import socket
import threading
import time
from collections import deque
from dataclasses import replace
from typing import Any

import aiomqtt

from syncscope.core.events import Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.layout import Layout
from syncscope.core.status import Status
from syncscope.outputs import payloads
from syncscope.outputs.address import PASSWORD_VARIABLE, BrokerAddress
from syncscope.outputs.base import Output
from syncscope.outputs.loop_thread import LoopThread
from syncscope.outputs.payloads import Message
from syncscope.settings import Settings
from syncscope.stream.chunks import Header

_FRESH_SECONDS = 1.0
"""A frame that has waited longer is dropped: stale values must not look new."""
_FRAMES_KEPT = 10
_EVENTS_KEPT = 10_000
_ANSWER_SECONDS = 2.0
_RETRY_SECONDS = 0.5
_HEAD_START_SECONDS = 0.0015
_LOGIN_CODES = (4, 5, 134, 135)
_QUIET = logging.Logger("syncscope.mqtt", logging.CRITICAL)


class MqttOutput(Output):
    """Only publishes. It subscribes to nothing, so nothing on the network can steer the monitor."""

    live = True

    def __init__(self, address: BrokerAddress) -> None:
        self._address = address
        self._state = "connecting"
        self._status = Status()
        self._retained: dict[str, bytes] = dict([payloads.status_message(self._status)])
        self._sent: dict[str, bytes | Frame] = {}
        self._layout: Layout | None = None
        self._networks: dict[str, Frame] = {}
        """For each band, the frame in which its network last changed."""
        self._events: deque[Message] = deque(maxlen=_EVENTS_KEPT)
        self._feedback: deque[tuple[float, Feedback]] = deque(maxlen=_FRAMES_KEPT)
        self._frames: deque[tuple[float, Frame]] = deque(maxlen=_FRAMES_KEPT)
        self._estimates: deque[Message] = deque()
        self._overflowed = self._expired = 0
        self._closing = False
        self._tried, self._feedback_sent = threading.Event(), threading.Event()
        self._feedback_sent.set()
        self._work = asyncio.Event()
        self._thread = LoopThread("mqtt", self._keep_connected)

    @property
    def drops(self) -> int:
        return self._overflowed + self._expired

    def wait_until_tried(self) -> None:
        """Wait briefly for the first attempt to connect, so that a short replay is not over before it."""
        self._tried.wait(_ANSWER_SECONDS)

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        self._layout, self._networks = layout, {}
        self._retain(payloads.meta_message(layout))

    def on_feedback(self, feedback: Feedback) -> None:
        keeping_up = self._feedback_sent.is_set()
        self._feedback_sent.clear()
        self._feedback.append((time.monotonic(), feedback))
        self._events.extend(map(payloads.event_message, feedback.alarms))
        self._wake()
        if keeping_up:
            # The permutations come next, and would compete with the sending for the core and the GIL.
            self._feedback_sent.wait(_HEAD_START_SECONDS)

    def on_frame(self, frame: Frame) -> None:
        if frame.layout is not self._layout:
            self._layout = frame.layout
            self._retain(payloads.meta_message(frame.layout))
        # A frame may be dropped, but the newest network of each band never is.
        if renewed := [
            band
            for band in frame.networks
            if band not in self._networks or frame.network(band) is not self._networks[band].network(band)
        ]:
            self._networks = self._networks | dict.fromkeys(renewed, frame)
        self._overflowed += len(self._frames) == _FRAMES_KEPT
        self._frames.append((time.monotonic(), frame))
        self._wake()

    def on_marker(self, marker: Marker) -> None:
        self._events.append(payloads.event_message(marker))
        self._wake()

    def on_trials(self, estimate: Any) -> None:
        self._estimates = deque(payloads.trial_messages(estimate))
        self._wake()

    def on_status(self, status: Status) -> None:
        self._status = status
        if status.state != "offline":
            self._retain(payloads.status_message(status))

    def describe(self) -> str:
        return f"{self._address} {self._state}"

    def close(self) -> None:
        self._closing = True
        self._wake()
        self._thread.finish(_ANSWER_SECONDS if self._state == "connected" else 0.0)

    def _retain(self, message: Message) -> None:
        self._retained = {**self._retained, message[0]: message[1]}
        self._wake()

    def _wake(self) -> None:
        if not self._work.is_set():
            self._thread.call(self._work.set)

    async def _keep_connected(self) -> None:
        while not self._closing:
            try:
                # A used client can seem connected after a refusal, so each attempt gets a new one.
                async with _new_client(self._address, with_will=True) as client:
                    self._state, self._sent = "connected", {}
                    self._tried.set()
                    await self._serve(client)
            except (aiomqtt.MqttError, OSError, ValueError) as error:
                self._state = _explain(error, was_connected=self._state == "connected") + "; retrying"
                self._tried.set()
                await asyncio.sleep(_RETRY_SECONDS)

    async def _serve(self, client: aiomqtt.Client) -> None:
        while True:
            self._work.clear()
            closing = self._closing
            await self._send_feedback(client)
            # `meta` goes before the `status` that says the run has begun.
            for topic, payload in sorted(self._retained.items()):
                if self._sent.get(topic) is not payload:
                    # Waiting for the broker's answer also shows a stall, before stale frames pile up unread.
                    await self._publish(client, (topic, payload), qos=1, retain=True)
                    self._sent[topic] = payload
            for band, frame in self._networks.items():
                if self._sent.get(topic := f"network/{band}") is not frame:
                    await self._publish(client, payloads.network_message(frame, band), qos=1, retain=True)
                    self._sent[topic] = frame
                    await self._send_feedback(client)
            while self._events:
                await self._publish(client, self._events[0], qos=1)
                self._events.popleft()
                await self._send_feedback(client)
            if self._frames:
                await self._send_frame(client)
            elif estimates := self._estimates:
                await self._publish(client, estimates.popleft())
            elif closing:
                # A clean disconnection sends no will.
                goodbye = payloads.status_message(replace(self._status, state="offline"))
                await self._publish(client, goodbye, qos=1, retain=True)
                return
            else:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._work.wait(), 1.0)

    async def _send_frame(self, client: aiomqtt.Client) -> None:
        queued, frame = self._frames.popleft()
        if time.monotonic() - queued > _FRESH_SECONDS:
            self._expired += 1
            return
        for message in payloads.frame_messages(frame):
            await self._publish(client, message)
            await self._send_feedback(client)

    async def _send_feedback(self, client: aiomqtt.Client) -> None:
        while self._feedback:
            queued, feedback = self._feedback.popleft()
            if time.monotonic() - queued <= _FRESH_SECONDS:
                for message in payloads.feature_messages(feedback):
                    await self._publish(client, message)
            self._feedback_sent.set()

    async def _publish(self, client: aiomqtt.Client, message: Message, qos: int = 0, *, retain: bool = False) -> None:
        await client.publish(f"{self._address.prefix}/{message[0]}", message[1], qos, retain)


async def try_broker(address: BrokerAddress) -> str:
    """What is wrong with a broker; empty if it accepts a connection."""
    try:
        async with _new_client(address, with_will=False):
            return ""
    except (aiomqtt.MqttError, OSError, ValueError) as error:
        return _explain(error, was_connected=False)


def _new_client(address: BrokerAddress, *, with_will: bool) -> aiomqtt.Client:
    topic, last_words = payloads.status_message(Status("offline", "the monitor's connection was lost"))
    return aiomqtt.Client(
        address.host,
        address.port or 0,
        username=address.username,
        password=address.password,
        tls_context=address.tls,
        will=aiomqtt.Will(f"{address.prefix}/{topic}", last_words, qos=1, retain=True) if with_will else None,
        keepalive=10,
        timeout=_ANSWER_SECONDS,
        logger=_QUIET,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )


def _explain(error: Exception, *, was_connected: bool) -> str:
    code = getattr(error, "rc", None)
    if not was_connected and getattr(code, "value", code) in _LOGIN_CODES:
        return f"refused the login (check the user and {PASSWORD_VARIABLE})"
    if "CERTIFICATE" in str(error):
        return "has a certificate that is not trusted (see --mqtt-ca)"
    if "timed out" in str(error):
        return "is not answering"
    return "was lost" if was_connected else f"is unreachable ({str(error).split('] ')[-1]})"
