"""Phase locking: `plv` and `iplv` within a band, `bplv` across three."""

import numpy as np

from syncscope.estimators.sums import IMAG, LANES, REAL, Sums
from syncscope.jit import kernel


class PhaseSums(Sums):
    """Σ uᵢ uⱼ*, for unit phasors u."""

    def _allocate(self, width: int) -> tuple[np.ndarray, ...]:
        return (np.zeros((2, width, width), self._dtype),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_products(self._arrays[0], rows, columns, sign, 0, True)

    def read(self, measure: str) -> np.ndarray:
        edges = self._new_triangle()
        _read_triangle(self._arrays[0], self.n_nodes, self._dtype(1 / self.count), measure == "iplv", edges)
        return edges


class BiphaseSums(PhaseSums):
    """Σ uᵢ(f₁) uᵢ(f₂) uⱼ*(f₁ + f₂) (Darvas and others, 2009)."""

    planes = 4

    @staticmethod
    def prepare(*bands: np.ndarray) -> np.ndarray:
        first, second, target = bands
        real = first[:, REAL] * second[:, REAL] - first[:, IMAG] * second[:, IMAG]
        imag = first[:, REAL] * second[:, IMAG] + first[:, IMAG] * second[:, REAL]
        return np.stack([real, imag, target[:, REAL], target[:, IMAG]], axis=1)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_products(self._arrays[0], rows, columns, sign, 2, False)

    def read(self, measure: str) -> np.ndarray:
        real, imag = self._arrays[0][:, : self.n_nodes, : self.n_nodes]
        return np.minimum(np.sqrt(real * real + imag * imag) / self.count, 1).ravel()


@kernel
def _add_products(
    sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float, plane: int, upper: bool
) -> None:
    """Add each row phasor times the conjugate of each column phasor, which starts at `plane`."""
    width = rows.shape[2]
    # Unsigned indices spare the wrap-around test that would keep the inner loop scalar.
    real_plane, imag_plane = np.uint64(plane), np.uint64(plane + 1)
    for i in range(width):
        first = i // LANES * LANES if upper else 0
        for t in range(rows.shape[0]):
            real, imag = sign * rows[t, REAL, i], sign * rows[t, IMAG, i]
            for j in range(np.uint64(first), np.uint64(width)):
                other_real, other_imag = columns[t, real_plane, j], columns[t, imag_plane, j]
                sums[REAL, i, j] += real * other_real + imag * other_imag
                sums[IMAG, i, j] += imag * other_real - real * other_imag


@kernel
def _read_triangle(sums: np.ndarray, n_nodes: int, scale: float, imaginary: bool, edges: np.ndarray) -> None:
    one = edges.dtype.type(1)
    start = 0
    for i in range(n_nodes - 1):
        real, imag = sums[REAL, i, i + 1 : n_nodes], sums[IMAG, i, i + 1 : n_nodes]
        row = edges[start : start + len(real)]
        if imaginary:
            for j in range(len(row)):
                row[j] = min(abs(imag[j]) * scale, one)
        else:
            for j in range(len(row)):
                row[j] = min(np.sqrt(real[j] * real[j] + imag[j] * imag[j]) * scale, one)
        start += len(row)
