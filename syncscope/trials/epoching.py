"""Epoching a stream of chunks, the same way live and from a file."""

import unicodedata
from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from syncscope.core.errors import InputError
from syncscope.core.events import Marker, event_of
from syncscope.stream.chunks import Chunk
from syncscope.trials.collection import Samples, TrialCollection

_LATEST_MARKER_SECONDS = 60
_SAME_EVENT_SECONDS = 0.05
REPEATED = "repeating its event within 50 ms"
OUTSIDE = "too near the start or end of the data"


class Epocher:
    """Adds a trial to the collection for each event, as soon as its samples are there."""

    def __init__(self, trials: TrialCollection) -> None:
        self.trials, self.settings, bank = trials, trials.settings, trials.bank
        self._sfreq, self._hop = trials.preprocessor.sfreq, trials.preprocessor.front_end.hop
        self.seen: Counter[str] = Counter()
        """Every marker's text."""
        self.n_events = 0
        self.details: Iterator[Mapping[str, Any]] = iter(())
        """More columns for each event in turn."""
        reach = bank.stop - bank.first + max(0, -bank.stop) + _LATEST_MARKER_SECONDS * self._sfreq
        self._hops: deque[Samples] = deque(maxlen=int(reach / self._hop) + 2)
        self._end = 0
        self._onsets: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=256))
        self._waiting: list[tuple[int, Mapping[str, Any]]] = []

    def mark(self, marker: Marker) -> None:
        text = unicodedata.normalize("NFC", marker.text)
        self.seen[text] += 1
        if (event := event_of(text, self.settings.events)) is not None:
            if any(abs(marker.time - time) < _SAME_EVENT_SECONDS for time in self._onsets[event]):
                # A lab may send each event both by cable and over the network.
                self.trials.dropped[REPEATED] += 1
                return
            self._onsets[event].append(marker.time)
            self.n_events += 1
            self.expect({"condition": event, "onset": marker.time, **next(self.details, {})})

    def expect(self, row: Mapping[str, Any]) -> None:
        """Cut a trial around the row's `onset`, as soon as its samples are there."""
        self._waiting.append((round(row["onset"] * self._sfreq), row))
        self._waiting.sort(key=lambda item: item[0])
        self._cut()

    def push(self, chunk: Chunk) -> None:
        for hop in self.trials.preprocessor.push_chunk(chunk):
            self._end = hop.end
            self._hops.append(Samples.of(hop))
            self.trials.clean_waiting()
            self._cut()

    def finish(self) -> None:
        self.trials.dropped += Counter({OUTSIDE: len(self._waiting)})
        self._waiting = []
        self.trials.finish()

    def _cut(self) -> None:
        bank, oldest = self.trials.bank, self._end - len(self._hops) * self._hop
        while self._waiting and self._waiting[0][0] + bank.stop <= self._end:
            event, row = self._waiting.pop(0)
            start, stop = event + bank.first - oldest, event + bank.stop - oldest
            if start < 0:
                self.trials.dropped[OUTSIDE] += 1
                continue
            hops = [self._hops[index] for index in range(start // self._hop, (stop - 1) // self._hop + 1)]
            rows = slice(start % self._hop, start % self._hop + stop - start)
            self.trials.add(row, Samples.joined(hops, rows))


def check_events(seen: Counter[str], events: Sequence[str], *, named: bool) -> None:
    """Refuse events that never came. With `named`, a table has named the trials and none need be given."""
    absent = [event for event in events if not any(event_of(text, [event]) for text in seen)]
    if absent or not (events or named):
        present = ", ".join(f"{text} ({count})" for text, count in seen.most_common(30))
        if any("," in text for text in seen):
            present += ". Put a backslash before each comma of a name, and quotes around it"
        raise InputError(
            f"there is no event called {absent[0]!r}." if absent else "no event is chosen.",
            f"Choose with --event from: {present}."
            if present
            else "The input has no markers; give onsets with --table.",
        )
