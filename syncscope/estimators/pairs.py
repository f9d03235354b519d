"""Interacting pairs of sources, from the sensors' cross-spectra.

One coupled pair gives the imaginary part of the cross-spectrum rank two, however many edges it
lights up. After whitening, each two singular vectors span one pair's plane, and their singular
value is its maximised imaginary coherence (Ewald and others, 2012).
"""

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.nulls import STOP_AT, most_draws
from syncscope.core.pair import Pair
from syncscope.estimators.localisation import LeadField
from syncscope.estimators.pair_patterns import describe_planes
from syncscope.estimators.sign_flips import (
    LEAST_BLOCKS,
    ROUNDING,
    draw_signs,
    least_runs,
    sequential_p,
)
from syncscope.estimators.whitening import whitener

_LOADING = 0.02
_FIRST_MARGIN = 1.25
"""A factor on p, since flips are exact only for independent blocks, which those of a real rhythm are not quite."""
_LATER_MARGIN = 2.0
"""A larger one for later planes, in which the earlier ones' errors of estimation leave a little lag."""
_MOST_COMPONENTS = 64
"""A draw costs the cube of this."""
_BATCH = 20
_LEAST_BLOCKS_KEPT = 0.75


def find_pairs(
    cross_spectra: np.ndarray,
    *,
    alpha: float,
    random: np.random.Generator,
    run: int = 1,
    inflation: float = 1.0,
    lead_field: LeadField | None = None,
) -> tuple[Pair, ...]:
    """The significant pairs, strongest first.

    Each plane is tested by sign flips of whole blocks, with the stronger planes projected out, until
    one fails. With fewer than ten valid blocks, or two independent channels, there are no pairs.

    Parameters
    ----------
    cross_spectra : (blocks, channels, channels) complex
        Each block's ⟨zᵢ zⱼ*⟩, in any units, with NaN in the rows and columns of its invalid channels.
        Such a block is left out for all channels or, if that would lose too many, the channel for all blocks.
    alpha : the chance of any false pair
    random : draws the signs
    run : how many neighbouring blocks share a sign
    inflation : the factor by which correlation between runs may have raised the variance of a sum
        Give the network's own `run` and `inflation`: the error rate on real rhythms rests on both.
    lead_field : for the same channels, to give each pair its places
    """
    powers = np.einsum("bii->bi", cross_spectra).real
    blocks, channels = _complete_part(np.isfinite(powers) & (powers > 0), max(LEAST_BLOCKS, run * least_runs(alpha)))
    if len(channels) < 2:
        return ()
    # Tesla squared is near the floor of float32, so the units go first, and return in the patterns.
    scales = np.sqrt(np.median(powers[np.ix_(blocks, channels)], axis=0))
    spectra = cross_spectra[blocks]
    if len(channels) < spectra.shape[1]:
        spectra = spectra.take(channels, axis=1).take(channels, axis=2)
    to_unit = np.outer(1 / scales, 1 / scales)
    real, lags = (np.multiply(part, to_unit, dtype=np.float32) for part in (spectra.real, spectra.imag))
    weights = _block_weights(real)
    mean = np.tensordot(weights, real, 1).astype(float) + 1j * np.tensordot(weights, lags, 1)
    filters, coherences = _planes(mean, _LOADING, _MOST_COMPONENTS)
    single = filters.astype(np.float32)
    p_values = _step_down(single @ lags @ single.T * weights[:, None, None], coherences, alpha, random, run, inflation)
    if not p_values:
        return ()
    units = scales.astype(float)
    found = describe_planes(mean * np.outer(units, units), filters[: 2 * len(p_values)] / units, channels, lead_field)
    pairs = []
    for p, coherence, (fields, parcels, directed) in zip(p_values, coherences, found, strict=False):
        patterns = np.full((2, cross_spectra.shape[1]), np.nan)
        patterns[:, channels] = fields / np.abs(fields).max(axis=1, keepdims=True)
        pairs.append(Pair(p, float(coherence), patterns, parcels, directed))
    return tuple(pairs)


def best_filters(cross_spectrum: np.ndarray, loading: float = 0.01) -> np.ndarray:
    """(2, channels): the real spatial filters whose outputs have the largest imaginary coherency, which is positive.

    Parameters
    ----------
    cross_spectrum : (channels, channels) complex
        ⟨zᵢ zⱼ*⟩ in any units. A channel with NaN or no power on the diagonal gets no weight.
    loading : regularises the whitening, as a share of the mean eigenvalue
    """
    powers = np.diag(cross_spectrum).real
    valid = np.isfinite(powers) & (powers > 0)
    found = _planes(cross_spectrum[np.ix_(valid, valid)].astype(complex), loading)[0] if valid.any() else ()
    if len(found) < 2:
        raise InputError(
            "the channels hold fewer than two independent signals, so there is no pair of filters to learn.",
            "Use two channels that differ, or three under an average reference.",
        )
    filters = np.zeros((2, len(valid)))
    filters[:, valid] = found[:2]
    return filters


def _complete_part(valid: np.ndarray, least_blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """The blocks and channels of a large part of (blocks, channels) without a hole, or none.

    Filling holes with zeros would give one source two patterns, and so make two pairs of one.
    """
    soundest = np.argsort(-valid.sum(axis=0), kind="stable")
    complete = np.logical_and.accumulate(valid[:, soundest], axis=1)
    n_blocks = complete.sum(axis=0)
    sizes = np.where(n_blocks >= least_blocks, n_blocks * np.arange(len(soundest)), 0)
    if not sizes.any():
        return np.empty(0, int), np.empty(0, int)
    # A lost channel can move a pair, and a lost block only weakens it.
    last = np.flatnonzero((sizes > 0) & (n_blocks >= _LEAST_BLOCKS_KEPT * n_blocks[sizes.argmax()]))[-1]
    return np.flatnonzero(complete[:, last]), np.sort(soundest[: last + 1])


def _block_weights(real: np.ndarray) -> np.ndarray:
    """Weights that turn loud blocks down to the median. They use real parts only, which no sign flip changes."""
    loudness = np.einsum("bii->b", real)
    weights = 1 / np.maximum(loudness, np.median(loudness))
    return weights / weights.sum()


def _planes(spectrum: np.ndarray, loading: float, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
    """(components, channels) filters, two a plane with the leading one first, and each plane's coherence."""
    white = whitener(spectrum.real, loading)[:most]
    lags = white @ spectrum.imag @ white.T
    values, vectors = np.linalg.eigh(0.5j * (lags - lags.T))
    count = len(values) // 2
    # Each eigenvector's two parts span a plane. QR completes them, also where there is no lag to span one.
    basis = np.linalg.qr(np.ascontiguousarray(vectors[:, :count]).view(float), mode="complete")[0].T
    first, second = basis[: 2 * count : 2], basis[1 : 2 * count : 2]
    second *= np.copysign(1, (first @ lags * second).sum(axis=1, keepdims=True))
    return basis @ white, -values[:count]


def _step_down(
    lags: np.ndarray, coherences: np.ndarray, alpha: float, random: np.random.Generator, run: int, inflation: float
) -> list[float]:
    """The p of each significant plane, from the blocks' (blocks, components, components) lags in the planes' basis."""
    p_values: list[float] = []
    for plane in np.flatnonzero(coherences > ROUNDING):
        p = _sign_flip_p(np.ascontiguousarray(lags[:, 2 * plane :, 2 * plane :]), alpha, random, run, inflation)
        p *= _LATER_MARGIN if plane else _FIRST_MARGIN
        if p > alpha:
            break
        p_values.append(max([p, *p_values]))
    return p_values


def _sign_flip_p(lags: np.ndarray, alpha: float, random: np.random.Generator, run: int, inflation: float) -> float:
    observed, most = _strength(lags.sum(axis=0, keepdims=True)) / np.sqrt(inflation), most_draws(alpha)
    surrogates = np.empty(0)
    while len(surrogates) < most and np.sum(surrogates >= observed) < STOP_AT:
        signs = draw_signs(random, min(_BATCH, most - len(surrogates)), len(lags), run)
        surrogates = np.append(surrogates, _strength(np.tensordot(signs, lags, 1)))
    return float(sequential_p(observed, surrogates)[0])


def _strength(lags: np.ndarray) -> np.ndarray:
    """Nearly the largest singular value of each antisymmetric matrix: their 16-norm, which takes three products."""
    size = np.sqrt(np.einsum("dij,dij->d", lags, lags))
    power = lags / np.maximum(size, np.finfo(np.float32).tiny)[:, None, None]
    for _ in range(3):
        power = power @ power
    return size * np.einsum("dij,dij->d", power, power) ** (1 / 16)
