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
    spectra = np.stack([block.spectra for block in blocks], axis=1)
    return _mean_correlation(spectra, in_band, np.stack([block.lags for block in blocks], axis=2))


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
def _mean_correlation(spectra: np.ndarray, groups: np.ndarray, lags: np.ndarray) -> float:
    n_probes, _, n_blocks = lags.shape
    later, lanes = np.empty(n_blocks, np.int64), np.empty(LANES)
    total, n_edges = 0.0, 0
    for i in range(n_probes):
        for j in range(i + 1, n_probes):
            n_valid, n_later, squares = 0, 0, 0.0
            for block in range(n_blocks):
                if not np.isnan(lags[i, j, block]):
                    n_valid, squares = n_valid + 1, squares + lags[i, j, block] ** 2
                    if block and not np.isnan(lags[i, j, block - 1]):
                        later[n_later] = block
                        n_later += 1
            if n_later > 2 and squares > n_valid * ROUNDING**2:
                total += _covariance(spectra, groups, i, j, later[:n_later], lanes) * n_valid / squares
                n_edges += 1
    return total / max(n_edges, 1)


@kernel
def _covariance(spectra: np.ndarray, groups: np.ndarray, i: int, j: int, later: np.ndarray, lanes: np.ndarray) -> float:
    """Bartlett's formula for one edge, from the blocks `later` and the one before each.

    With A and B the spectra of two such blocks, the mean of Aᵢ Bⱼ* is the transform of Rᵢⱼ. A product
    of two means holds each term's product with itself. Lasting coupling is all in those, so they are taken out.
    """
    n_blocks, stride = spectra.shape[1], spectra.shape[2] * 2 * LANES
    lanes[:] = 0
    for group in groups:
        own = zeros(spectra)
        ii = jj = ij = ji = own, own
        for block in later:
            at_i, at_j = (
                (group * n_blocks + block) * stride + 2 * LANES * i,
                (group * n_blocks + block) * stride + 2 * LANES * j,
            )
            ai = load(spectra, at_i), load(spectra, at_i + LANES)
            aj = load(spectra, at_j), load(spectra, at_j + LANES)
            bi = load(spectra, at_i - stride), load(spectra, at_i - stride + LANES)
            bj = load(spectra, at_j - stride), load(spectra, at_j - stride + LANES)
            ii, jj = _plus_cross(ii, ai, bi), _plus_cross(jj, aj, bj)
            ij, ji = _plus_cross(ij, ai, bj), _plus_cross(ji, aj, bi)
            own = plus_product(own, _imaginary(ai, aj), _imaginary(bi, bj))
        accumulate(lanes, 0, plus_product(times(ii[0], jj[0]), ii[1], jj[1]), 1)
        accumulate(lanes, 0, plus_product(times(ij[0], ji[0]), ij[1], ji[1]), -1)
        accumulate(lanes, 0, own, -2)
    return lanes.sum() / (len(later) * (len(later) - 1))


@kernel
def _plus_cross(total: _Complex, a: _Complex, b: _Complex) -> _Complex:
    """total + a b*"""
    real = plus_product(plus_product(total[0], a[0], b[0]), a[1], b[1])
    return real, minus_product(plus_product(total[1], a[1], b[0]), a[0], b[1])


@kernel
def _imaginary(a: _Complex, b: _Complex) -> Any:
    """Im(a b*)"""
    return minus_product(times(a[1], b[0]), a[0], b[1])
