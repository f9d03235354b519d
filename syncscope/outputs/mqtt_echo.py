"""Listening to what a broker passes on, since it tells a publisher neither of others nor of what it throws away."""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Callable

import orjson

from syncscope.outputs.address import BrokerAddress
from syncscope.outputs.mqtt_client import FAILURES, Client

_STATUSES_BETWEEN_SAMPLES = 4
_UNHEARD_STATUSES = 10
_MISSES = 2


class Echo:
    """Hears the `status` topic, and now and then one of our largest messages. What it hears gives only warnings.

    It has a connection of its own, so that nothing that it receives can delay a feature.
    """

    def __init__(self, address: BrokerAddress, run: str, restate: Callable[[], None]) -> None:
        self._address, self._run, self._restate = address, run, restate
        self._status_topic = f"{address.prefix}/status"
        self._others: deque[object] = deque(maxlen=100)
        self._listening = False
        self._reset()

    def _reset(self) -> None:
        self._unheard = self._heard = self._misses = 0
        self._largest = 0, ""
        self._sampled = ""
        self._sample_sent = False
        self._sent_after_sample: bytes | None = None

    @property
    def shared(self) -> bool:
        """Whether another monitor has published under the prefix."""
        return bool(self._others)

    @property
    def silent(self) -> bool:
        """Whether not even our status comes back."""
        return self._unheard >= _UNHEARD_STATUSES and not self._heard

    @property
    def swallowed(self) -> str:
        """The topic of frames that the broker takes and does not pass on, if there is one."""
        return self._sampled if self._misses >= _MISSES else ""

    def note(self, topic: str, payload: bytes, *, of_frame: bool) -> None:
        """To be told of each message just before it is published."""
        if of_frame and not self._address.embedded:
            self._largest = max(self._largest, (len(payload), topic))
            self._sample_sent |= topic == self._sampled
        elif topic == self._status_topic:
            self._unheard += self._listening
            if self._sample_sent and self._sent_after_sample is None:
                self._sent_after_sample = payload

    @contextlib.asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        """A broker that allows no second connection or no subscription is published to all the same."""
        self._reset()
        subscribed, stop = asyncio.Event(), asyncio.Event()
        task = asyncio.create_task(self._connect(subscribed, stop))
        try:
            await subscribed.wait()
            yield
        finally:
            stop.set()
            await asyncio.wait([task], timeout=0.2)

    async def _connect(self, subscribed: asyncio.Event, stop: asyncio.Event) -> None:
        with contextlib.suppress(*FAILURES):
            async with Client(self._address, self._run, "E", max_queued_incoming_messages=100) as client:
                await client.subscribe(self._status_topic)
                subscribed.set()
                hearing = asyncio.create_task(self._hear(client))
                await stop.wait()
                hearing.cancel()
        subscribed.set()

    async def _hear(self, client: Client) -> None:
        self._listening = True
        try:
            with contextlib.suppress(*FAILURES):
                async for message in client.messages:
                    # A retained status may be of a run that is long over.
                    if message.retain or not isinstance(payload := message.payload, bytes):
                        continue
                    if self._run.encode() not in payload[:32]:
                        self._hear_other(payload if message.topic.value == self._status_topic else b"")
                    elif message.topic.value == self._status_topic:
                        await self._hear_own_status(client, payload)
                    elif topic := self._sampled:
                        self._sampled, self._misses, self._sample_sent, self._sent_after_sample = "", 0, False, None
                        await client.unsubscribe(topic)
        finally:
            self._listening = False

    def _hear_other(self, payload: bytes) -> None:
        with contextlib.suppress(ValueError, KeyError, TypeError):
            status = orjson.loads(payload)
            ended, run = status["state"] == "offline", status.get("run")
            # Its retained topics have replaced ours. Sending them again also tells it at once that we are here.
            if ended or run not in self._others:
                self._restate()
            if not ended and run not in self._others:
                self._others.append(run)

    async def _hear_own_status(self, client: Client, payload: bytes) -> None:
        self._heard += 1
        if payload == self._sent_after_sample:
            self._misses, self._sample_sent, self._sent_after_sample = self._misses + 1, False, None
        elif not self._sampled and self._largest[0] and self._heard % _STATUSES_BETWEEN_SAMPLES == 0:
            topic, self._largest = self._largest[1], (0, "")
            await client.subscribe(topic)
            self._sampled = topic
