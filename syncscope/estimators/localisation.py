"""Finding the dipoles whose fields span a set of scalp patterns: RAP-MUSIC (Mosher and Leahy, 1999), refined."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from syncscope.estimators.whitening import whitener

_LOADING = 4.0
"""Far more than a test needs: whitening lifts the fine detail of a field, which is where a head model is wrong."""
_DATA_SHARE = 0.1
"""Of the data's covariance beside the model's: enough to turn a noisy channel down."""
_LEAST_RANK = 12
_RANK_A_PLACE = 2
"""As the patterns come to span all that the cap can see, every dipole fits them."""
_SILENT = 1e-4
"""An orientation with less of a source's power is not seen, like a radial one in MEG."""
_EXPLAINED = 1e-2
"""A field with less of its power left by the other dipoles is one of theirs."""
_CANDIDATES = 200
"""The likeliest sources, which hold nearly all the likelihood."""
_SHARPNESS = 5
"""Likelihood is misfit to the minus this, as for an error of unknown size in twice as many dimensions."""


@dataclass(frozen=True, eq=False)
class LeadField:
    """What localisation needs of a head and an atlas."""

    gain: np.ndarray
    """(channels, sources, 3) float32, in the channels' own units. Rows outside the head model are zero or NaN."""
    referenced: np.ndarray
    """(channels,) bool: those that share a reference, whichever it is. That is the EEG."""
    positions: np.ndarray
    """(sources, 3) in metres."""
    outward: np.ndarray
    """(sources, 3) unit vectors out of the cortex, with its folds smoothed away."""
    parcels: np.ndarray
    """(sources,) indices into `names`."""
    names: tuple[str, ...]


@dataclass(frozen=True)
class Place:
    parcel: str
    pattern: np.ndarray
    """(channels,): the mixture of the patterns that is most like its field, for a current out of the cortex."""
    outwardness: float
    """The cosine of its current with the way out of the cortex. Near 0, the pattern's sign is a guess."""


def find_places(
    patterns: np.ndarray, covariance: np.ndarray, channels: np.ndarray, lead_field: LeadField
) -> list[Place]:
    """A place for each pattern, in no order. With few channels, only those of the first planes, or none.

    Parameters
    ----------
    patterns : (channels, 2 × planes), strongest plane first
    covariance : (channels, channels), real
    channels : (channels,) the rows of `lead_field` that these are for
    """
    gain = np.nan_to_num(lead_field.gain[channels])
    white = _field_whitener(gain, covariance, lead_field.referenced[channels])
    if len(white) < _LEAST_RANK:
        return []
    patterns = patterns[:, : len(white) // (2 * _RANK_A_PLACE) * 2]
    span, triangle = np.linalg.qr(white @ patterns)
    scan = _Scan((gain.reshape(len(gain), -1).T @ white.T.astype(np.float32)).reshape(-1, 3, len(white)), span)
    fields = np.empty((0, len(white)))
    for _ in range(span.shape[1]):
        fields = np.vstack([fields, scan.next_field(fields)])
    # Each dipole was fitted beside the earlier ones only. Now fit it beside all the others.
    places = []
    for index in range(len(fields)):
        misfits, moments = scan.fit(np.delete(fields, index, axis=0))
        fields[index] = scan.field(misfits, moments)
        parcel, outwardness = _likeliest(lead_field, misfits, scan.currents(moments))
        mixture = np.linalg.solve(triangle, span.T @ fields[index])
        places.append(Place(parcel, np.copysign(1, outwardness) * patterns @ mixture, abs(outwardness)))
    return places


def _field_whitener(gain: np.ndarray, covariance: np.ndarray, referenced: np.ndarray) -> np.ndarray:
    """Whitens the fields of the whole cortex, (channels, sources, 3), and so tells them apart best.

    It applies the modelled channels' own average reference, so that data and gain agree whatever theirs were.
    """
    modelled = np.asarray(gain.any(axis=(1, 2)))
    if np.sum(modelled & referenced) == 1:
        modelled &= ~referenced  # A lone electrode is its own average.
    if modelled.sum() < _LEAST_RANK:
        return np.empty((0, len(gain)))
    shared = modelled & referenced
    reference = (np.eye(len(gain)) - np.outer(shared, shared) / max(1, shared.sum()))[modelled]
    fields = reference.astype(np.float32) @ gain.reshape(len(gain), -1)
    scales = np.sqrt(np.einsum("cs,cs->c", fields, fields))[:, None]
    reference, fields = reference / scales, fields / scales
    sizes = np.einsum("cs,cs->s", fields, fields).reshape(-1, 3).sum(axis=1).repeat(3)
    fields /= np.sqrt(np.maximum(sizes, np.finfo(np.float32).tiny))
    model, data = (fields @ fields.T).astype(float), reference @ covariance @ reference.T
    return whitener(model / np.trace(model) + _DATA_SHARE * data / np.trace(data), _LOADING) @ reference


def _likeliest(lead_field: LeadField, misfits: np.ndarray, currents: np.ndarray) -> tuple[str, float]:
    """The parcel at the least expected distance from the source, and the current's expected cosine with the way out.

    All parcels are equally likely beforehand. The single best fit would favour large ones, which have most tries.
    """
    weights = (misfits / misfits.min()) ** -_SHARPNESS / np.bincount(lead_field.parcels)[lead_field.parcels]
    likely = np.argsort(weights)[-_CANDIDATES:]
    order = np.argsort(lead_field.parcels, kind="stable")
    present, starts = np.unique(lead_field.parcels[order], return_index=True)
    distances = np.minimum.reduceat(cdist(lead_field.positions[order], lead_field.positions[likely]), starts)
    parcel = present[(distances @ weights[likely]).argmin()]
    lengths = np.maximum(np.linalg.norm(currents, axis=1), np.finfo(float).tiny)
    cosines = (currents * lead_field.outward).sum(axis=1) / lengths
    return lead_field.names[parcel], float(np.average(cosines, weights=weights))


class _Scan:
    """Every source's whitened fields, (sources, 3, components), against a (components, patterns) orthonormal span."""

    def __init__(self, fields: np.ndarray, span: np.ndarray) -> None:
        fields = fields / np.maximum(np.linalg.norm(fields, axis=(1, 2), keepdims=True), np.finfo(np.float32).tiny)
        self._to_basis = np.linalg.inv(np.linalg.cholesky(_gram(fields) + _SILENT * np.eye(3, dtype=np.float32)))
        self._bases = self._to_basis @ fields
        self._span = span

    def next_field(self, others: np.ndarray) -> np.ndarray:
        """The field that lies best in what the other (dipoles, components) fields leave of the span."""
        gram, overlaps = self._beside(others)
        # Power iteration by squaring: an eigensolver for each source would take most of the time.
        fits = np.linalg.inv(gram) @ _gram(overlaps)
        power = fits
        for _ in range(5):
            power = power @ power
            power /= np.maximum(np.einsum("sii->s", power), np.finfo(float).tiny)[:, None, None]
        best = np.einsum("sij,sji->s", fits, power).argmax()
        return power[best, :, np.diag(power[best]).argmax()] @ self._bases[best]

    def fit(self, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each source's misfit, from 0 to 1, to the one direction that the others leave, and its moment."""
        gram, overlaps = self._beside(others)
        moments = np.linalg.solve(gram, overlaps)
        return np.maximum(1 - (moments * overlaps).sum(axis=(1, 2)), _SILENT), moments[..., 0]

    def field(self, misfits: np.ndarray, moments: np.ndarray) -> np.ndarray:
        best = misfits.argmin()
        return moments[best] @ self._bases[best]

    def currents(self, moments: np.ndarray) -> np.ndarray:
        """(sources, 3) along x, y and z."""
        return np.einsum("sk,skx->sx", moments, self._to_basis)

    def _beside(self, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Without the other fields: each source's Gram matrix, and its overlaps with the rest of the span."""
        taken = np.linalg.qr(others.T)[0]
        rest = self._span @ np.linalg.qr(self._span.T @ taken, mode="complete")[0][:, len(others) :]
        products = self._bases.reshape(-1, len(rest)) @ np.hstack([taken, rest]).astype(np.float32)
        shared, overlaps = np.split(products.reshape(len(self._bases), 3, -1).astype(float), [len(others)], axis=2)
        return (1 + _EXPLAINED * bool(len(others))) * np.eye(3) - _gram(shared), overlaps


def _gram(rows: np.ndarray) -> np.ndarray:
    return rows @ rows.transpose(0, 2, 1).copy()
