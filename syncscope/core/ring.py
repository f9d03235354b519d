"""A preallocated ring buffer."""

import math

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.simd import aligned_zeros


class Ring:
    """The newest `capacity` rows of a float32 series, addressed by their position in the whole series.

    The first `reach` rows are mirrored past the end, so any span of up to `reach` rows is one
    contiguous view. Rows before position 0 read as zeros.
    """

    def __init__(self, capacity: int, reach: int, row_shape: tuple[int, ...]) -> None:
        self.capacity = capacity
        self.position = 0
        self.rows = aligned_zeros((capacity + reach, *row_shape))
        self._cells, self._width = self.rows.ravel(), math.prod(row_shape)

    def append(self, rows: np.ndarray) -> None:
        _write(self._cells, self._width, self.capacity, self.position, rows.ravel())
        self.position += len(rows)

    def span(self, end: int, length: int) -> np.ndarray:
        """A view of the rows from `end - length` up to `end`."""
        start = (end - length) % self.capacity
        return self.rows[start : start + length]

    def columns(self, ends: np.ndarray, length: int, columns: np.ndarray) -> np.ndarray:
        """(length × planes, columns), where each column of (planes, width) rows has a span of its own."""
        _, planes, width = self.rows.shape
        firsts = (ends - length) % self.capacity * planes * width + columns
        return self.rows.take(firsts + width * np.arange(length * planes)[:, None])


@lean_kernel
def _write(cells: np.ndarray, width: int, capacity: int, position: int, new: np.ndarray) -> None:
    for row in range(len(new) // width):
        # Once in the ring, and again past its end if it is among the mirrored rows.
        for start in range((position + row) % capacity * width, len(cells), capacity * width):
            for cell in range(width):
                cells[np.uint64(start + cell)] = new[np.uint64(row * width + cell)]
