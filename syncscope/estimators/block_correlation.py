"""How far a sharp rhythm correlates neighbouring blocks, and what the sign flips must do about it.

Two independent rhythms that keep their phase for seconds keep their lag for seconds too, by chance.
The blocks' own correlation cannot tell that from coupling. But Bartlett's formula gives the
covariance of neighbouring blocks from how well the signals remember their phase:

    Cov(X[b], X[b + 1]) = ½ Σ K(τ) Re(Rᵢᵢ(τ) Rⱼⱼ*(τ) - Rᵢⱼ(τ) Rⱼᵢ*(τ))

with R the covariance of the signals at lag τ, and K the overlap of the tapers. That is zero for
broad rhythms however strongly they are coupled, and for one sharp rhythm however widely it is mixed.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from syncscope.core.edges import edge_ends
from syncscope.core.jit import kernel
from syncscope.core.simd import LANES, accumulate, load, minus_product, padded, plus_product, times, zeros
from syncscope.estimators.sign_flips import ROUNDING

_PROBES = 16
"""The most nodes that the correlation is estimated from. Volume conduction brings a rhythm to many."""
_TOLERATED = 0.06
"""The correlation that may be left between neighbouring runs."""
_ALLOWANCE = 4.0
"""A correlation r raises a sum's variance by 2r. The edges with the largest T have more than the mean r."""
_MARGIN = 0.06
"""For correlation that is too slight to estimate. Without any allowance, real nulls give up to 6.5% for 5%."""
_HIGHEST = 0.99
_STOP_BAND = 0.01
"""Frequencies with less than this share of the mean power are passed over."""
_Complex = tuple[Any, Any]
"""Vectors of real and of imaginary parts."""


@cache
def taper(length: int) -> np.ndarray:
    """The root of a Hann window."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length).astype(np.float32)


class Probes(NamedTuple):
    """What a block keeps of a few nodes."""

    lags: np.ndarray
    """(probes, probes) imaginary coherencies, NaN at invalid nodes."""
    spectra: np.ndarray
    """(groups of frequencies, probes, 2, LANES) real and imaginary parts."""
    powers: np.ndarray
    """(groups of frequencies,)"""


@cache
def probed_nodes(n_nodes: int) -> np.ndarray:
    count = min(n_nodes, _PROBES)
    return np.arange(count) * (n_nodes - 1) // (count - 1)


def probe(unit: np.ndarray, lags: np.ndarray) -> Probes:
    """From a tapered block of (2, samples, probes), each of unit norm or NaN, and its (probes, probes) lags."""
    _, length, count = unit.shape
    spectra = fft.fft(unit[0] + 1j * unit[1], padded(2 * length), axis=0) * _scale(length)
    grouped = np.ascontiguousarray(spectra).view(np.float32).reshape(-1, LANES, count, 2).transpose(0, 2, 3, 1).copy()
    return Probes(lags, grouped, np.nansum(np.square(grouped), axis=(1, 2, 3)))


def probe_bytes(length: int, n_nodes: int) -> int:
    """What `Probes` takes for a block of so many samples."""
    return (8 * padded(2 * length) + 4 * (count := min(n_nodes, _PROBES))) * count


def block_correlation(blocks: Sequence[Probes]) -> float:
    """The correlation between neighbouring blocks' imaginary coherencies, as a mean over edges.

    The estimate is noisy, and may be negative. It is 0 if no edge has enough valid neighbours.
    """
    powers = np.sum([block.powers for block in blocks], axis=0)
    in_band = np.flatnonzero(powers > _STOP_BAND * powers.mean())
    first, second = edge_ends("antisymmetric", len(blocks[0].lags))
    lags = np.array([block.lags for block in blocks])[:, first, second].T
    valid = ~np.isnan(lags)
    follows = np.ascontiguousarray(valid[:, 1:] & valid[:, :-1])
    n_valid, n_pairs, squares = valid.sum(axis=1), follows.sum(axis=1), np.nansum(np.square(lags, dtype=float), axis=1)
    if not (used := (n_pairs > 2) & (squares > n_valid * ROUNDING**2)).any():
        return 0.0
    spectra = np.stack([block.spectra for block in blocks], axis=1)
    lanes = np.zeros((np.count_nonzero(used), LANES))
    _covariances(spectra, in_band, first[used], second[used], follows[used], lanes)
    return float(np.mean(lanes.sum(axis=1) / (n_pairs * (n_pairs - 1))[used] * n_valid[used] / squares[used]))


def choose_run(correlation: float) -> tuple[int, float]:
    """How many blocks must share a sign, and the factor on a sum's variance for what is left between runs."""
    correlation = min(max(correlation, 0.0), _HIGHEST)
    # If the correlation falls off geometrically, long runs are correlated by this over their length.
    across = correlation / (1 - correlation**2)
    run = max(1, math.ceil(across / _TOLERATED))
    return run, 1 + _MARGIN + _ALLOWANCE * across / run


@cache
def _scale(length: int) -> float:
    """Four spectra multiplied weight each lag by the tapers' overlap squared. This makes the weights sum as K's."""
    window = taper(length).astype(float)
    return float(np.sum(window**2) ** 2 / np.sum(np.abs(fft.fft(window, padded(2 * length))) ** 4) / 2) ** 0.25


@kernel
def _covariances(
    spectra: np.ndarray,
    groups: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    follows: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Add Bartlett's sum for each edge to its `lanes`, over the neighbouring blocks that `follows` marks as valid.

    With A and B the spectra of two such blocks, the mean of Aᵢ Bⱼ* is the transform of Rᵢⱼ. A product
    of two means holds each term's product with itself. Lasting coupling is all in those, so they are taken out.
    """
    n_blocks, stride = spectra.shape[1], spectra.shape[2] * 2 * LANES
    for group in groups:
        for edge in range(len(first)):
            own = zeros(spectra)
            ii = jj = ij = ji = own, own
            for block in range(n_blocks - 1):
                if not follows[edge, block]:
                    continue
                start = (group * n_blocks + block) * stride
                i, j = start + 2 * LANES * first[edge], start + 2 * LANES * second[edge]
                bi, bj = (load(spectra, i), load(spectra, i + LANES)), (load(spectra, j), load(spectra, j + LANES))
                i, j = i + stride, j + stride
                ai, aj = (load(spectra, i), load(spectra, i + LANES)), (load(spectra, j), load(spectra, j + LANES))
                ii, jj = _plus_cross(ii, ai, bi), _plus_cross(jj, aj, bj)
                ij, ji = _plus_cross(ij, ai, bj), _plus_cross(ji, aj, bi)
                own = plus_product(own, _imaginary(ai, aj), _imaginary(bi, bj))
            accumulate(lanes, edge * LANES, plus_product(times(ii[0], jj[0]), ii[1], jj[1]), 1)
            accumulate(lanes, edge * LANES, plus_product(times(ij[0], ji[0]), ij[1], ji[1]), -1)
            accumulate(lanes, edge * LANES, own, -2)


@kernel
def _plus_cross(total: _Complex, a: _Complex, b: _Complex) -> _Complex:
    """total + a b*"""
    real = plus_product(plus_product(total[0], a[0], b[0]), a[1], b[1])
    return real, minus_product(plus_product(total[1], a[1], b[0]), a[0], b[1])


@kernel
def _imaginary(a: _Complex, b: _Complex) -> Any:
    """Im(a b*)"""
    return minus_product(times(a[1], b[0]), a[0], b[1])
