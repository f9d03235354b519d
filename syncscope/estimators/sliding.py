"""A window that slides over decimated analytic signals."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.ring import Ring
from syncscope.core.simd import padded
from syncscope.estimators.sums import Sums, polar

_WINDOWS_BETWEEN_REFILLS = 8
_OUTLIER_RATIO = 30


class Fault(NamedTuple):
    """Positions from `start` up to `stop`, where the marked nodes have invalid samples."""

    start: int
    stop: int
    nodes: np.ndarray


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
        self._valid_from = np.zeros(n_nodes, np.int64)
        self._refill_at = 0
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
        start, count = self.ring.position, len(bands[0])
        if count == 0:
            return
        entering = self.sums.prepare(*[polar(band, self._valid_from, start) for band in bands])
        self.ring.append(entering)
        end = start + count
        recovered = self._note_faults(start, end)
        if not recovered and start // self._held == end // self._held:
            return
        if recovered or count >= self.length / 2 or end >= self._refill_at or not self.sums.slides:
            self._refill()
            return
        leaving = self.ring.span(end - self.length, count)
        if self._holds_outlier(leaving, entering):
            self._refill()
        else:
            self.sums.slide(entering, leaving)

    def _refill(self) -> None:
        """Sum the window afresh, so that rounding errors cannot build up."""
        samples = self.samples
        self.sums.fill(samples, samples)
        self._refill_at = self.ring.position + _WINDOWS_BETWEEN_REFILLS * self.length

    def _holds_outlier(self, leaving: np.ndarray, entering: np.ndarray) -> bool:
        plane = self.sums.amplitude_plane
        return plane is not None and _towers_over(leaving, entering, plane, self.valid)

    def _note_faults(self, start: int, end: int) -> bool:
        """Update `faults` and `valid`, and tell whether a node has just become valid."""
        while self.faults and self.faults[0].stop < end - self.ring.capacity:
            self.faults.popleft()
        stop = int(_largest(self._valid_from))
        if stop <= start - self.length:
            return False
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


@kernel
def _largest(values: np.ndarray) -> int:
    return values.max()


@kernel
def _towers_over(leaving: np.ndarray, entering: np.ndarray, plane: int, valid: np.ndarray) -> bool:
    for node in range(len(valid)):
        if valid[node] and leaving[:, plane, node].max() > _OUTLIER_RATIO * entering[:, plane, node].max():
            return True
    return False
