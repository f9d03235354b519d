"""A preallocated ring buffer."""

import numpy as np

from syncscope.core.simd import aligned_zeros


class Ring:
    """The newest `capacity` rows of a float32 series, addressed by their position in the whole series.

    The first `reach` rows are mirrored past the end, so any span of up to `reach` rows is one
    contiguous view. Rows before position 0 read as zeros.
    """

    def __init__(self, capacity: int, reach: int, row_shape: tuple[int, ...]) -> None:
        self.capacity = capacity
        self.position = 0
        self._reach = reach
        self.rows = aligned_zeros((capacity + reach, *row_shape))

    def append(self, rows: np.ndarray) -> None:
        start, count = self.position % self.capacity, len(rows)
        if self._reach <= start <= self.capacity - count:
            self.rows[start : start + count] = rows
            self.position += count
            return
        while len(rows):
            start = self.position % self.capacity
            part, rows = rows[: self.capacity - start], rows[self.capacity - start :]
            self.rows[start : start + len(part)] = part
            if start < self._reach:
                mirrored = part[: self._reach - start]
                self.rows[self.capacity + start : self.capacity + start + len(mirrored)] = mirrored
            self.position += len(part)

    def span(self, end: int, length: int) -> np.ndarray:
        """A view of the rows from `end - length` up to `end`."""
        start = (end - length) % self.capacity
        return self.rows[start : start + length]

    def columns(self, ends: np.ndarray, length: int, columns: np.ndarray) -> np.ndarray:
        """(length × planes, columns), where each column of (planes, width) rows has a span of its own."""
        _, planes, width = self.rows.shape
        firsts = (ends - length) % self.capacity * planes * width + columns
        return self.rows.take(firsts + width * np.arange(length * planes)[:, None])
