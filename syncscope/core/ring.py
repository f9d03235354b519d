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
        while len(room := self.room(len(rows))) < len(rows):
            room[:], rows = rows[: len(room)], rows[len(room) :]
            self.keep(len(room))
        room[:] = rows
        self.keep(len(rows))

    def room(self, count: int) -> np.ndarray:
        """The next rows, to write and then `keep`. They are fewer than `count` where the ring wraps."""
        start = self.position % self.capacity
        return self.rows[start : start + count if start + count < self.capacity else self.capacity]

    def keep(self, count: int) -> None:
        start = self.position % self.capacity
        self.position += count
        if start < self._reach:
            stop = min(start + count, self._reach)
            self.rows[self.capacity + start : self.capacity + stop] = self.rows[start:stop]

    def span(self, end: int, length: int) -> np.ndarray:
        """A view of the rows from `end - length` up to `end`."""
        start = (end - length) % self.capacity
        return self.rows[start : start + length]

    def columns(self, ends: np.ndarray, length: int, columns: np.ndarray) -> np.ndarray:
        """(length × planes, columns), where each column of (planes, width) rows has a span of its own."""
        _, planes, width = self.rows.shape
        firsts = (ends - length) % self.capacity * planes * width + columns
        return self.rows.take(firsts + width * np.arange(length * planes)[:, None])
