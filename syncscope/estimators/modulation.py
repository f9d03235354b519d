"""Phase-amplitude coupling: Tort's modulation index, `mi`."""

import numpy as np

from syncscope.estimators.sums import AMPLITUDE, IMAG, REAL, Sums
from syncscope.jit import kernel

N_BINS = 18
_BIN, _FAST = range(2)


class ModulationSums(Sums):
    """Σ aⱼ of the fast band in each bin of i's slow phase, and how many samples each bin has."""

    planes = 2
    amplitude_plane = _FAST

    @staticmethod
    def prepare(*bands: np.ndarray) -> np.ndarray:
        slow, fast = bands
        turns = np.arctan2(slow[:, IMAG], slow[:, REAL]) / (2 * np.pi) + 0.5
        return np.stack([np.minimum(np.floor(turns * N_BINS), N_BINS - 1), fast[:, AMPLITUDE]], axis=1)

    def _allocate(self, width: int) -> tuple[np.ndarray, ...]:
        return np.zeros((width, N_BINS, width), self._dtype), np.zeros((width, N_BINS), self._dtype)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_binned(*self._arrays, rows, columns, sign)

    def read(self, measure: str) -> np.ndarray:
        sums, counts = (array[: self.n_nodes] for array in self._arrays)
        # An empty bin has no mean, and its NaN reaches the result.
        means = sums / np.where(counts > 0, counts, np.nan)[..., None]
        with np.errstate(invalid="ignore", divide="ignore"):
            means /= means.mean(axis=1, keepdims=True)
            # 1 - H / log N, in a form that does not cancel when the coupling is weak.
            divergence = (means * np.log(np.maximum(means, 1e-30)) - (means - 1)).mean(axis=1)
        return np.maximum(divergence[:, : self.n_nodes] / float(np.log(N_BINS)), 0).ravel()


@kernel
def _add_binned(
    sums: np.ndarray, counts: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float
) -> None:
    width = rows.shape[2]
    # Blocks of samples stay in the cache while every node passes over them.
    for start in range(0, rows.shape[0], 64):
        for i in range(width):
            for t in range(start, min(start + 64, rows.shape[0])):
                phase_bin, now = np.uint64(rows[t, _BIN, i]), np.uint64(t)
                counts[i, phase_bin] += sign
                for j in range(width):
                    sums[i, phase_bin, j] += sign * columns[now, _FAST, j]
