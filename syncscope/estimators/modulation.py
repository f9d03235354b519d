"""Phase-amplitude coupling: Tort's modulation index, `mi`."""

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.simd import LANES, accumulate, load
from syncscope.estimators.sums import AMPLITUDE, Sums, phase_bins

N_BINS = 18
_BIN, _FAST = range(2)


class ModulationSums(Sums):
    """Σ aⱼ of the fast band in each bin of i's slow phase, and how many samples each bin has."""

    planes = 2
    amplitude_plane = _FAST

    def prepare(self, *bands: np.ndarray) -> np.ndarray:
        slow, fast = bands
        return np.stack([phase_bins(slow, N_BINS), fast[:, AMPLITUDE]], axis=1)

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        return np.zeros((height, N_BINS, width), self._dtype), np.zeros((height, N_BINS), self._dtype)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        _add_binned(*self._arrays, rows, columns, sign)

    def read(self, measure: str) -> np.ndarray:
        means = self.latest_histograms = np.empty_like(self._arrays[0][: self.n_rows])
        _scale_means(*self._arrays, means)
        edges = np.empty((self.n_rows, self.n_nodes), self._dtype)
        # NumPy's logarithm is vectorised, and numba's is not.
        _read_divergence(means, np.log(means), edges)
        return edges.ravel()


@kernel
def _add_binned(sums: np.ndarray, counts: np.ndarray, rows: np.ndarray, columns: np.ndarray, sign: float) -> None:
    width = rows.shape[2]
    # Blocks of samples stay in the cache while every node passes over them.
    for start in range(0, rows.shape[0], 64):
        for i in range(sums.shape[0]):
            for t in range(start, min(start + 64, rows.shape[0])):
                phase_bin = np.uint64(rows[t, _BIN, i])
                counts[i, phase_bin] += sign
                target, source = (i * N_BINS + np.int64(phase_bin)) * width, (2 * t + _FAST) * width
                for j in range(0, width, LANES):
                    accumulate(sums, target + j, load(columns, source + j), sign)


@kernel
def _scale_means(sums: np.ndarray, counts: np.ndarray, means: np.ndarray) -> None:
    number, width = sums.dtype.type, sums.shape[2]
    totals = np.empty(width, sums.dtype)
    for i in range(means.shape[0]):
        for j in range(width):
            totals[j] = 0
        for phase_bin in range(sums.shape[1]):
            # An empty bin has no mean, and its NaN reaches the result.
            share = number(1 / counts[i, phase_bin] if counts[i, phase_bin] > 0 else np.nan)
            for j in range(width):
                means[i, phase_bin, j] = sums[i, phase_bin, j] * share
                totals[j] += means[i, phase_bin, j]
        for j in range(width):
            totals[j] = number(N_BINS) / totals[j]
        for phase_bin in range(sums.shape[1]):
            for j in range(width):
                scaled = means[i, phase_bin, j] * totals[j]
                means[i, phase_bin, j] = number(1e-30) if scaled < number(1e-30) else scaled


@kernel
def _read_divergence(means: np.ndarray, logs: np.ndarray, edges: np.ndarray) -> None:
    """1 − H / log N, in a form that does not cancel when the coupling is weak."""
    number = edges.dtype.type
    edges[:] = 0
    for i in range(edges.shape[0]):
        for phase_bin in range(N_BINS):
            for j in range(edges.shape[1]):
                mean = means[i, phase_bin, j]
                edges[i, j] += abs(mean * logs[i, phase_bin, j] - (mean - number(1)))
    edges *= number(1 / (N_BINS * np.log(N_BINS)))
