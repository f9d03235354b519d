"""Where a run's markers come from, and how many from each."""

import contextlib
import copy
from collections import Counter
from collections.abc import Mapping, Sequence

from syncscope.core.errors import InputError
from syncscope.core.events import event_of
from syncscope.stream.chunks import StampedText
from syncscope.stream.input import Input
from syncscope.stream.marker_streams import mixed_events
from syncscope.stream.markers import MarkerPlacer

_MOST_VALUES_READ_AHEAD = 1e7
"""A larger recording would be slow to start if it were read twice, so its markers are counted as it runs."""


def counts_by_source(source: Input, triggers: Mapping[str, int], total: int) -> dict[str, int]:
    """How the `total` markers of a whole stored input divide among its trigger channels, streams and annotations."""
    streams = {name: texts.total() for name, texts in source.marker_streams.items()}
    rest = total - sum(triggers.values()) - sum(streams.values())
    return _named(source, triggers, streams | ({"": rest} if rest > 0 else {}))


def _named(source: Input, triggers: Mapping[str, int], streams: Mapping[str, int]) -> dict[str, int]:
    unnamed = "added by hand" if source.live else "annotations"
    counts = Counter(triggers)
    counts.update(dict.fromkeys(source.marker_streams, 0) | {name or unnamed: n for name, n in streams.items()})
    return dict(counts)


def _listed(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items()) or "none"


def shared_codes_notice(source: Input) -> list[str]:
    """A warning if a stored input has one text in several streams."""
    streams = source.marker_streams
    shared = [
        text for text, count in Counter(text for texts in streams.values() for text in texts).items() if count > 1
    ]
    mixed = mixed_events(streams, shared[:1])
    return [f"To be used as an event, a marker needs one source, and {mixed}. See --markers."] if mixed else []


class MarkerSources:
    """Names the sources at the start. Their counts are given then too if they can be known, and else at the end."""

    def __init__(self, source: Input, placer: MarkerPlacer, events: Sequence[str]) -> None:
        """`placer` is the run's own, still unused. `events` are the markers that the analysis acts on."""
        self._source, self._placer, self._events = source, placer, events
        self._in_all = _count_ahead(source, copy.deepcopy(placer))
        self._received: Counter[str] = Counter()
        self._acted_on: dict[str, Counter[str]] = {}

    def follow(self, markers: Sequence[StampedText]) -> None:
        for marker in markers:
            self._received[marker.source] += 1
            if marker.source and (event := event_of(marker.text, self._events)):
                self._acted_on.setdefault(marker.source, Counter())[event] += 1

    def notices(self, *, ended: bool) -> list[str]:
        so_far = _named(self._source, self._placer.counts, self._received)
        if self._in_all is not None:
            notices = [f"Markers: {_listed(self._in_all)}."]
        elif so_far:
            notices = [f"Markers come from: {', '.join(so_far)}."]
        elif self._source.live:
            notices = ["There is no marker stream or trigger channel at the start."]
        else:
            notices = []
        if ended and so_far != self._in_all and (so_far or not self._source.live):
            notices.append(f"Markers in this run: {_listed(so_far)}.")
        if mixed := mixed_events(self._acted_on, self._events):
            notices.append(f"Events are mixed, because {mixed}. Choose one with --markers, also in a replay.")
        return [*notices, *self._placer.notices]


def _count_ahead(source: Input, placer: MarkerPlacer) -> dict[str, int] | None:
    assert source.header
    if not source.live and source.marker_streams and not placer.counts:
        return counts_by_source(source, {}, 0)
    if source.n_samples * len(source.header.channels) > _MOST_VALUES_READ_AHEAD or (chunks := source.ahead()) is None:
        return None
    # A fault late in the file is for the run to meet, with all before it analysed.
    with contextlib.suppress(InputError):
        total = sum(len(placer.push(chunk)) for chunk in chunks) + len(placer.finish())
        return counts_by_source(source, placer.counts, total)
    return None
