"""Gaps and a wrong sampling rate, found from the stamps."""

import itertools
import math
from collections import deque

import numpy as np

from syncscope.core.events import Quality

_LEAP = 0.25
"""Seconds beyond the recent jitter that make a gap at once."""
LOSS_SECONDS = 0.03
"""Seconds beyond the recent jitter that make a gap if they last; a late packet catches up."""
SURE_GAP_SECONDS = 1.0
"""The hole that a reader puts into the stamps where it knows of a gap that they might not show."""
_LASTING = 0.2
_EXACT = 2e-4
"""Stamps with less jitter than this are computed by the sender, so a loss shows at once."""
_MEMORY = 2.0
_BLOCK_SECONDS = 0.1
_RATE_TOLERANCE = 0.1
_RATE_SECONDS = 3


class Clock:
    """Follows how far the stamps run ahead of the sample count. Jitter moves that to and fro; a gap, for good."""

    def __init__(self, sfreq: float, hop: int, *, check_rate: bool) -> None:
        self.measured_rate = math.nan
        """The rate by the stamps while it contradicts the stated one; otherwise NaN."""
        self._sfreq = sfreq
        self._check_rate = check_rate
        self._ramp = np.arange(hop) / sfreq
        # A long hop is judged in blocks, so that drift within it is not taken for a gap.
        n_blocks = max(1, round(hop / sfreq / _BLOCK_SECONDS))
        self._starts = np.arange(n_blocks) * hop // n_blocks
        self._lasts = np.r_[self._starts[1:], hop] - 1
        self._block_seconds = hop / sfreq / n_blocks
        self._ranges: deque[tuple[float, float]] = deque(maxlen=max(1, round(_MEMORY / self._block_seconds)))
        self._late: list[tuple[float, float]] = []
        self._resumed: tuple[float, float, bool] | None = None
        """What `_band` is just after a gap, until there are new blocks to go by."""
        self._jitter = 0.0, False
        self._lasting_blocks = math.ceil(_LASTING / self._block_seconds)
        self._second_blocks = max(1, round(1 / self._block_seconds))
        self._second: list[float] = []
        self._second_lows: deque[float] = deque(maxlen=_RATE_SECONDS + 1)

    def step(self, stamps: np.ndarray, position: int) -> Quality:
        """What is wrong with the hop that starts at sample `position`."""
        ahead = stamps - (self._ramp + position / self._sfreq)
        lows, highs = np.minimum.reduceat(ahead, self._starts), np.maximum.reduceat(ahead, self._starts)
        gap = False
        for block, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
            if math.isfinite(low + high):
                self._follow_rate(low)
                if self._is_gap(low, high):
                    gap = True
                    self._resume_from(float(ahead[self._lasts[block]]))
        if not math.isnan(self.measured_rate):
            # Where the user has stated the rate, it is the stamps that are wrong.
            return Quality.WRONG_RATE if self._check_rate else Quality(0)
        return Quality.GAP if gap else Quality(0)

    def _band(self) -> tuple[float, float, bool] | None:
        """The floor and ceiling of the recent jitter, and whether the stamps are exact."""
        if not self._ranges:
            return self._resumed
        lows, highs = zip(*self._ranges, strict=True)
        floor, ceiling = min(lows), max(highs)
        return floor, ceiling, ceiling - floor < _EXACT and len(self._ranges) == self._ranges.maxlen

    def _resume_from(self, ahead: float) -> None:
        if self._ranges and (band := self._band()):
            self._jitter = band[1] - band[0], band[2]
        width, exact = self._jitter
        self._resumed = ahead - width, ahead + width, exact
        self._ranges.clear()
        self._late.clear()

    def _is_gap(self, low: float, high: float) -> bool:
        if band := self._band():
            floor, ceiling, exact = band
            least_loss = max(LOSS_SECONDS, 2.5 / self._sfreq)
            if high > ceiling + (least_loss if exact else _LEAP) or low < floor - _LEAP:
                return True
            # The block in which a loss falls is only partly late; the ones after it, wholly.
            if (low if self._late else high) > ceiling + least_loss:
                self._late.append((low, high))
                return len(self._late) > self._lasting_blocks
        self._ranges.extend([*self._late, (low, high)])
        self._late.clear()
        return False

    def _follow_rate(self, low: float) -> None:
        self._second.append(low)
        if len(self._second) < self._second_blocks:
            return
        self._second_lows.append(min(self._second))
        self._second.clear()
        # A gap stretches one second; a wrong rate stretches them all.
        second = self._second_blocks * self._block_seconds
        stretch = [(later - earlier) / second for earlier, later in itertools.pairwise(self._second_lows)]
        wrong = len(stretch) == _RATE_SECONDS and (min(stretch) > _RATE_TOLERANCE or max(stretch) < -_RATE_TOLERANCE)
        self.measured_rate = self._sfreq / max(1 + float(np.median(stretch)), 1e-6) if wrong else math.nan
