"""Publishing to an MQTT broker, which may be absent, slow or closed to us without the analysis noticing."""

import asyncio
import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import aiomqtt

from syncscope.core.escaping import escaped
from syncscope.core.events import Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.layout import Layout
from syncscope.core.setting_change import SettingChange
from syncscope.core.status import Status
from syncscope.outputs import payloads
from syncscope.outputs.address import BrokerAddress
from syncscope.outputs.base import Output
from syncscope.outputs.loop_thread import LoopThread
from syncscope.outputs.mqtt_client import (
    ANSWER_SECONDS,
    FAILURES,
    Client,
    ask_packet_limit,
    explain,
    new_run_id,
    packet_size,
)
from syncscope.outputs.mqtt_echo import Echo
from syncscope.outputs.mqtt_outbox import Outbox
from syncscope.outputs.payloads import Message
from syncscope.settings import Settings
from syncscope.stream.chunks import Header

_EVENTS_KEPT = 10_000
_RETRY_SECONDS = 0.5
_HEAD_START_SECONDS = 0.0015
_BRIEF_SECONDS = 5.0
_BRIEF_CONNECTIONS = 3
"""So many brief connections in a row are no accident."""


class MqttOutput(Output):
    """What it hears from the broker gives only warnings, so nothing on the network can steer the analysis."""

    live = True

    def __init__(self, address: BrokerAddress, broker_warnings: Callable[[], Iterable[str]] = tuple) -> None:
        self._address, self._broker_warnings = address, broker_warnings
        self._run = new_run_id()
        self._echo = Echo(address, self._run, self._restate)
        self._state = "connecting"
        self._connected_at, self._brief_connections = 0.0, 0
        self._packet_limit = math.inf
        self._too_large = self._largest = 0
        """Bytes of the largest packet that was held back, and of the largest that was sent."""
        self._status = Status()
        self._status_message = payloads.status_message(self._status)
        self._sent: dict[str, Message | Layout | Frame] = {}
        """What each retained topic was last made from, on this connection."""
        self._retained_bands: set[str] = set()
        self._outbox = Outbox()
        self._networks: Mapping[str, Frame] = {}
        """Those of the last parcel that was taken."""
        self._events: deque[Message] = deque(maxlen=_EVENTS_KEPT)
        self._estimates: deque[Message] = deque()
        self._client: Client | None = None
        """While it is ready for features."""
        self._undelivered = 0
        self._unconfirmed = 0
        """Frames sent since the broker last answered."""
        self._closing = False
        self._tried, self._feedback_sent = threading.Event(), threading.Event()
        self._feedback_sent.set()
        self._work = asyncio.Event()
        self._thread = LoopThread("mqtt", self._keep_connected)

    @property
    def drops(self) -> int:
        return self._outbox.overflowed + self._undelivered

    def wait_until_tried(self) -> None:
        """Wait briefly for the first attempt to connect, so that a short replay is not over before it."""
        self._tried.wait(ANSWER_SECONDS)

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        # The frames are numbered afresh.
        self._outbox.unfed.clear()
        self._outbox.adopt(layout)
        self._wake()

    def on_change(self, settings: Settings, layout: Layout, change: SettingChange) -> None:
        self._outbox.adopt(layout)
        self._wake()

    def on_feedback(self, feedback: Feedback) -> None:
        keeping_up = self._feedback_sent.is_set()
        self._feedback_sent.clear()
        self._outbox.add_feedback(feedback)
        self._thread.call(self._send_feedback)
        if feedback.alarms:
            self._events.extend(map(payloads.event_message, feedback.alarms))
            self._wake()
        if keeping_up:
            # The permutations come next, and would compete with the sending for the core and the GIL.
            self._feedback_sent.wait(_HEAD_START_SECONDS)

    def on_frame(self, frame: Frame) -> None:
        self._outbox.add_frame(frame)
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
            self._status_message = payloads.status_message(status)
            self._wake()

    def describe(self) -> str:
        page = f", with a page at {self._address.page} " if self._address.embedded else ""
        rate = f", {self._outbox.rate_phrase}" if self._outbox.rate_phrase and self._state == "connected" else ""
        phrases = f"{self._address} {self._state}{rate}{page}", *self._warnings(), *self._broker_warnings()
        # The space keeps the semicolon out of a link.
        return "; WARNING: ".join(phrases).rstrip()

    def close(self) -> None:
        self._closing = True
        self._wake()
        self._thread.finish(ANSWER_SECONDS if self._state == "connected" else 0.0)

    def _warnings(self) -> Iterator[str]:
        if self._echo.shared:
            yield "another monitor has published under this prefix, so their data mix (give each its own prefix)"
        if self._too_large:
            yield (
                f"messages over the broker's limit of {self._packet_limit:.0f} bytes are dropped"
                f" (raise its max_packet_size to {_ample(self._too_large)})"
            )
        if topic := self._echo.swallowed:
            yield f"the broker does not pass {topic} on (check its message_size_limit and its ACL)"
        if self._echo.silent:
            yield "nothing comes back from the broker, whose ACL may deny the prefix (try `syncscope doctor --mqtt`)"
        if self._brief_connections >= _BRIEF_CONNECTIONS and time.monotonic() - self._connected_at < _BRIEF_SECONDS:
            yield (
                f"the broker keeps closing the connection (it must take packets of {_ample(self._largest)} bytes,"
                " and no other program may use the client id)"
            )

    def _restate(self) -> None:
        self._sent = {}
        self._work.set()

    def _wake(self) -> None:
        if not self._work.is_set():
            self._thread.call(self._work.set)

    async def _keep_connected(self) -> None:
        topic, last_words = payloads.status_message(Status("offline", "the monitor's connection was lost"))
        will = aiomqtt.Will(f"{self._address.prefix}/{topic}", payloads.signed(last_words, self._run), 1, retain=True)
        while not self._closing:
            try:
                # A used client can seem connected after a refusal, so each attempt gets a new one.
                async with Client(self._address, self._run, will=will) as client:
                    self._state, self._sent, self._connected_at = "connected", {}, time.monotonic()
                    if not self._address.embedded:
                        self._too_large, self._packet_limit = 0, await ask_packet_limit(self._address, self._run)
                    async with self._echo.listening():
                        self._client = client
                        self._tried.set()
                        try:
                            await self._serve(client)
                        finally:
                            self._client = None
            except FAILURES as error:
                was_connected = self._state == "connected"
                brief = was_connected and time.monotonic() - self._connected_at < _BRIEF_SECONDS
                self._brief_connections = self._brief_connections + 1 if brief else 0
                self._unconfirmed, self._undelivered = 0, self._undelivered + self._unconfirmed
                self._state = explain(error, was_connected=was_connected) + "; retrying"
                self._tried.set()
                await asyncio.sleep(_RETRY_SECONDS)

    async def _serve(self, client: aiomqtt.Client) -> None:
        while True:
            self._work.clear()
            closing = self._closing
            self._send_feedback()
            # `meta` goes before the `status` that says the run has begun.
            status, newest, parcels = self._status_message, self._outbox.layout, self._outbox.parcels
            if layout := parcels[0].frame.layout if parcels else newest:
                await self._send_meta(client, layout)
            if self._sent.get("status") is not status:
                # Waiting for the broker's answer also shows a stall, before stale frames pile up unread.
                self._sent["status"] = status
                await self._publish(client, status, qos=1, retain=True)
            if not parcels:
                await self._send_networks(client)
            while self._events:
                await self._publish(client, self._events[0], qos=1)
                self._events.popleft()
            if parcels:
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

    async def _send_meta(self, client: aiomqtt.Client, layout: Layout) -> None:
        """It goes between the last matrix of one layout and the first of the next, whatever is waiting."""
        if self._sent.get("meta") is layout:
            return
        for band in self._retained_bands - {item.band for item in layout.networks}:
            # An empty message makes the broker forget the topic.
            await client.publish(f"{self._address.prefix}/network/{escaped(band)}", b"", 1, retain=True)
            self._retained_bands.remove(band)
        self._sent["meta"] = layout
        await self._publish(client, payloads.meta_message(layout), qos=1, retain=True)

    async def _send_networks(self, client: aiomqtt.Client) -> bool:
        """Those of the present `meta` that the broker does not have. Returns whether all could be sent."""
        whole = True
        for band, frame in self._networks.items():
            if frame.layout is self._sent.get("meta") and self._sent.get(topic := f"network/{band}") is not frame:
                self._sent[topic] = frame
                self._retained_bands.add(band)
                whole &= await self._publish(client, payloads.network_message(frame, band), qos=1, retain=True)
        return whole

    async def _send_frame(self, client: aiomqtt.Client) -> None:
        parcel = self._outbox.parcels.popleft()
        frame, self._networks = parcel.frame, parcel.networks
        if not parcel.is_fresh:
            self._undelivered += 1
            return
        whole = False
        try:
            await self._send_meta(client, frame.layout)
            sent = [await self._send_networks(client), not self._echo.swallowed, frame.seq not in self._outbox.unfed]
            sent += [await self._publish(client, message, of_frame=True) for message in payloads.frame_messages(frame)]
            whole = all(sent)
        finally:
            self._unconfirmed += whole
            self._undelivered += not whole

    def _send_feedback(self) -> None:
        """It waits for nothing, so a feature goes out also while the broker's answer to another message is due."""
        if client := self._client:
            for feedback in self._outbox.take_feedback():
                packets = map(self._packet, payloads.feature_messages(feedback))
                if sum(not (packet and client.publish_at_once(*packet)) for packet in packets):
                    self._outbox.unfed.append(feedback.seq)
                self._feedback_sent.set()

    async def _publish(
        self, client: aiomqtt.Client, message: Message, qos: int = 0, *, retain: bool = False, of_frame: bool = False
    ) -> bool:
        """Whether it was sent."""
        if (packet := self._packet(message)) is None:
            return False
        self._echo.note(*packet, of_frame=of_frame)
        await client.publish(*packet, qos, retain)
        if qos:
            self._unconfirmed = 0
        return True

    def _packet(self, message: Message) -> Message | None:
        """None for one over the broker's limit, which would cost the connection, and all the other topics."""
        topic, payload = f"{self._address.prefix}/{message[0]}", payloads.signed(message[1], self._run)
        if (size := packet_size(topic, payload)) > self._packet_limit:
            self._too_large = max(self._too_large, size)
            return None
        self._largest = max(self._largest, size)
        return topic, payload


def _ample(size: int) -> int:
    """A round size with room to spare, so that the advice does not change with each frame."""
    return 2 << size.bit_length()
