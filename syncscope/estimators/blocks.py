"""What is kept of one block of analytic signals, given as (samples, 2, nodes) float32 real and imaginary parts."""

import math
from typing import NamedTuple

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.simd import BLOCK, multiply, padded
from syncscope.estimators.block_correlation import Probes, probe, probed_nodes, taper


class Block(NamedTuple):
    lags: np.ndarray
    """(edges,) float32: the imaginary coherency, positive if the row node leads, and NaN at invalid nodes."""
    valid: np.ndarray
    """(nodes,): finite throughout, and not all zero."""
    probes: Probes


def measure_block(signals: np.ndarray) -> Block:
    n_nodes = signals.shape[2]
    unit, norms = _unit(signals)
    products, lags = _product(unit[1], unit[0], n_nodes), np.empty(n_nodes * (n_nodes - 1) // 2, np.float32)
    _less_transposed(products, lags)
    among = products[(nodes := probed_nodes(n_nodes))[:, None], nodes]
    return Block(lags, ~np.isnan(norms), probe(unit[:, :, nodes], among - among.T))


def cross_spectrum(signals: np.ndarray) -> np.ndarray:
    """(nodes, nodes) complex64: the tapered mean of zᵢ zⱼ*, with NaN in the rows and columns of invalid nodes."""
    length, _, n_nodes = signals.shape
    unit, norms = _unit(signals)
    both, crossed = unit.reshape(2 * length, -1), _product(unit[1], unit[0], n_nodes)
    spectrum, sizes = np.empty((n_nodes, n_nodes), np.complex64), (norms / math.sqrt(length / 2)).astype(np.float32)
    scales = np.outer(sizes, sizes)
    spectrum.real, spectrum.imag = _product(both, both, n_nodes) * scales, (crossed - crossed.T) * scales
    return spectrum


def _unit(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tapered block as (2, samples, padded nodes) of unit norm, and those norms. An invalid node is NaN in both."""
    length, _, n_nodes = signals.shape
    unit, norms = np.zeros((2, length, padded(n_nodes, BLOCK)), np.float32), np.zeros(n_nodes)
    _normalise(np.ascontiguousarray(signals, np.float32), taper(length), unit, norms, np.empty(n_nodes))
    return unit, norms


def _product(left: np.ndarray, right: np.ndarray, n_nodes: int) -> np.ndarray:
    """left.T @ right for two of (samples, padded nodes), with the same bits however many threads BLAS has."""
    rows = np.ascontiguousarray(left[:, : padded(n_nodes, 2)].T)
    out = np.empty((len(rows) // 2, 2, n_nodes), np.float32)
    multiply(rows.reshape(len(out), 2, -1), right, 0, 0, out)
    return out.reshape(-1, n_nodes)[:n_nodes]


@lean_kernel
def _normalise(
    signals: np.ndarray, window: np.ndarray, unit: np.ndarray, norms: np.ndarray, factors: np.ndarray
) -> None:
    length, _, n_nodes = signals.shape
    for t in range(length):
        weight = np.float64(window[t])
        for node in range(n_nodes):
            real, imaginary = weight * signals[t, 0, node], weight * signals[t, 1, node]
            norms[node] += real * real + imaginary * imaginary
    for node in range(n_nodes):
        norms[node] = math.sqrt(norms[node]) if 0 < norms[node] < np.inf else np.nan
        factors[node] = 1 / norms[node]
    for part in range(2):
        for t in range(length):
            weight = np.float64(window[t])
            for node in range(n_nodes):
                unit[part, t, node] = weight * signals[t, part, node] * factors[node]


@lean_kernel
def _less_transposed(square: np.ndarray, edges: np.ndarray) -> None:
    """The upper triangle of square - square.T, by rows."""
    n, edge = np.uint64(len(square)), np.uint64(0)
    for i in range(n):
        for j in range(i + np.uint64(1), n):
            edges[edge] = square[i, j] - square[j, i]
            edge += np.uint64(1)
