"""From sources to parcels, and how much of each parcel survives the way to the sensors and back."""

from dataclasses import dataclass

import numpy as np
from scipy.special import hyp2f1

from syncscope.sources.atlas import Atlas
from syncscope.sources.head import Head

LEAST_FIDELITY = 0.11


@dataclass(frozen=True)
class ParcelOperator:
    matrix: np.ndarray
    """(nodes, channels)."""
    leakage: np.ndarray
    """(nodes, nodes): the phase locking of true node i with rebuilt node j. The diagonal is the fidelity."""

    @property
    def fidelity(self) -> np.ndarray:
        return np.diagonal(self.leakage)


def parcel_gain(head: Head, atlas: Atlas) -> np.ndarray:
    """(channels, nodes): the field of each node when all its sources carry one signal."""
    return np.stack([head.normal_gain[:, sources].sum(axis=1) for sources in atlas.members], axis=1)


def collapse(inverse: np.ndarray, head: Head, atlas: Atlas) -> ParcelOperator:
    """Weigh and sign each source by how well it rebuilds its own parcel (Hirvonen and others, 2018).

    The simulation of independent parcels has a closed form, which is used in its place.
    """
    gain = parcel_gain(head, atlas)
    parcels = gain[:, : atlas.n_parcels]
    variance = np.sum((inverse @ (parcels @ parcels.T)) * inverse, axis=1)
    matrix = np.empty((len(atlas.members), inverse.shape[1]))
    for node, sources in enumerate(atlas.members):
        correlation = inverse[sources] @ gain[:, node] / np.sqrt(variance[sources])
        weights = correlation * np.abs(correlation)
        matrix[node] = weights @ inverse[sources] / np.abs(weights).sum()
    # A single point has the fidelity of the parcel around it.
    for node in range(atlas.n_parcels, len(matrix)):
        around = [k for k in range(atlas.n_parcels) if atlas.members[node][0] in atlas.members[k]]
        gain[:, node] = gain[:, around[0] if around else node]
    correlation = np.minimum(np.abs(matrix @ gain) / np.linalg.norm(matrix @ parcels, axis=1, keepdims=True), 1)
    return ParcelOperator(matrix, _phase_locking(correlation).T)


def _phase_locking(correlation: np.ndarray) -> np.ndarray:
    """The phase-locking value of two Gaussian signals with this correlation at zero lag."""
    grid = np.linspace(0, 1, 201)
    return np.interp(correlation, grid, np.pi / 4 * grid * hyp2f1(0.5, 0.5, 2, grid**2))
