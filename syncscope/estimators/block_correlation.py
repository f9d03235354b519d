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
from syncscope.core.jit import lean_kernel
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
    """(groups of frequencies, 1, probes, 2, LANES) real and imaginary parts, to be joined along the second axis."""
    powers: np.ndarray
    """(groups of frequencies,)"""


@cache
def probed_nodes(n_nodes: int) -> np.ndarray:
    count = min(n_nodes, _PROBES)
    return np.arange(count) * (n_nodes - 1) // (count - 1)


def probe(unit: np.ndarray, lags: np.ndarray) -> Probes:
    """From a tapered block of (2, samples, probes), each of unit norm or NaN, and its (probes, probes) lags."""
    _, length, count = unit.shape
    signals = np.zeros((padded(2 * length), count), np.complex64)
    signals.real[:length], signals.imag[:length] = unit * _scale(length)
    signals[:, np.isnan(lags.diagonal())] = 0
    spectra = fft.fft(signals, axis=0, overwrite_x=True).view(np.float32)
    grouped = spectra.reshape(-1, 1, LANES, count, 2).transpose(0, 1, 3, 4, 2).copy()
    return Probes(lags, grouped, np.square(grouped).reshape(len(grouped), -1).sum(axis=1))


def probe_bytes(length: int, n_nodes: int) -> int:
    """What `Probes` takes for a block of so many samples."""
    return (8 * padded(2 * length) + 4 * (count := min(n_nodes, _PROBES))) * count


def block_correlation(blocks: Sequence[Probes]) -> float:
    """The correlation between neighbouring blocks' imaginary coherencies, as a mean over edges.

    The estimate is noisy, and may be negative. It is 0 if no edge has enough valid neighbours.
    """
    lags, spectra, powers = zip(*blocks, strict=True)
    power = np.add.reduce(powers)
    in_band = (power > _STOP_BAND / len(power) * power.sum()).nonzero()[0]
    first, second = edge_ends("antisymmetric", len(lags[0]))
    follows, weights, lanes = np.empty((len(first), len(lags)), bool), np.empty(len(first)), np.zeros(LANES)
    n_edges = _weigh(np.array(lags), first, second, follows, weights)
    _covariances(np.concatenate(spectra, axis=1), in_band, first, second, follows, weights, lanes)
    return float(lanes.sum() / max(n_edges, 1))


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


@lean_kernel
def _weigh(lags: np.ndarray, first: np.ndarray, second: np.ndarray, follows: np.ndarray, weights: np.ndarray) -> int:
    """Mark each edge's valid blocks that follow a valid one, and find what makes its Bartlett's sum a correlation.

    An edge that cannot tell gets no weight. Returns how many can.
    """
    n_edges = 0
    for edge in range(len(first)):
        n_valid, n_later, squares, was_valid = 0, 0, 0.0, False
        for block in range(len(lags)):
            lag = lags[block, first[edge], second[edge]]
            follows[edge, block], was_valid = was_valid and lag == lag, lag == lag
            n_later += follows[edge, block]
            if was_valid:
                n_valid, squares = n_valid + 1, squares + lag * lag
        weights[edge] = 0
        if n_later > 2 and squares > n_valid * ROUNDING * ROUNDING:
            weights[edge] = n_valid / (squares * n_later * (n_later - 1))
            n_edges += 1
    return n_edges


@lean_kernel
def _covariances(
    spectra: np.ndarray,
    groups: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    follows: np.ndarray,
    weights: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Add each edge's Bartlett's sum to `lanes`, from the blocks in `follows` and the one before each.

    With A and B the spectra of two such blocks, the mean of Aᵢ Bⱼ* is the transform of Rᵢⱼ. A product
    of two means holds each term's product with itself. Lasting coupling is all in those, so they are taken out.
    """
    n_blocks, stride = spectra.shape[1], spectra.shape[2] * 2 * LANES
    for group in groups:
        for edge in range(len(first)):
            own = zeros(spectra)
            ii = jj = ij = ji = own, own
            for block in range(1, n_blocks):
                if not follows[edge, block]:
                    continue
                start = (group * n_blocks + block - 1) * stride
                i, j = start + 2 * LANES * first[edge], start + 2 * LANES * second[edge]
                bi, bj = (load(spectra, i), load(spectra, i + LANES)), (load(spectra, j), load(spectra, j + LANES))
                i, j = i + stride, j + stride
                ai, aj = (load(spectra, i), load(spectra, i + LANES)), (load(spectra, j), load(spectra, j + LANES))
                ii, jj = _plus_cross(ii, ai, bi), _plus_cross(jj, aj, bj)
                ij, ji = _plus_cross(ij, ai, bj), _plus_cross(ji, aj, bi)
                own = plus_product(own, _imaginary(ai, aj), _imaginary(bi, bj))
            accumulate(lanes, 0, plus_product(times(ii[0], jj[0]), ii[1], jj[1]), weights[edge])
            accumulate(lanes, 0, plus_product(times(ij[0], ji[0]), ij[1], ji[1]), -weights[edge])
            accumulate(lanes, 0, own, -2 * weights[edge])


@lean_kernel
def _plus_cross(total: _Complex, a: _Complex, b: _Complex) -> _Complex:
    """total + a b*"""
    real = plus_product(plus_product(total[0], a[0], b[0]), a[1], b[1])
    return real, minus_product(plus_product(total[1], a[1], b[0]), a[0], b[1])


@lean_kernel
def _imaginary(a: _Complex, b: _Complex) -> Any:
    """Im(a b*)"""
    return minus_product(times(a[1], b[0]), a[0], b[1])
