"""Regularised whitening of channels of any kinds and scales."""

import numpy as np

_RANK_TOLERANCE = 1e-6
"""Of the largest eigenvalue. What is weaker is the rounding of float32 in a direction that a reference took out."""


def whitener(covariance: np.ndarray, loading: float) -> np.ndarray:
    """(components, channels), strongest first, for a real covariance with a positive diagonal.

    Channels are scaled to unit power first, so that volts and tesla count alike. Then `loading`
    times the mean eigenvalue is added to each eigenvalue. Directions without data are left out.
    """
    scales = np.sqrt(np.diag(covariance))
    powers, directions = np.linalg.eigh(covariance / np.outer(scales, scales))
    kept = np.flatnonzero(powers > _RANK_TOLERANCE * powers[-1])[::-1]
    return (directions[:, kept] / np.sqrt(powers[kept] + loading)).T / scales
