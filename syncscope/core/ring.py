"""A preallocated ring buffer."""

import numpy as np


class Ring:
    """The newest `capacity` rows of a float32 series, addressed by their position in the whole series.

    The first `reach` rows are mirrored past the end, so any span of up to `reach` rows is one
    contiguous view. Rows before position 0 read as zeros.
    """

    def __init__(self, capacity: int, reach: int, row_shape: tuple[int, ...]) -> None:
        self.capacity = capacity
        self.position = 0
        self._reach = reach
        self._rows = np.zeros((capacity + reach, *row_shape), np.float32)

    def append(self, rows: np.ndarray) -> None:
        while len(rows):
            start = self.position % self.capacity
            part, rows = rows[: self.capacity - start], rows[self.capacity - start :]
            self._rows[start : start + len(part)] = part
            if start < self._reach:
                mirrored = part[: self._reach - start]
                self._rows[self.capacity + start : self.capacity + start + len(mirrored)] = mirrored
            self.position += len(part)

    def span(self, end: int, length: int) -> np.ndarray:
        """A view of the rows from `end - length` up to `end`."""
        start = (end - length) % self.capacity
        return self._rows[start : start + length]

    def columns(self, ends: np.ndarray, length: int, columns: np.ndarray) -> np.ndarray:
        """(length × planes, columns), where each column of (planes, width) rows has a span of its own."""
        _, planes, width = self._rows.shape
        firsts = (ends - length) % self.capacity * planes * width + columns
        return self._rows.take(firsts + width * np.arange(length * planes)[:, None])
