"""The mutual information of two phases, `mutinfo`."""

import numpy as np

from syncscope.core.jit import kernel
from syncscope.estimators.sums import Sums, phase_bins

N_BINS = 8


class InformationSums(Sums):
    """How often each bin of i's phase meets each bin of j's."""

    planes = 1

    def prepare(self, *bands: np.ndarray) -> np.ndarray:
        return phase_bins(bands[0], N_BINS)[:, None].copy()

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        self._terms = np.zeros(0)
        return (np.zeros((height, N_BINS, N_BINS, width), np.int32),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _count(self._arrays[0], rows, columns, int(sign))

    def read(self, measure: str) -> np.ndarray:
        if len(self._terms) != self.count + 1:
            shares = np.arange(1, self.count + 1) / self.count
            # Each occupied bin's part of an entropy, with Miller and Madow's correction.
            self._terms = np.r_[0, 0.5 / self.count - shares * np.log(shares)]
        edges = self._new_triangle()
        _read_information(self._arrays[0], self.n_rows, self.n_nodes, self._terms, edges)
        return edges


@kernel
def _count(counts: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: int) -> None:
    for i in range(counts.shape[0]):
        for t in range(rows.shape[0]):
            own = np.uint64(rows[t, 0, i])
            for j in range(np.uint64(i + 1), np.uint64(counts.shape[3])):
                counts[i, own, np.uint64(np.int32(columns[t, 0, j])), j] += sign


@kernel
def _read_information(counts: np.ndarray, n_rows: int, n_nodes: int, terms: np.ndarray, edges: np.ndarray) -> None:
    edge = 0
    for i in range(n_rows):
        for j in range(i + 1, n_nodes):
            information = -0.5 / (len(terms) - 1)
            for first in range(N_BINS):
                across = down = 0
                for second in range(N_BINS):
                    across += counts[i, first, second, j]
                    down += counts[i, second, first, j]
                    information -= terms[np.uint64(counts[i, first, second, j])]
                information += terms[across] + terms[down]
            edges[edge] = min(max(information / np.log(N_BINS), 0), 1)
            edge += 1
