"""The pipeline that takes over when settings change.

It first catches up on the calibration and on the latest input. So it has values and a network from its first frame,
and its z-scores and source filters come from the same calibration as before.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from syncscope.core.events import Control
from syncscope.pipeline.analysis_plan import AnalysisPlan
from syncscope.pipeline.joining import JoiningPipeline
from syncscope.session.history import History, Stretch
from syncscope.settings import Settings
from syncscope.stream.chunks import BadSpan, Header

_STEP_HOPS = 50
_LONGEST_PERIOD_SECONDS = 120


class Successor:
    """`stretches` are caught up on, the last of them without an end. `between_steps` may raise, to give up."""

    def __init__(
        self,
        build: Callable[[Settings, Header], JoiningPipeline],
        settings: Settings,
        header: Header,
        history: History,
        stretches: Sequence[Stretch],
        between_steps: Callable[[], None],
    ) -> None:
        self._history, self._between_steps = history, between_steps
        self._n_rows, self._n_controls = len(header.channels), 0
        pieces, recent = _with_blanks(stretches, history, _period(settings, header, history.hop)), stretches[-1][0]
        spans = _as_counted(header.metadata.bad_spans, [piece for piece, _ in pieces], recent)
        self.pipeline = build(settings, replace(header, metadata=replace(header.metadata, bad_spans=spans)))
        for (start, stop), blank in pieces:
            self._feed(start, stop, blank=blank)
        self.position = recent

    def catch_up(self, position: int) -> None:
        self._feed(self.position, position)
        self.position = position

    def _feed(self, start: int, stop: int, *, blank: bool = False) -> None:
        for first in range(start, stop, step := _STEP_HOPS * self._history.hop):
            self._between_steps()
            last = min(first + step, stop)
            if blank:
                self.pipeline.catch_up(np.full((self._n_rows, last - first), np.nan), None, first, ())
            else:
                self.pipeline.catch_up(*self._history.read(first, last), first, self._controls(first, last))

    def _controls(self, start: int, stop: int) -> list[Control]:
        """Channels stay excluded from however long ago. The gates and the protocol are handed over at the end."""
        due = [control for control in self._history.controls[self._n_controls :] if control.position < stop]
        self._n_controls += len(due)
        return [
            control
            for control in due
            if control.action in ("exclude", "include")
            or (control.action == "recalibrate" and control.position >= start)
        ]


def _period(settings: Settings, header: Header, hop: int) -> int:
    """Samples that can be skipped without moving the instants at which the filters give their output."""
    sfreq, period = settings.sfreq or header.sfreq, hop
    for item in AnalysisPlan(settings, sfreq, header.name).filters:
        if (longer := math.lcm(period, item.step)) <= _LONGEST_PERIOD_SECONDS * sfreq:
            period = longer
    return period


def _with_blanks(stretches: Sequence[Stretch], history: History, period: int) -> list[tuple[Stretch, bool]]:
    """What comes before the last stretch, and whether it is fed as invalid samples."""
    pieces, reached = [], 0
    for start, stop in stretches:
        # Nothing of the calibration may pass for recent, so a blank fills the rest of the horizon.
        least = max(history.horizon - (stop - start), 10 * history.hop) if reached else 0
        skipped = max(0, start - reached - least) // period * period
        pieces += [((reached + skipped, start), True), ((start, stop), False)]
        reached = stop
    return pieces[:-1]


def _as_counted(spans: Sequence[BadSpan], pieces: Sequence[Stretch], rest: int) -> tuple[BadSpan, ...]:
    """Where they fall for a pipeline that is given those pieces, and then everything from `rest` on."""
    counted, taken = [], 0
    for start, stop in (*pieces, (rest, max((span.stop for span in spans), default=rest))):
        counted += [
            replace(span, start=max(span.start, start) - start + taken, stop=min(span.stop, stop) - start + taken)
            for span in spans
            if span.start < stop and start < span.stop
        ]
        taken += stop - start
    return tuple(counted)
