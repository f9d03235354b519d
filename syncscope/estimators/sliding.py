"""A window that slides over decimated analytic signals."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.ring import Ring
from syncscope.core.simd import padded
from syncscope.estimators.sums import Sums, fill_polar, polar

_WINDOWS_BETWEEN_REFILLS = 8
_OUTLIER_RATIO = 30


class Fault(NamedTuple):
    """Positions from `start` up to `stop`, where the marked nodes have invalid samples."""

    start: int
    stop: int
    nodes: np.ndarray
    of_all: bool


class SlidingWindow:
    """Sums over the newest `length` samples, and a ring of the `history` samples before them."""

    def __init__(self, sums: Sums, length: int, history: int = 0) -> None:
        self.n_nodes = n_nodes = sums.n_nodes
        self.length = length
        self.sums = sums
        self.sums.count = length
        row_shape = sums.planes, padded(n_nodes)
        self.ring = Ring(2 * length + history, length, row_shape)
        self.faults: deque[Fault] = deque()
        self.valid = np.zeros(n_nodes, bool)
        """Which nodes have a whole window of valid samples."""
        self.all_valid = self.any_valid = False
        self._valid_from = np.zeros(n_nodes, np.int64)
        self._refill_at = 0
        self._as_polar = type(sums).prepare is Sums.prepare
        # Never so long that two of a calibration's segments, a quarter of a window apart, could be the same.
        self._held = max(1, min(sums.held_samples, length // 4))

    @property
    def samples(self) -> np.ndarray:
        """A view of the present window."""
        return self.ring.span(self.ring.position, self.length)

    def blank(self) -> "SlidingWindow":
        """A new window of the same kind, without a history."""
        return SlidingWindow(self.sums.blank(), self.length)

    def advance(self, bands: Sequence[np.ndarray]) -> None:
        """Take in the next samples: (samples, 2, nodes) for each of the kernel's bands, NaN if invalid."""
        ring, sums, length = self.ring, self.sums, self.length
        start, count = ring.position, len(bands[0])
        if count == 0:
            return
        end = start + count
        if self._as_polar:
            valid_from = fill_polar(bands[0], ring.rows, start, ring.capacity, self._valid_from, start)
            ring.position = end
        else:
            ring.append(sums.prepare(*[polar(band, self._valid_from, start) for band in bands]))
            valid_from = int(self._valid_from.max())
        recovered = valid_from > start - length and self._note_faults(start, end, valid_from)
        # A node's first valid window is summed afresh, so nothing need be summed until then.
        if not recovered and (not self.any_valid or start // self._held == end // self._held):
            return
        if recovered or 2 * count >= length or end >= self._refill_at or not sums.slides:
            self._refill()
            return
        entering, leaving = ring.span(end, count), ring.span(end - length, count)
        if sums.amplitude_plane is not None and _towers_over(leaving, entering, sums.amplitude_plane, self.valid):
            self._refill()
        else:
            sums.slide(entering, leaving)

    def _refill(self) -> None:
        """Sum the window afresh, so that rounding errors cannot build up."""
        samples = self.samples
        self.sums.fill(samples, samples)
        self._refill_at = self.ring.position + _WINDOWS_BETWEEN_REFILLS * self.length

    def _note_faults(self, start: int, end: int, stop: int) -> bool:
        """Update `faults` and `valid`, given the latest fault's end. True if a node has just become valid."""
        while self.faults and self.faults[0].stop < end - self.ring.capacity:
            self.faults.popleft()
        if stop > start:
            nodes = self._valid_from > start
            if self.faults and self.faults[-1].stop == start and np.array_equal(self.faults[-1].nodes, nodes):
                start = self.faults.pop().start
            self.faults.append(Fault(start, stop, nodes, bool(nodes.all())))
        valid = self._valid_from <= end - self.length
        if valid.tobytes() == self.valid.tobytes():
            return False
        recovered = bool((valid & ~self.valid).any())
        self.valid, self.all_valid, self.any_valid = valid, bool(valid.all()), bool(valid.any())
        return recovered


@lean_kernel
def _towers_over(leaving: np.ndarray, entering: np.ndarray, plane: int, valid: np.ndarray) -> bool:
    for node in range(len(valid)):
        old, new = leaving[0, plane, node], entering[0, plane, node]
        for t in range(1, len(leaving)):
            old, new = max(old, leaving[t, plane, node]), max(new, entering[t, plane, node])
        if valid[node] and old > _OUTLIER_RATIO * new:
            return True
    return False
