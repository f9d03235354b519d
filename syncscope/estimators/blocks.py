"""What is kept of one block of analytic signals, given as (samples, 2, nodes) float32 real and imaginary parts."""

from functools import cache
from typing import NamedTuple

import numpy as np

from syncscope.core.edges import edge_ends
from syncscope.core.simd import BLOCK, multiply, padded
from syncscope.estimators.block_correlation import Probes, probe, taper


class Block(NamedTuple):
    lags: np.ndarray
    """(edges,) float32: the imaginary coherency, positive if the row node leads, and NaN at invalid nodes."""
    valid: np.ndarray
    """(nodes,): finite throughout, and not all zero."""
    probes: Probes


def measure_block(signals: np.ndarray) -> Block:
    tapered, norms = _tapered(signals)
    unit = (tapered / norms).astype(np.float32)
    products = _product(unit[:, 1], unit[:, 0])
    lags = products - products.T
    return Block(lags.take(_upper_triangle(len(lags))), ~np.isnan(norms), probe(unit, lags))


def cross_spectrum(signals: np.ndarray) -> np.ndarray:
    """(nodes, nodes) complex64: the tapered mean of zᵢ zⱼ*, with NaN in the rows and columns of invalid nodes."""
    tapered, norms = _tapered(signals)
    tapered[:, :, np.isnan(norms)] = np.nan
    both, crossed = tapered.reshape(-1, len(norms)), _product(tapered[:, 1], tapered[:, 0])
    return (_product(both, both) + 1j * (crossed - crossed.T)) / np.float32(len(signals) / 2)


def _tapered(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tapered block, and each node's norm in it, which is NaN if the node is invalid."""
    tapered = signals * taper(len(signals))[:, None, None]
    norms = np.sqrt(np.square(tapered, dtype=float).sum(axis=(0, 1)))
    return tapered, np.where(np.isfinite(norms) & (norms > 0), norms, np.nan)


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left.T @ right for two of (samples, nodes), with the same bits however many threads BLAS has."""
    depth, n_nodes = left.shape
    rows, columns = (
        np.zeros((padded(n_nodes, 2), depth), np.float32),
        np.zeros((depth, padded(n_nodes, BLOCK)), np.float32),
    )
    rows[:n_nodes], columns[:, :n_nodes] = left.T, right
    out = np.empty((len(rows) // 2, 2, n_nodes), np.float32)
    multiply(rows.reshape(-1, 2, depth), columns, 0, 0, out)
    return out.reshape(-1, n_nodes)[:n_nodes]


@cache
def _upper_triangle(n_nodes: int) -> np.ndarray:
    rows, columns = edge_ends("antisymmetric", n_nodes)
    return rows * n_nodes + columns
