"""Inverse operators. Each is one real matrix, (sources, channels), so phase survives it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from syncscope.sources.head import Head, average_reference

LAMBDA2 = 1 / 9
"""Regularisation of the minimum-norm methods: an amplitude signal-to-noise ratio of 3."""
LOADING = 0.2
"""The beamformer's diagonal loading, as a share of the mean eigenvalue. It is high, to forgive a template's errors."""
NOISE_LOADING = 0.1
LAPLACIAN_LEAK = 0.99
"""Under 1, so that the Laplacian can be inverted."""
SENSOR_NOISE = {"eeg": 0.2e-6, "intracranial": 0.2e-6, "mag": 20e-15, "grad": 5e-13}
_ELORETA_ROUNDS, _ELORETA_TOLERANCE = 20, 1e-6


def inverse_operator(method: str, head: Head, covariance: np.ndarray | None) -> np.ndarray:
    """`covariance` is that of the calibration in one band. Only `lcmv` cannot do without."""
    whitener = _whitener(head, noise_covariance(method, head.kinds, covariance))
    data = None if covariance is None else whitener @ covariance @ whitener.T
    if method in ("lcmv", "loreta"):
        gain = (whitener @ head.gain.reshape(len(head.gain), -1)).reshape(len(whitener), -1, 3)
        if method == "loreta":
            return _loreta(gain, head, data) @ whitener
        assert data is not None
        return _lcmv(gain, data, head.cortex.normals, "eeg" not in head.kinds) @ whitener
    gain = whitener @ head.normal_gain
    prior = _eloreta_prior(gain) if method == "eloreta" else np.ones(gain.shape[1])
    kernel = _minimum_norm(gain, (gain * prior).T)
    if method == "dspm":
        kernel /= np.linalg.norm(kernel, axis=1, keepdims=True)
    elif method == "sloreta":
        scale = len(gain) / np.sum(gain**2)
        kernel /= np.sqrt(np.sum(kernel * gain.T, axis=1, keepdims=True) * scale / LAMBDA2)
    return kernel @ whitener


def noise_covariance(method: str, kinds: tuple[str, ...], covariance: np.ndarray | None) -> np.ndarray:
    """What counts as noise. It also puts sensors of different types on one scale."""
    if covariance is None:
        return np.diag([SENSOR_NOISE[kind] ** 2 for kind in kinds])
    reference = average_reference(kinds)
    power = np.diag(reference @ covariance @ reference)
    typical = np.diag([power[np.array(kinds) == kind].mean() for kind in kinds])
    # These two read the signal from the calibration, so it cannot be their noise as well.
    return typical if method in ("lcmv", "loreta") else covariance + NOISE_LOADING * typical


def _whitener(head: Head, noise: np.ndarray) -> np.ndarray:
    """(rank, channels), with the average reference and any SSP folded in."""
    scaled = head.projection / np.array([SENSOR_NOISE[kind] for kind in head.kinds])[:, None]
    values, vectors = np.linalg.eigh(scaled @ noise @ scaled.T)
    lost = len(noise) - round(np.trace(head.projection))
    return (vectors[:, lost:] / np.sqrt(values[lost:])).T @ scaled


def _minimum_norm(gain: np.ndarray, prior_gain: np.ndarray) -> np.ndarray:
    """R Gᵀ (G R Gᵀ + λ² I)⁻¹ from G and R Gᵀ, with R scaled so that G R Gᵀ has a mean eigenvalue of 1."""
    modelled = gain @ prior_gain
    return prior_gain @ np.linalg.inv(modelled + LAMBDA2 * np.trace(modelled) / len(gain) * np.eye(len(gain)))


def _eloreta_prior(gain: np.ndarray) -> np.ndarray:
    def scaled(prior: np.ndarray) -> np.ndarray:
        return prior * len(gain) / (np.sum(gain**2, axis=0) @ prior)

    prior = scaled(np.ones(gain.shape[1]))
    for _ in range(_ELORETA_ROUNDS):
        inverse = np.linalg.inv((gain * prior) @ gain.T + LAMBDA2 * np.eye(len(gain)))
        before, prior = prior, scaled(np.sum(gain * (inverse @ gain), axis=0) ** -0.5)
        if np.linalg.norm(prior - before) < _ELORETA_TOLERANCE * np.linalg.norm(before):
            break
    return prior


def _lcmv(gain: np.ndarray, data: np.ndarray, normals: np.ndarray, is_meg: bool) -> np.ndarray:
    inverse = np.linalg.inv(data + LOADING * np.trace(data) / len(data) * np.eye(len(data)))
    dipoles = gain.transpose(1, 2, 0)
    filtered = (dipoles.reshape(-1, len(data)) @ inverse).reshape(dipoles.shape)
    # MEG hardly sees a radial dipole, and a fixed-orientation model has one direction only.
    strengths, directions = np.linalg.eigh(dipoles @ dipoles.transpose(0, 2, 1))
    seen = 1 if np.median(strengths[:, 1] / strengths[:, 2]) < 1e-9 else 2 if is_meg else 3
    basis = directions[:, :, 3 - seen :]
    precision = basis.transpose(0, 2, 1) @ (filtered @ dipoles.transpose(0, 2, 1)) @ basis
    values, vectors = np.linalg.eigh(precision)
    orientation = _along(normals, np.einsum("skb,sb->sk", basis, vectors[:, :, 0]))
    return np.einsum("sk,skc->sc", orientation, filtered) / values[:, :1]


def _loreta(gain: np.ndarray, head: Head, data: np.ndarray | None) -> np.ndarray:
    rank, n_sources, _ = gain.shape
    norms = np.linalg.norm(gain, axis=(0, 2))[:, None]
    solver = splu(laplacian(head.cortex.links, n_sources))
    columns = gain.transpose(1, 2, 0).reshape(n_sources, -1) / norms
    prior_gain = solver.solve(solver.solve(columns, "T")) / norms
    kernel = _minimum_norm(gain.reshape(rank, -1), prior_gain.reshape(-1, rank)).reshape(n_sources, 3, rank)
    orientation = head.cortex.normals
    if data is not None:
        variance = (kernel.reshape(-1, rank) @ data).reshape(kernel.shape) @ kernel.transpose(0, 2, 1)
        orientation = _along(orientation, np.linalg.eigh(variance)[1][:, :, -1])
    return np.einsum("sk,skc->sc", orientation, kernel)


def laplacian(links: np.ndarray, n_sources: int) -> sparse.csc_array:
    """Each source less the mean of its neighbours."""
    rows, columns = np.r_[links, links[:, ::-1]].T
    shares = LAPLACIAN_LEAK / np.bincount(rows)[rows]
    mean = sparse.csc_array((shares, (rows, columns)), shape=(n_sources, n_sources))
    return sparse.csc_array(sparse.eye_array(n_sources) - mean)


def _along(normals: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Directions with their arbitrary signs set to point out of the cortex."""
    return directions * np.where(np.sum(directions * normals, axis=1, keepdims=True) < 0, -1, 1)
