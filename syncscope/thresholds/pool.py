"""The surrogates that a sequential test has drawn, and their renewal."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.nulls import STOP_AT
from syncscope.core.simd import LANES, filled, lane, load, where_above


class Pool:
    """Slots of surrogates. Each holds for `lifetime` hops, and they run out in turns.

    The first `n_whole` are kept as `statistics`, (measures, slots, statistics). Of all there are the `maxima`.
    """

    def __init__(self, n_measures: int, n_slots: int, n_whole: int, n_statistics: int, lifetime: int) -> None:
        self.statistics = np.empty((n_measures, n_whole, n_statistics), np.float32)
        self.maxima = np.empty((n_measures, n_slots), np.float32)
        self.lifetime = lifetime
        self.hops = 0
        self.epochs = np.full(n_slots, -1)
        """For each slot, the number of the lifetime in which it was drawn."""

    def forget(self) -> None:
        self.epochs.fill(-1)

    def renew(self, draw: Callable[[], Sequence[np.ndarray]], stop: int, row: int = 0, top: float = math.inf) -> int:
        """Renew the slots before `stop` that have run out, and tell how many are now good.

        That is fewer if the maxima of measure `row` have reached `top` often enough before.
        """
        epochs, tops, reached = self.epochs.data, self.maxima[row].data, 0
        for slot in range(stop):
            if epochs[slot] != (epoch := (self.hops + slot) // self.lifetime):
                epochs[slot] = epoch
                for own, statistics in enumerate(draw()):
                    self.maxima[own, slot] = largest(statistics)
                    if slot < self.statistics.shape[1]:
                        self.statistics[own, slot] = statistics
            reached += top < math.inf and not tops[slot] < top
            if reached == STOP_AT:
                return slot + 1
        return stop


@lean_kernel
def largest(values: np.ndarray) -> float:
    """The largest of the values, passing over NaN."""
    whole, tops = len(values) // LANES * LANES, filled(values, -np.inf)
    for start in range(0, whole, LANES):
        vector = load(values, start)
        tops = where_above(vector, tops, vector, tops)
    top = -np.inf
    for index in range(LANES):
        top = max(top, lane(tops, index))
    # If the vectors gave nothing, they may have held only NaN.
    rest, top = (whole, top) if top > -np.inf else (0, np.nan)
    for index in range(rest, len(values)):
        top = values[index] if values[index] > top or top != top else top
    return top
