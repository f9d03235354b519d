"""Auto: turning the window to whatever has just been found."""

import math
from collections.abc import Sequence

import numpy as np

from syncscope.core.frame import Frame
from syncscope.core.measures import MEASURES
from syncscope.outputs.board import stands_out
from syncscope.outputs.moments import Moment

_HOLD_SECONDS = 4.0
_REST_SECONDS = 24.0
"""Before a series gets another turn, so that the network is on show for most of the time."""

Key = tuple[str, str]


class Auto:
    """Turns to the series whose edges appeared most lately and have stayed for a second.

    Once the network has a verdict, it is what is shown between turns, and only the kinds of coupling
    that it cannot see get one.
    """

    def __init__(self) -> None:
        self._turned_at = -math.inf
        self._turns: dict[Key, float] = {}

    def choose(self, frame: Frame, moments: Sequence[Moment], shown: Key | None) -> Key | None:
        """The series to show now. None, here and in `shown`, is the network."""
        if 0 <= frame.time - self._turned_at < _HOLD_SECONDS:
            return shown
        found = np.array([moment.density for moment in moments]) > 0
        runs = np.argmin(np.vstack([found[::-1], np.zeros(found.shape[1], bool)]), axis=0) * frame.layout.hop
        ages = {
            series.key: age
            for series, age in zip(frame.layout.series, runs, strict=True)
            if age >= 1 and not MEASURES[series.measure].fooled_by_mixing
        }
        if any(map(frame.network, frame.networks)):
            # The oldest first, since its edges may be the first to go.
            wanted = max((key for key in ages if self._is_due(key, frame)), key=ages.__getitem__, default=None)
        elif ages:
            wanted = min(ages, key=ages.__getitem__)
        else:
            # The network has nothing to show for its first 20 s, and a single window has values after 3.
            return shown or frame.layout.series[0].key
        if wanted != shown:
            self._turned_at = frame.time
            if wanted:
                self._turns[wanted] = frame.time
        return wanted

    def _is_due(self, key: Key, frame: Frame) -> bool:
        measure, band = MEASURES[key[0]], key[1]
        # A pair that is coupled in phase shares its envelope too.
        explained = measure.lagged and band in frame.networks and stands_out(frame.network(band))
        rested = not 0 <= frame.time - self._turns.get(key, -math.inf) < _REST_SECONDS
        return rested and not explained and measure.coupling != "lagged"
