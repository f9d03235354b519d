"""Markers from marker streams and trigger channels, placed on the frames' time axis."""

import math
from collections import Counter, deque
from collections.abc import Mapping

import numpy as np

from syncscope.core.events import Marker
from syncscope.stream.chunks import Chunk, StampedText

_REMEMBERED_SECONDS = 60
_STATUS_CODE_BITS = 0xFFFF


class MarkerPlacer:
    """Gives each marker the time of the sample that was taken when it happened."""

    def __init__(self, sfreq: float, triggers: Mapping[int, str], *, lsl_clock: bool) -> None:
        self.counts: Counter[str] = Counter(dict.fromkeys(triggers.values(), 0))
        """The markers so far, by their trigger channel or their stream."""
        self._sfreq = sfreq
        self._triggers = triggers
        self._lsl_clock = lsl_clock
        self._codes: dict[int, float] = {}
        self._position = 0
        self._recent: deque[tuple[int, np.ndarray]] = deque()
        self._waiting: list[StampedText] = []

    def push(self, chunk: Chunk) -> list[Marker]:
        """The markers that the samples have now reached, in order of time."""
        self._waiting += chunk.markers
        markers = []
        if len(chunk.stamps):
            stamps = chunk.stamps + chunk.clock_offset
            markers += self._trigger_onsets(chunk.data, stamps)
            self._recent.append((self._position, stamps))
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
        """The markers after the last sample."""
        waiting, self._waiting = self._waiting, []
        return [self._place(text) for text in waiting] if self._recent else []

    @property
    def _remembered(self) -> float:
        return _REMEMBERED_SECONDS * self._sfreq

    def _place(self, text: StampedText) -> Marker:
        self.counts[text.source] += 1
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

    def _trigger_onsets(self, data: np.ndarray, stamps: np.ndarray) -> list[Marker]:
        markers = []
        for row, name in self._triggers.items():
            codes = np.nan_to_num(data[row].astype(float), posinf=0, neginf=0)
            if name.casefold() == "status":
                # BioSemi keeps the amplifier's own state in the upper bits.
                codes = np.mod(codes, _STATUS_CODE_BITS + 1)
            changed = np.diff(codes, prepend=self._codes.get(row, codes[0])) != 0
            self._codes[row] = codes[-1]
            for index in np.flatnonzero(changed & (codes != 0)):
                self.counts[name] += 1
                code = f"{codes[index]:.10g}"
                markers.append(
                    Marker(
                        float((self._position + index) / self._sfreq),
                        float(stamps[index]) if self._lsl_clock else math.nan,
                        code if len(self._triggers) == 1 else f"{name}/{code}",
                    )
                )
        return markers
