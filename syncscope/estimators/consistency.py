"""Pairwise phase consistency (Vinck and others, 2010), over pairs of samples that are independent."""

import itertools

import numpy as np

from syncscope.core.jit import kernel
from syncscope.estimators.phase import add_products
from syncscope.estimators.sums import IMAG, REAL, Sums

BLOCKS, APART = 8, 3
"""A window is cut into this many blocks, and two samples pair up if their blocks' numbers differ by this or more."""


class ConsistencySums(Sums):
    """Σ Re(dₛ dₜ*) over such pairs, for d = uᵢ uⱼ*. Across trials, two samples pair up if their trials differ."""

    slides = False

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        self._pairs = 0
        self._recent = np.zeros((APART, 2, height, width), self._dtype)
        return np.zeros((height, width), self._dtype), np.zeros((2, height, width), self._dtype)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        total, earlier = self._arrays
        count, apart = (len(rows) // self.trial_length, 1) if self.trial_length else (BLOCKS, APART)
        bounds = [block * len(rows) // count for block in range(count + 1)]
        self._recent.fill(0)
        self._pairs = 0
        for block, (start, stop) in enumerate(itertools.pairwise(bounds)):
            own = self._recent[block % apart]
            earlier += own
            own.fill(0)
            add_products(own, rows[start:stop], columns[start:stop], sign, 0, True)
            _add_agreement(total, own, earlier)
            self._pairs += (stop - start) * bounds[max(0, block - apart + 1)]

    def read(self, measure: str) -> np.ndarray:
        edges = self._triangle_of(self._arrays[0])
        return np.clip(edges / (self._pairs or np.nan), -1, 1)


@kernel
def _add_agreement(total: np.ndarray, own: np.ndarray, earlier: np.ndarray) -> None:
    for i in range(total.shape[0]):
        for j in range(total.shape[1]):
            total[i, j] += own[REAL, i, j] * earlier[REAL, i, j] + own[IMAG, i, j] * earlier[IMAG, i, j]
