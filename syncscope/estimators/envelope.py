"""Amplitude measures: `power`, `aec` and `aec_orth`.

Their sums are in double precision, because a variance is a small difference of large sums.
"""

import numpy as np

from syncscope.estimators.sums import AMPLITUDE, IMAG, LANES, REAL, Sums
from syncscope.jit import kernel

# Below these shares of the power, what is left is rounding error, and correlating it would mislead.
_LEAST_VARIANCE = 1e-11
_LEAST_ORTHOGONAL = 1e-8


class PowerSums(Sums):
    """Σ aᵢ², for amplitudes a."""

    amplitude_plane = AMPLITUDE

    def _allocate(self, width: int) -> tuple[np.ndarray, ...]:
        return (np.zeros((2, width)),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_moments(self._arrays[0], rows, sign)

    def read(self, measure: str) -> np.ndarray:
        return (self._arrays[0][1, : self.n_nodes] / self.count).astype(self._dtype)


class EnvelopeSums(Sums):
    """Σ aᵢ aⱼ, with each side's Σ a and Σ a²."""

    amplitude_plane = AMPLITUDE

    def _allocate(self, width: int) -> tuple[np.ndarray, ...]:
        return np.zeros((2, width)), np.zeros((2, width)), np.zeros((width, width))

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        row_moments, column_moments, products = self._arrays
        _add_moments(row_moments, rows, sign)
        _add_moments(column_moments, columns, sign)
        _add_products(products, rows, columns, sign)

    def read(self, measure: str) -> np.ndarray:
        edges = self._new_triangle()
        _read_plain(*self._arrays, self.n_nodes, self.count, edges)
        return edges


class OrthogonalSums(Sums):
    """Σ o, Σ o² and Σ aᵢ o for o = |Im(zⱼ uᵢ*)|, and the same with i and j swapped."""

    amplitude_plane = AMPLITUDE

    def _allocate(self, width: int) -> tuple[np.ndarray, ...]:
        return np.zeros((2, width)), np.zeros((2, width)), np.zeros((width, 6, width))

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        row_moments, column_moments, sums = self._arrays
        _add_moments(row_moments, rows, sign)
        _add_moments(column_moments, columns, sign)
        _add_orthogonal(sums, rows, columns, sign)

    def read(self, measure: str) -> np.ndarray:
        edges = self._new_triangle()
        _read_orthogonal(*self._arrays, self.n_nodes, self.count, edges)
        return edges


@kernel
def _add_moments(moments: np.ndarray, samples: np.ndarray, sign: float) -> None:
    for t in range(samples.shape[0]):
        for i in range(samples.shape[2]):
            amplitude = np.float64(samples[t, AMPLITUDE, i])
            moments[0, i] += sign * amplitude
            moments[1, i] += sign * amplitude * amplitude


@kernel
def _add_products(products: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float) -> None:
    width = rows.shape[2]
    for i in range(width):
        for t in range(rows.shape[0]):
            amplitude = np.float64(sign * rows[t, AMPLITUDE, i])
            for j in range(np.uint64(i // LANES * LANES), np.uint64(width)):
                products[i, j] += amplitude * columns[t, AMPLITUDE, j]


@kernel
def _add_orthogonal(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float) -> None:
    width = rows.shape[2]
    sines = np.empty(width)
    for i in range(width):
        first, stop = np.uint64(i // LANES * LANES), np.uint64(width)
        for t in range(rows.shape[0]):
            real, imag, own = rows[t, REAL, i], rows[t, IMAG, i], np.float64(rows[t, AMPLITUDE, i])
            # Two loops, because one with six outputs needs more overlap checks than LLVM will vectorise.
            for j in range(first, stop):
                sines[j] = abs(columns[t, IMAG, j] * real - columns[t, REAL, j] * imag)
                rest = sines[j] * columns[t, AMPLITUDE, j]
                sums[i, 0, j] += sign * rest
                sums[i, 1, j] += sign * rest * rest
                sums[i, 2, j] += sign * rest * own
            for j in range(first, stop):
                rest = sines[j] * own
                sums[i, 3, j] += sign * rest
                sums[i, 4, j] += sign * rest * rest
                sums[i, 5, j] += sign * rest * columns[t, AMPLITUDE, j]


@kernel
def _pearson(count: int, x: float, xx: float, y: float, yy: float, xy: float) -> float:
    x_spread, y_spread = xx - x * x / count, yy - y * y / count
    if x_spread <= _LEAST_VARIANCE * xx or y_spread <= _LEAST_VARIANCE * yy:
        return np.nan
    return max(-1.0, min(1.0, (xy - x * y / count) / np.sqrt(x_spread * y_spread)))


@kernel
def _read_plain(
    rows: np.ndarray, columns: np.ndarray, products: np.ndarray, n_nodes: int, count: int, edges: np.ndarray
) -> None:
    edge = 0
    for i in range(n_nodes):
        for j in range(i + 1, n_nodes):
            edges[edge] = _pearson(
                count, rows[0, i], rows[1, i], columns[0, j], columns[1, j], products[i, j]
            )
            edge += 1


@kernel
def _read_orthogonal(
    rows: np.ndarray, columns: np.ndarray, sums: np.ndarray, n_nodes: int, count: int, edges: np.ndarray
) -> None:
    edge = 0
    for i in range(n_nodes):
        for j in range(i + 1, n_nodes):
            there = _pearson(count, rows[0, i], rows[1, i], sums[i, 0, j], sums[i, 1, j], sums[i, 2, j])
            back = _pearson(count, columns[0, j], columns[1, j], sums[i, 3, j], sums[i, 4, j], sums[i, 5, j])
            is_copy = sums[i, 1, j] <= _LEAST_ORTHOGONAL * columns[1, j]
            edges[edge] = np.nan if is_copy else (there + back) / 2
            edge += 1
