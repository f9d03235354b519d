"""A window that slides over decimated analytic signals."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncscope.estimators.sums import Sums, padded, polar
from syncscope.ring import Ring

_WINDOWS_BETWEEN_REFILLS = 8
_OUTLIER_RATIO = 100


class Fault(NamedTuple):
    """Positions from `start` up to `stop`, where the marked nodes have invalid samples."""

    start: int
    stop: int
    nodes: np.ndarray


class SlidingWindow:
    """Sums over the newest `length` samples, and a ring of the `history` samples before them."""

    def __init__(self, kernel: type[Sums], n_nodes: int, length: int, history: int = 0) -> None:
        self.kernel = kernel
        self.n_nodes = n_nodes
        self.length = length
        self.sums = kernel(n_nodes)
        self.sums.count = length
        row_shape = kernel.planes, padded(n_nodes)
        self.ring = Ring(2 * length + history, length, row_shape)
        self.faults: deque[Fault] = deque()
        self.valid = np.zeros(n_nodes, bool)
        """Which nodes have a whole window of valid samples."""
        self._valid_from = np.zeros(n_nodes, np.int64)
        self._refill_at = 0

    def advance(self, bands: Sequence[np.ndarray]) -> None:
        """Take in the next samples: (samples, 2, nodes) for each of the kernel's bands, NaN if invalid."""
        start, count = self.ring.position, len(bands[0])
        if count == 0:
            return
        entering = self.kernel.prepare(*(polar(band, self._valid_from, start) for band in bands))
        self.ring.append(entering)
        end = start + count
        recovered = self._note_faults(start, end)
        if recovered or count >= self.length / 2 or end >= self._refill_at:
            self._refill()
            return
        leaving = self.ring.span(end - self.length, count)
        if self._holds_outlier(leaving, entering):
            self._refill()
        else:
            self.sums.slide(entering, leaving)

    def _refill(self) -> None:
        """Sum the window afresh, so that rounding errors cannot build up."""
        window = self.ring.span(self.ring.position, self.length)
        self.sums.fill(window, window)
        self._refill_at = self.ring.position + _WINDOWS_BETWEEN_REFILLS * self.length

    def _holds_outlier(self, leaving: np.ndarray, entering: np.ndarray) -> bool:
        plane = self.kernel.amplitude_plane
        if plane is None:
            return False
        outliers = leaving[:, plane].max(axis=0) > _OUTLIER_RATIO * entering[:, plane].max(axis=0)
        return bool((outliers[: self.n_nodes] & self.valid).any())

    def _note_faults(self, start: int, end: int) -> bool:
        """Update `faults` and `valid`, and tell whether a node has just become valid."""
        while self.faults and self.faults[0].stop < end - self.ring.capacity:
            self.faults.popleft()
        stop = int(self._valid_from.max())
        if stop > start:
            nodes = self._valid_from > start
            if self.faults and self.faults[-1].stop == start and np.array_equal(self.faults[-1].nodes, nodes):
                start = self.faults.pop().start
            self.faults.append(Fault(start, stop, nodes))
        valid = self._valid_from <= end - self.length
        if valid.tobytes() == self.valid.tobytes():
            return False
        recovered = bool((valid & ~self.valid).any())
        self.valid = valid
        return recovered
