"""A matrix applied to band signals, which goes on working when channels drop out."""

from collections.abc import Sequence

import numpy as np

from syncscope.core.simd import BLOCK, aligned_zeros, multiply, padded

MOST_MISSING = 0.25
"""The share of its channels that a map can do without."""
_LOADING = 1e-3
_PATTERNS_KEPT = 8


class LinearMap:
    """`matrix` is (outputs, channels). A missing channel is replaced by its best prediction from the others.

    `covariance` is what that prediction rests on. A column of zeros marks a channel that is not needed.
    """

    def __init__(self, matrix: np.ndarray, covariance: np.ndarray) -> None:
        self.matrix = matrix
        self._covariance = covariance
        self._needed = np.nan_to_num(matrix).any(axis=0)
        self._whole, self._in_order = _for_kernel(matrix), list(range(matrix.shape[1]))
        self._by_pattern: dict[bytes, np.ndarray] = {}

    def apply(self, analytic: np.ndarray) -> np.ndarray:
        """(samples, 2, outputs) from (samples, 2, channels), where NaN marks a missing channel."""
        out = np.empty((len(analytic), 2, len(self.matrix)), np.float32)
        absent = np.isnan(analytic)
        if not absent.any():
            multiply(analytic, self._whole, 0, 0, out)
            return out
        missing, present = absent[:, 0] & self._needed, np.where(absent, np.float32(0), analytic)
        changes = np.flatnonzero((missing[1:] != missing[:-1]).any(axis=1)) + 1
        for start, stop in zip([0, *changes], [*changes, len(analytic)], strict=True):
            multiply(present[start:stop], self._weights(missing[start]), 0, 0, out[start:stop])
        return out

    def clean(self, analytic: np.ndarray, columns: Sequence[int]) -> np.ndarray:
        """A copy with these channels replaced by its outputs, one for each. A missing channel stays missing."""
        if columns == self._in_order and len(columns) == analytic.shape[2]:
            return np.where(np.isnan(analytic), analytic, self.apply(np.ascontiguousarray(analytic)))
        own, cleaned = np.ascontiguousarray(analytic[:, :, columns]), analytic.copy()
        cleaned[:, :, columns] = np.where(np.isnan(own), np.nan, self.apply(own))
        return cleaned

    def without(self, missing: np.ndarray) -> np.ndarray:
        """The matrix that is used while the marked channels are missing."""
        if not missing.any():
            return self.matrix
        if missing.sum() > MOST_MISSING * self._needed.sum():
            return np.full_like(self.matrix, np.nan)
        present = self._needed & ~missing
        among = self._covariance[np.ix_(present, present)]
        prediction = np.linalg.solve(
            among + _LOADING * np.diag(np.diag(among)), self._covariance[np.ix_(present, missing)]
        )
        matrix = np.where(present, self.matrix, 0)
        matrix[:, present] += self.matrix[:, missing] @ prediction.T
        return matrix

    def _weights(self, missing: np.ndarray) -> np.ndarray:
        key = missing.tobytes()
        if key not in self._by_pattern:
            if len(self._by_pattern) >= _PATTERNS_KEPT:
                self._by_pattern.clear()
            self._by_pattern[key] = _for_kernel(self.without(missing))
        return self._by_pattern[key]


def band_covariance(analytic: np.ndarray, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """Those of `channels` that are mostly valid, their real covariance, and how many samples it rests on."""
    valid = ~np.isnan(analytic[:, 0, channels])
    valid = valid[valid.mean(axis=1) >= 0.5]
    good = valid.mean(axis=0) >= 0.8 if len(valid) else np.zeros(len(channels), bool)
    samples = analytic[:, :, channels[good]]
    samples = samples[~np.isnan(samples[:, 0]).any(axis=1)].astype(float)
    flat = samples.reshape(2 * len(samples), int(good.sum()))
    return good, flat.T @ flat / max(len(flat), 1), len(samples)


def _for_kernel(matrix: np.ndarray) -> np.ndarray:
    weights = aligned_zeros((matrix.shape[1], padded(len(matrix), BLOCK)))
    weights[:, : len(matrix)] = matrix.T
    return weights
