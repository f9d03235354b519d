"""Cutting trials out of a stream of chunks, the same way live and from a file."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.events import Marker
from syncscope.preprocessing.calibration import Calibration
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.preprocessor import FrontEnd, Hop
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Chunk, Header
from syncscope.trials.collection import Assembly

_LATEST_MARKER_SECONDS = 60
OUTSIDE = "too near the start or end of the data"


class Cutter:
    def __init__(
        self, settings: Settings, header: Header, report: Callable[[str, float], None] = lambda step, share: None
    ) -> None:
        self._sfreq = settings.sfreq or header.sfreq
        self.settings = settings = settings.resolved(self._sfreq)
        self.selection = select_channels(header.channels, settings)
        self.assembly = assembly = Assembly(settings, self._sfreq, self.selection, header.name, report)
        self.seen: Counter[str] = Counter()
        """Every marker's text."""
        self.n_events = 0
        self.details: Iterator[Mapping[str, Any]] = iter(())
        """More columns for each event in turn."""
        self._hop = max(1, round(0.1 * self._sfreq))
        self._calibration = None
        if not assembly.nodes.ready and not settings.pooled and isinstance(settings.calibration, float):
            self._calibration = Calibration(
                settings.calibration, assembly.nodes.least_calibration, self._hop / self._sfreq
            )
        idle = BandFilter((self._sfreq / 8, self._sfreq / 4), self._sfreq, 3, self._hop)
        kinds = [channel.kind for channel in self.selection.channels]
        self._front_end = FrontEnd(
            (idle, *assembly.bank.filters) if self._calibration else (idle,), kinds, self._hop, settings
        )
        reach = (
            assembly.bank.stop
            - assembly.bank.first
            + max(0, -assembly.bank.stop)
            + _LATEST_MARKER_SECONDS * self._sfreq
        )
        self._hops: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=int(reach / self._hop) + 2)
        self._end = 0
        self._waiting: list[tuple[int, Mapping[str, Any]]] = []

    def mark(self, marker: Marker) -> None:
        self.seen[marker.text] += 1
        if (event := event_of(marker.text, self.settings.events)) is not None:
            self.n_events += 1
            self.expect({"condition": event, "onset": marker.time, **next(self.details, {})})

    def check_events(self, *, named: bool) -> None:
        """Refuse events that never came. With `named`, a table has named the trials and none need be given."""
        events = self.settings.events
        absent = [event for event in events if not any(event_of(text, [event]) for text in self.seen)]
        if absent or not (events or named):
            present = ", ".join(f"{text} ({count})" for text, count in self.seen.most_common(30))
            if any("," in text for text in self.seen):
                present += ". Put a backslash before each comma of a name, and quotes around it"
            raise InputError(
                f"there is no event called {absent[0]!r}." if absent else "no event is chosen.",
                f"Choose with --event from: {present}."
                if present
                else "The input has no markers; give onsets with --table.",
            )

    def expect(self, row: Mapping[str, Any]) -> None:
        """Cut a trial around the row's `onset`, as soon as its samples are there."""
        self._waiting.append((round(row["onset"] * self._sfreq), row))
        self._waiting.sort(key=lambda item: item[0])
        self._cut()

    def push(self, chunk: Chunk) -> None:
        volts = chunk.data[self.selection.picks] * self.selection.scales[:, None]
        for hop in self._front_end.push(volts, chunk.stamps):
            self._end = hop.end
            invalid = hop.end - self._hop + np.arange(self._hop)[:, None] < hop.valid_from
            self._hops.append((hop.samples, invalid))
            self._calibrate(hop)
            self._cut()

    def finish(self) -> None:
        self.assembly.dropped += Counter({OUTSIDE: len(self._waiting)})
        self._waiting = []

    def _calibrate(self, hop: Hop) -> None:
        if self._calibration:
            self._calibration.add({item: hop.signals[item] for item in self.assembly.bank.filters})
            if self._calibration.progress >= 1:
                signals, self._calibration = self._calibration.signals(), None
                self.assembly.nodes.fit(signals)

    def _cut(self) -> None:
        bank, oldest = self.assembly.bank, self._end - len(self._hops) * self._hop
        while self._waiting and self._waiting[0][0] + bank.stop <= self._end:
            event, row = self._waiting.pop(0)
            start, stop = event + bank.first - oldest, event + bank.stop - oldest
            if start < 0:
                self.assembly.dropped[OUTSIDE] += 1
                continue
            hops = [self._hops[index] for index in range(start // self._hop, (stop - 1) // self._hop + 1)]
            rows = slice(start % self._hop, start % self._hop + stop - start)
            self.assembly.add(row, *(np.concatenate(parts)[rows] for parts in zip(*hops, strict=True)))


def event_of(text: str, events: Sequence[str]) -> str | None:
    """The event that a marker is: by its text, its number, or the end of a name such as `Stimulus/S  1`."""
    if text in events:
        return text
    readings = {_plain(text), _plain(text.rpartition("/")[2])}
    return next((event for event in events if _plain(event) in readings), None)


def _plain(text: str) -> str:
    return re.sub(r"^(\d+)\.0*$", r"\1", "".join(text.split()))
