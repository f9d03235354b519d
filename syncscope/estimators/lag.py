"""Which node leads: `pli`, `dpli` and `wpli`."""

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.simd import LANES
from syncscope.estimators.sums import AMPLITUDE, IMAG, REAL, Sums

_PLAIN, _DIRECTED, _WEIGHTED = range(3)
_FORMS = {"pli": _PLAIN, "dpli": _DIRECTED, "wpli": _WEIGHTED}
_NO_LAG = 8
"""A sine of the phase difference within this many rounding errors of zero has no sign."""


class LagSums(Sums):
    """Σ sign x, Σ x and Σ |x|, for x = Im(zᵢ zⱼ*)."""

    amplitude_plane = AMPLITUDE

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        return (np.zeros((height, 3, width), self._dtype),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_lags(self._arrays[0], rows, columns, sign)

    def read(self, measure: str) -> np.ndarray:
        edges = self._new_triangle()
        _read_lags(self._arrays[0], self.n_rows, self.n_nodes, self.count, _FORMS[measure], edges)
        return edges


@kernel
def _add_lags(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float) -> None:
    zero, least = sums.dtype.type(0), sums.dtype.type(_NO_LAG * np.finfo(sums.dtype).eps)
    for i in range(sums.shape[0]):
        for t in range(rows.shape[0]):
            real, imag, own = rows[t, REAL, i], rows[t, IMAG, i], rows[t, AMPLITUDE, i]
            for j in range(np.uint64(i // LANES * LANES), np.uint64(sums.shape[2])):
                sine = imag * columns[t, REAL, j] - real * columns[t, IMAG, j]
                direction = sign if sine > least else -sign if sine < -least else zero
                weight = abs(sine) * own * columns[t, AMPLITUDE, j]
                sums[i, 0, j] += direction
                sums[i, 1, j] += direction * weight
                sums[i, 2, j] += abs(direction) * sign * weight


@kernel
def _read_lags(sums: np.ndarray, n_rows: int, n_nodes: int, count: int, form: int, edges: np.ndarray) -> None:
    edge = 0
    for i in range(n_rows):
        for j in range(i + 1, n_nodes):
            if form == _WEIGHTED:
                edges[edge] = min(abs(sums[i, 1, j]) / sums[i, 2, j], 1) if sums[i, 2, j] > 0 else 0
            elif form == _DIRECTED:
                edges[edge] = (count + sums[i, 0, j]) / (2 * count)
            else:
                edges[edge] = abs(sums[i, 0, j]) / count
            edge += 1
