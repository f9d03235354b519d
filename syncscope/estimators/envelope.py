"""Amplitude measures: `power`, `aec` and `aec_orth`.

Their sums are in double precision, because a variance is a small difference of large sums.
"""

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.simd import (
    LANES,
    accumulate,
    load,
    magnitude,
    minus_product,
    plus,
    plus_product,
    repeat,
    times,
    zeros,
)
from syncscope.estimators.sums import AMPLITUDE, IMAG, REAL, Sums, add_moments

ENVELOPES = ("amplitude", "power", "log")
# Below these, what is left is rounding error, and correlating it would mislead.
_LEAST_VARIANCE = 1e-11
_LEAST_SINE = 1e-4


class PowerSums(Sums):
    """Σ aᵢ², for amplitudes a."""

    amplitude_plane = AMPLITUDE

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        return (np.zeros((2, width)),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        add_moments(self._arrays[0], rows, sign)

    def read(self, measure: str) -> np.ndarray:
        return (self._arrays[0][1, : self.n_rows] / self.count).astype(self._dtype)


class EnvelopeSums(Sums):
    """Σ aᵢ aⱼ, with each side's Σ a and Σ a², for envelopes a."""

    def prepare(self, *bands: np.ndarray) -> np.ndarray:
        if self._envelope == "amplitude":
            return bands[0]
        samples = bands[0].copy()
        amplitude = samples[:, AMPLITUDE]
        samples[:, AMPLITUDE] = amplitude**2 if self._envelope == "power" else np.log(amplitude + (amplitude == 0))
        return samples

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        self.amplitude_plane = None if self._envelope == "log" else AMPLITUDE
        return np.zeros((2, width)), np.zeros((2, width)), self._allocate_pairs(height, width)

    def _allocate_pairs(self, height: int, width: int) -> np.ndarray:
        return np.zeros((height, width))

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        add_moments(self._arrays[0], rows, sign)
        add_moments(self._arrays[1], columns, sign)
        self._add_pairs(rows, columns, sign)

    def _add_pairs(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_products(self._arrays[2], rows, columns, sign)

    def read(self, measure: str) -> np.ndarray:
        edges = self._new_triangle()
        read = _read_plain if measure == "aec" else _read_orthogonal
        read(*self._arrays, self.n_rows, self.n_nodes, self.count, edges)
        return edges


class OrthogonalSums(EnvelopeSums):
    """Σ o, Σ o² and Σ aᵢ o for the envelope o of Im(zⱼ uᵢ*); the same with i and j swapped; and Σ |sin Δφ|."""

    def _allocate_pairs(self, height: int, width: int) -> np.ndarray:
        return np.zeros((height, 7, width))

    def _add_pairs(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        if self._envelope == "amplitude":
            _add_orthogonal(self._arrays[2], rows, columns, sign)
        else:
            _add_transformed(self._arrays[2], rows, columns, sign, self._envelope == "log")


@kernel
def _add_products(products: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float) -> None:
    for i in range(products.shape[0]):
        for t in range(rows.shape[0]):
            amplitude = np.float64(sign * rows[t, AMPLITUDE, i])
            for j in range(np.uint64(i // LANES * LANES), np.uint64(products.shape[1])):
                products[i, j] += amplitude * columns[t, AMPLITUDE, j]


@kernel
def _add_orthogonal(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float) -> None:
    width = rows.shape[2]
    for i in range(sums.shape[0]):
        for j in range(i // LANES * LANES, width, LANES):
            o = oo = oa = p = pp = pb = sines = zeros(rows)
            own, other = i, j
            for _ in range(rows.shape[0]):
                cross = times(load(columns, other + width), repeat(rows, own))
                sine = magnitude(minus_product(cross, load(columns, other), repeat(rows, own + width)))
                a, b = repeat(rows, own + 2 * width), load(columns, other + 2 * width)
                there, back = times(sine, b), times(sine, a)
                o, oo, oa = plus(o, there), plus_product(oo, there, there), plus_product(oa, there, a)
                p, pp, pb = plus(p, back), plus_product(pp, back, back), plus_product(pb, back, b)
                sines = plus(sines, sine)
                own, other = own + 3 * width, other + 3 * width
            for plane, total in enumerate((o, oo, oa, p, pp, pb, sines)):
                accumulate(sums, (7 * i + plane) * width + j, total, sign)


@kernel
def _add_transformed(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float, log: bool) -> None:
    """The same for squared or logarithmic envelopes, whose products need double precision's range."""
    for i in range(sums.shape[0]):
        for t in range(rows.shape[0]):
            a = np.float64(rows[t, AMPLITUDE, i])
            for j in range(np.uint64(i + 1), np.uint64(rows.shape[2])):
                sine = np.float64(abs(columns[t, IMAG, j] * rows[t, REAL, i] - columns[t, REAL, j] * rows[t, IMAG, i]))
                b, shrink = np.float64(columns[t, AMPLITUDE, j]), np.log(max(sine, 1e-12)) if log else sine * sine
                there, back = (shrink + b, shrink + a) if log else (shrink * b, shrink * a)
                for plane, term in enumerate((there, there * there, there * a, back, back * back, back * b, sine)):
                    sums[i, plane, j] += sign * term


@kernel
def _pearson(count: int, x: float, xx: float, y: float, yy: float, xy: float) -> float:
    x_spread, y_spread = xx - x * x / count, yy - y * y / count
    if x_spread <= _LEAST_VARIANCE * xx or y_spread <= _LEAST_VARIANCE * yy:
        return np.nan
    return max(-1.0, min(1.0, (xy - x * y / count) / np.sqrt(x_spread * y_spread)))


@kernel
def _read_plain(
    rows: np.ndarray, columns: np.ndarray, sums: np.ndarray, n_rows: int, n_nodes: int, count: int, edges: np.ndarray
) -> None:
    edge = 0
    for i in range(n_rows):
        for j in range(i + 1, n_nodes):
            edges[edge] = _pearson(count, rows[0, i], rows[1, i], columns[0, j], columns[1, j], sums[i, j])
            edge += 1


@kernel
def _read_orthogonal(
    rows: np.ndarray, columns: np.ndarray, sums: np.ndarray, n_rows: int, n_nodes: int, count: int, edges: np.ndarray
) -> None:
    edge = 0
    for i in range(n_rows):
        for j in range(i + 1, n_nodes):
            there = _pearson(count, rows[0, i], rows[1, i], sums[i, 0, j], sums[i, 1, j], sums[i, 2, j])
            back = _pearson(count, columns[0, j], columns[1, j], sums[i, 3, j], sums[i, 4, j], sums[i, 5, j])
            is_copy = sums[i, 6, j] <= _LEAST_SINE * count
            edges[edge] = np.nan if is_copy else (there + back) / 2
            edge += 1
