"""From sources to parcels, and how much of each parcel survives the way to the sensors and back.

Both rest on independent parcels of equal strength, projected forward and back (Hirvonen and
others, 2018). That simulation has a closed form, which is used in its place.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import hyp2f1

from syncscope.sources.atlas import Atlas
from syncscope.sources.head import Head

LEAST_FIDELITY = 0.11


def parcel_gain(head: Head, atlas: Atlas) -> np.ndarray:
    """(channels, nodes): the field of each node when all its sources carry one signal."""
    return np.stack([head.normal_gain[:, sources].mean(axis=1) for sources in atlas.members], axis=1)


def fidelity_weights(inverse: np.ndarray, gain: np.ndarray, atlas: Atlas) -> list[np.ndarray]:
    """For each node, its sources' signed shares of variance that come from the node itself."""
    parcels = gain[:, : atlas.n_parcels]
    spread = np.sqrt(np.sum((inverse @ (parcels @ parcels.T)) * inverse, axis=1))
    correlations = [inverse[sources] @ gain[:, node] / spread[sources] for node, sources in enumerate(atlas.members)]
    return [correlation * np.abs(correlation) for correlation in correlations]


def signed_by_data(
    weights: Sequence[np.ndarray], inverse: np.ndarray, atlas: Atlas, covariance: np.ndarray
) -> list[np.ndarray]:
    """A beamformer turns each dipole its own way, so only the data can say which ones agree."""
    signed = []
    for shares, sources in zip(weights, atlas.members, strict=True):
        rows = np.abs(shares)[:, None] * inverse[sources]
        leading = np.linalg.eigh(rows @ covariance @ rows.T)[1][:, -1]
        signed.append(np.abs(shares) * np.where(leading * np.copysign(1, leading @ shares) < 0, -1, 1))
    return signed


def collapse(inverse: np.ndarray, atlas: Atlas, weights: Sequence[np.ndarray]) -> np.ndarray:
    """(nodes, channels): each node as the weighted mean of its sources."""
    return np.array(
        [
            shares @ inverse[sources] / np.abs(shares).sum()
            for shares, sources in zip(weights, atlas.members, strict=True)
        ]
    )


def leakage(operator: np.ndarray, gain: np.ndarray, atlas: Atlas) -> np.ndarray:
    """[i, j] is the phase locking of true node i with rebuilt node j: fidelity on the diagonal, infidelity off it."""
    response = operator @ gain
    total = np.sum(response[:, : atlas.n_parcels] ** 2, axis=1)
    # A single point is not one of the parcels, so its own signal comes on top of theirs.
    total[atlas.n_parcels :] += np.diagonal(response)[atlas.n_parcels :] ** 2
    grid = np.linspace(0, 1, 201)
    # The phase-locking value of two Gaussian signals, from their correlation at zero lag.
    locking = np.pi / 4 * grid * hyp2f1(0.5, 0.5, 2, grid**2)
    return np.interp(np.abs(response) / np.sqrt(total)[:, None], grid, locking).T
