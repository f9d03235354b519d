"""Edge vectors, the compact form in which matrices are computed, sent and stored."""

from functools import cache

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.measures import MEASURES, Symmetry, chance_of

_TILE = 32


@cache
def edge_ends(symmetry: Symmetry, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Row and column of each entry of an edge vector.

    The order is the upper triangle by rows, the whole matrix by rows if directed, or the diagonal
    for a measure of single nodes.
    """
    if symmetry == "node":
        return np.arange(n_nodes), np.arange(n_nodes)
    if symmetry == "directed":
        return np.divmod(np.arange(n_nodes**2), n_nodes)
    rows, columns = np.triu_indices(n_nodes, 1)
    return rows, columns


def edge_index(symmetry: Symmetry, n_nodes: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Where the edges between these nodes are in an edge vector."""
    if symmetry == "node":
        return rows
    if symmetry == "directed":
        return rows * n_nodes + columns
    low, high = np.minimum(rows, columns), np.maximum(rows, columns)
    return low * n_nodes - low * (low + 1) // 2 + high - low - 1


def edge_sizes(edges: np.ndarray, symmetry: Symmetry, chance: float = 0.0) -> np.ndarray:
    """What to average over edges. An antisymmetric one counts by its size, since the nodes' order gives its sign."""
    return np.abs(edges - chance) if symmetry == "antisymmetric" else edges


def strengths(edges: np.ndarray, measure: str) -> np.ndarray:
    """What to rank and test edges by: for a signed measure, how far they are from chance on either side."""
    return edges if measure in MEASURES and not MEASURES[measure].signed else np.abs(edges - chance_of(measure))


def turned(edges: np.ndarray, signs: np.ndarray, chance: float = 0.0) -> np.ndarray:
    """Antisymmetric edges as seen from their other end, where `signs` is −1."""
    return np.where(signs < 0, 2 * chance - edges, edges)


def to_matrix(
    edges: np.ndarray, symmetry: Symmetry, n_nodes: int, *, signed: bool = False, chance: float = 0.0
) -> np.ndarray:
    """Spread (..., edges) over a new (..., nodes, nodes), or (..., nodes) for a node measure.

    An undirected diagonal is NaN, or False. `signed` mirrors an antisymmetric lower triangle about `chance`.
    """
    if symmetry == "node":
        return edges.copy()
    shape = (*edges.shape[:-1], n_nodes, n_nodes)
    if symmetry == "directed":
        return edges.reshape(shape).copy()
    if edges.dtype == bool:
        return to_matrix(edges.astype(np.float32), symmetry, n_nodes) == 1
    matrix = np.empty(shape, edges.dtype)
    _spread(edges.ravel(), n_nodes, -1 if signed and symmetry == "antisymmetric" else 1, matrix.ravel())
    if signed and chance:
        matrix += np.tri(n_nodes, k=-1, dtype=matrix.dtype) * (2 * chance)
    return matrix


@kernel
def _spread(edges: np.ndarray, n_nodes: int, sign: int, cells: np.ndarray) -> None:
    n, one, edge, factor = np.uint64(n_nodes), np.uint64(1), np.uint64(0), cells.dtype.type(sign)
    for start in range(np.uint64(0), np.uint64(len(cells)), n * n):
        for i in range(n):
            cells[start + i * n + i] = np.nan
            for k in range(n - i - one):
                cells[start + i * n + i + one + k] = edges[edge + k]
            edge += n - i - one
        # Mirrored a strip of columns at a time, so that what is read stays in the cache.
        for strip in range(np.uint64(0), n, np.uint64(_TILE)):
            for i in range(strip + one, n):
                for j in range(strip, np.minimum(strip + np.uint64(_TILE), i)):
                    cells[start + i * n + j] = factor * cells[start + j * n + i]
