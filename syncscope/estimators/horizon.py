"""The latest measured blocks of one band."""

import mmap
from collections import deque

import numpy as np

from syncscope.estimators.block_correlation import Probes, block_correlation, choose_run
from syncscope.estimators.blocks import Block

_FIRST_ROWS = 32
_MAPPED_FROM = 4_000_000
"""Bytes."""


class Horizon:
    """Keeps the lags as the rows of one array, so that a test need not copy them. `kept` is None for no limit."""

    def __init__(self, n_nodes: int, kept: int | None) -> None:
        self.kept = kept
        self.valid: deque[np.ndarray] = deque(maxlen=kept)
        """Each block's valid nodes, oldest first."""
        self.oldest = 0
        """The row of `lags` that holds the oldest block."""
        self._probes: deque[Probes] = deque(maxlen=kept)
        self._rows = _empty_rows(kept or _FIRST_ROWS, n_nodes * (n_nodes - 1) // 2)

    def __len__(self) -> int:
        return len(self.valid)

    @property
    def lags(self) -> np.ndarray:
        """(blocks, edges), as a ring."""
        return self._rows[: len(self)]

    def append(self, block: Block) -> None:
        row = len(self)
        if row == self.kept:
            row, self.oldest = self.oldest, (self.oldest + 1) % row
        elif row == len(self._rows):
            full, self._rows = self._rows, _empty_rows(2 * row, len(block.lags))
            self._rows[:row] = full
        self._rows[row] = block.lags
        self.valid.append(block.valid)
        self._probes.append(block.probes)

    def run(self) -> tuple[int, float]:
        """How many neighbouring blocks must share a sign, and the factor on a sum's variance that is left."""
        return choose_run(block_correlation(self._probes))


def _empty_rows(n_rows: int, n_edges: int) -> np.ndarray:
    """Large ones come straight from the system. The allocator would hold on to their memory once they are dropped."""
    if (size := 4 * n_rows * n_edges) < _MAPPED_FROM:
        return np.empty((n_rows, n_edges), np.float32)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.float32).reshape(n_rows, n_edges)
