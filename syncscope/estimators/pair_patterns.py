"""From the planes of interacting pairs to scalp patterns that can be read, and to places."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from syncscope.estimators.localisation import LeadField, Place, find_places

_LEAST_OUTWARDNESS = 0.3
"""A current that leaves the cortex at a smaller cosine has no polarity to rely on."""


class Description(NamedTuple):
    patterns: np.ndarray
    parcels: tuple[str, str] | None = None
    directed: bool = False


def describe_planes(
    spectrum: np.ndarray, filters: np.ndarray, channels: np.ndarray, lead_field: LeadField | None
) -> list[Description]:
    """One description a plane.

    Parameters
    ----------
    spectrum : (channels, channels) complex
    filters : (2 × planes, channels), with each plane's leading filter first
    channels : (channels,) the rows of `lead_field` that these are for
    """
    patterns = spectrum.imag @ filters.T
    # Equally strong pairs mix their planes, so the places are sought in all the planes at once, and paired after.
    places = find_places(patterns, spectrum.real, channels, lead_field) if lead_field else []
    placed = _pair_up(places, spectrum, filters[: len(places)]) if places else []
    scales = np.sqrt(np.diag(spectrum.real))
    planes = patterns.T.reshape(-1, 2, len(scales))[len(placed) :]
    return placed + [Description(_most_focal(plane / scales) * scales) for plane in planes]


def _most_focal(plane: np.ndarray) -> np.ndarray:
    """The orthonormal (2, channels) basis with the largest sum of fourth powers (quartimax), with positive peaks."""
    points = np.linalg.qr(plane.T)[0] @ [1, 1j]
    points *= np.exp(-0.25j * np.angle(np.sum(points**4)))
    basis = np.array([points.real, points.imag])
    peaks = np.abs(basis).argmax(axis=1)
    # In the order of the channels, so that the two do not change sides from one look to the next.
    return (basis * np.sign(basis[[0, 1], peaks])[:, None])[np.argsort(peaks, kind="stable")]


def _pair_up(places: list[Place], spectrum: np.ndarray, filters: np.ndarray) -> list[Description]:
    """Join the places with the most lagged coherence, and give each plane the pair that makes most of its lag."""
    mixing = filters @ np.array([place.pattern for place in places]).T
    unmixing = np.linalg.pinv(mixing) @ filters
    between = unmixing @ spectrum @ unmixing.T
    coherency = between.imag / np.sqrt(np.outer(*[np.diag(between.real)] * 2))
    np.fill_diagonal(coherency, -np.inf)
    pairs, shares = [], []
    for _ in range(len(places) // 2):
        i, j = np.unravel_index(coherency.argmax(), coherency.shape)
        coherency[[i, j]] = coherency[:, [i, j]] = -np.inf
        first, second = places[i], places[j]
        directed = first.parcel != second.parcel and min(first.outwardness, second.outwardness) >= _LEAST_OUTWARDNESS
        pairs.append(Description(np.array([first.pattern, second.pattern]), (first.parcel, second.parcel), directed))
        shares.append(between.imag[i, j] * (mixing[::2, i] * mixing[1::2, j] - mixing[::2, j] * mixing[1::2, i]))
    return [pairs[index] for index in linear_sum_assignment(np.transpose(shares), maximize=True)[1]]
