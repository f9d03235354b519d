"""Markers from marker streams and trigger channels, placed on the frames' time axis."""

import contextlib
import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence

import numpy as np

from syncscope.core.events import Marker
from syncscope.stream.chunks import Chunk, StampedText
from syncscope.stream.triggers import Onset, TriggerChannel

_REMEMBERED_SECONDS = 60
_HASTY_SECONDS, _MOST_A_SECOND = 0.05, 20


class _Doubts:
    """Tells of a trigger channel whose markers look like noise, or that another source repeats."""

    def __init__(self) -> None:
        self.notices: dict[tuple[str, ...], str] = {}
        self._last_times: dict[str, dict[float, float]] = {}
        self._hasty: Counter[str] = Counter()
        self._sent: dict[str, set[float]] = {}

    def follow_code(self, channel: str, code: float, time: float, count: int) -> None:
        last_times = self._last_times.setdefault(channel, {})
        self._hasty[channel] += any(time - last_times.get(like, -math.inf) < _HASTY_SECONDS for like in (code, -code))
        last_times[code] = time
        if self._hasty[channel] >= max(3, count / 50) or count > _MOST_A_SECOND * max(time, 2):
            self.notices[channel,] = (
                f"{channel} gives implausibly many markers, so noise on it may have been taken for codes. "
                "Check their counts before you use them as events."
            )
        self._compare(code)

    def follow_text(self, text: StampedText) -> None:
        with contextlib.suppress(ValueError):
            code = float(text.text.rpartition("/")[2])
            self._sent.setdefault(text.source or "the annotations", set()).add(code)
            self._compare(code)

    def _compare(self, code: float) -> None:
        for channel, codes in self._last_times.items():
            for source, sent in self._sent.items():
                if code in codes and code in sent:
                    self.notices.setdefault(
                        (channel, source),
                        f"The code {code:.10g} comes both from the trigger channel {channel} and from {source}, "
                        "so one event may have two markers.",
                    )


class MarkerPlacer:
    """Gives each marker the time of the sample that was taken when it happened."""

    def __init__(self, sfreq: float, triggers: Mapping[int, str], *, lsl_clock: bool) -> None:
        self.counts: Counter[str] = Counter(dict.fromkeys(triggers.values(), 0))
        """The markers so far, of each trigger channel."""
        self._sfreq = sfreq
        self._triggers = {row: (name, TriggerChannel(name, sfreq)) for row, name in triggers.items()}
        self._lsl_clock = lsl_clock
        self._position = 0
        self._recent: deque[tuple[int, np.ndarray]] = deque()
        self._waiting: list[StampedText] = []
        self._doubts = _Doubts()

    def push(self, chunk: Chunk) -> list[Marker]:
        """The markers that the samples have now reached, in order of time."""
        self._waiting += chunk.markers
        markers = []
        if len(chunk.stamps):
            stamps = chunk.stamps + chunk.clock_offset
            self._recent.append((self._position, stamps))
            for row, (name, trigger) in self._triggers.items():
                markers += self._at_onsets(name, trigger.push(chunk.data[row]))
            self._position += len(stamps)
            while self._recent[0][0] + len(self._recent[0][1]) < self._position - self._remembered:
                self._recent.popleft()
        if self._waiting and self._recent:
            newest = self._recent[-1][1][-1]
            # A marker far ahead is on another clock, and the samples would never reach it.
            early = [text for text in self._waiting if 0 < text.local_stamp - newest < _REMEMBERED_SECONDS]
            markers += [self._place(text) for text in self._waiting if text not in early]
            self._waiting = early
        return sorted(markers, key=lambda marker: marker.time)

    def finish(self) -> list[Marker]:
        """The markers of the last samples, and those after them."""
        waiting, self._waiting = self._waiting, []
        last = [item for name, own in self._triggers.values() for item in self._at_onsets(name, own.finish())]
        return last + [self._place(text) for text in waiting] if self._recent else []

    @property
    def notices(self) -> tuple[str, ...]:
        analog = (
            f"{name} holds a voltage and no codes, so each pulse on it is a marker, named by its height."
            for name, trigger in self._triggers.values()
            if trigger.is_analog
        )
        return (*analog, *self._doubts.notices.values())

    @property
    def _remembered(self) -> float:
        return _REMEMBERED_SECONDS * self._sfreq

    def _place(self, text: StampedText) -> Marker:
        if self._triggers:
            self._doubts.follow_text(text)
        stamps = np.concatenate([stamps for _, stamps in self._recent])
        ahead = text.local_stamp - stamps
        nearest = int(np.abs(ahead).argmin())
        if not abs(ahead[nearest]) < _REMEMBERED_SECONDS:
            nearest, remainder = len(stamps) - 1, 0.0
        elif nearest in (0, len(stamps) - 1):
            remainder = ahead[nearest]
        else:
            # Time is counted in samples, so a gap takes none.
            remainder = np.clip(ahead[nearest], -0.5 / self._sfreq, 0.5 / self._sfreq)
        time = (self._recent[0][0] + nearest) / self._sfreq + remainder
        return Marker(float(time), text.local_stamp if self._lsl_clock else math.nan, text.text)

    def _at_onsets(self, name: str, onsets: Sequence[Onset]) -> list[Marker]:
        for position, code in onsets:
            self.counts[name] += 1
            self._doubts.follow_code(name, float(code), position / self._sfreq, self.counts[name])
        return [
            Marker(
                float(position / self._sfreq),
                self._stamp_at(position) if self._lsl_clock else math.nan,
                code if len(self._triggers) == 1 else f"{name}/{code}",
            )
            for position, code in onsets
        ]

    def _stamp_at(self, position: int) -> float:
        start, stamps = next((item for item in reversed(self._recent) if item[0] <= position), self._recent[0])
        return float(stamps[max(0, position - start)] + min(0, position - start) / self._sfreq)
