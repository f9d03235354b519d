"""What a text recording's time column and sample counter say about its rate and its losses."""

import math
import re
from collections.abc import Sequence

import numpy as np

from syncscope.stream.chunks import Channel

_TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_PLAUSIBLE_RATES = (20.0, 20_000.0)
_USUAL_RATES = (100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048)
_SPAN = 1000


def usual_steps(times: np.ndarray) -> tuple[float, ...]:
    """The time from one row to the next: first if long waits are lost rows, then if they are late ones."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(times)
        rough = _over_spans(times)
        if not len(rough) or not (median := float(np.median(rough))) > 0:
            return (math.nan,)
        rows = np.flatnonzero(np.isfinite(times))
        if len(rows) < len(times):
            steps = np.diff(np.interp(np.arange(rows[0], rows[-1] + 1), rows, times[rows]))
        steps = steps[np.abs(steps) < _SPAN * median]
        if not len(waits := np.sort(steps[steps > 0])):
            return (median,)
        # Half of all time passes in waits this long: one sample's, or one burst's.
        usual_wait = waits[np.searchsorted(np.cumsum(waits), waits.sum() / 2)]
        evened = (_over_spans(np.r_[0, np.cumsum(kept)]) for kept in (steps[np.abs(steps) < 4 * usual_wait], steps))
        return (*(float(spans.mean()) for spans in evened if len(spans) and spans.mean() > 0), median)


def time_scale(column: Channel, step: float, rate: float | None) -> float | None:
    """Seconds for each unit of a time column of numbers; None if it cannot be used."""
    words = re.findall(r"[^\W\d_]+", f"{column.name} {column.unit}".casefold())
    if named := [_TIME_UNITS[word] for word in words if word in _TIME_UNITS]:
        return named[-1]
    # Steps of one could be milliseconds, or just a count.
    if step == 1:
        return None
    if rate is not None:
        scale = min(_TIME_UNITS.values(), key=lambda unit: abs(np.log(step) + np.log(unit * rate)))
        return scale if 0.3 < step * scale * rate < 3 else None
    low, high = _PLAUSIBLE_RATES
    return next((unit for unit in _TIME_UNITS.values() if low <= 1 / step / unit < high), None)


def likely_rate(estimates: Sequence[float], board_rates: Sequence[int]) -> float:
    """A rate that the device has, or a usual one, if an estimate comes near it; else the first estimate."""
    for known, tolerance in ((board_rates, 0.005), (board_rates, 0.1), (_USUAL_RATES, 0.005)):
        for rate in estimates:
            miss, nearest = min(((abs(rate / item - 1), item) for item in known), default=(math.inf, 0))
            if miss < tolerance:
                return float(nearest)
    return float(f"{estimates[0]:.6g}")


class LossCounter:
    """Follows a column that counts samples, in ones or twos, and may wrap round."""

    def __init__(self, first: np.ndarray) -> None:
        steps = np.diff(first[np.isfinite(first)])
        self._step = float(np.median(steps))
        self._period = self._step - steps.min() if steps.min() < 0 else math.inf
        self._last, self._lost = math.nan, 0.0

    def lost(self, counts: np.ndarray) -> np.ndarray:
        """How many samples have gone missing before each of these rows."""
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(np.r_[self._last, counts])
            missed = np.where(steps < 0, steps + self._period, steps) / self._step - 1
            lost = self._lost + np.cumsum(np.where((missed > 0) & (missed < 1e9), missed, 0))
        if len(counts):
            self._last, self._lost = counts[-1], lost[-1]
        return lost


def _over_spans(times: np.ndarray) -> np.ndarray:
    """The mean step within each stretch that is long enough to even out bursts."""
    span = min(_SPAN, len(times) // 4) or 1
    steps = (times[span:] - times[:-span]) / span
    return steps[np.isfinite(steps)]
