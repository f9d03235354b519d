"""Summaries of the edges that were found. `significant` is boolean (nodes, nodes), as `Frame.significant` gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

_DAMPING = 0.85
_LEAST_BUNDLE = 4
_LEAST_LIKENESS = 0.15
_MATCHED_TARGETS = 100


def degree(significant: np.ndarray) -> np.ndarray:
    """How many other nodes each node is joined to, in either direction."""
    return _undirected(significant).sum(axis=1)


def pagerank(significant: np.ndarray) -> np.ndarray:
    """Each node's share of a random walk along the edges, from row to column; sums to 1."""
    links = np.array(significant, float)
    np.fill_diagonal(links, 0)
    out = links.sum(axis=1, keepdims=True)
    steps = np.where(out > 0, links / np.maximum(out, 1), 1 / len(links))
    return np.linalg.solve(np.eye(len(links)) - _DAMPING * steps.T, np.full(len(links), (1 - _DAMPING) / len(links)))


def bundles(significant: np.ndarray, leakage: np.ndarray) -> list[np.ndarray]:
    """Hyperedges: groups of edges that leakage could make out of one (Hirvonen and others, 2018).

    Groups of under four edges are dropped. Each of the others is returned as the (edges, 2) nodes
    of its more central half, the most central first; the largest group comes first.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    links = _undirected(significant)
    edges = np.argwhere(np.triu(links))
    if len(edges) < _LEAST_BUNDLE:
        return []
    fidelity = np.sqrt(np.diagonal(leakage))
    near = np.minimum((leakage + leakage.T) / 2 / np.outer(fidelity, fidelity), 1)
    first, second = edges.T
    straight = near[np.ix_(first, first)] * near[np.ix_(second, second)]
    crossed = near[np.ix_(first, second)] * near[np.ix_(second, first)]
    distances = 1 - np.maximum(straight, crossed)[np.triu_indices(len(edges), 1)]
    labels = fcluster(linkage(distances, "average"), 1 - _LEAST_LIKENESS, "distance")
    centrality = pagerank(links)[edges].sum(axis=1)
    groups = sorted((np.flatnonzero(labels == label) for label in np.unique(labels)), key=len, reverse=True)
    return [
        edges[group[np.argsort(-centrality[group], kind="stable")[: (len(group) + 1) // 2]]]
        for group in groups
        if len(group) >= _LEAST_BUNDLE
    ]


@dataclass(frozen=True)
class SystemDensity:
    names: tuple[str, ...]
    density: np.ndarray
    """(systems, systems): the share of significant edges within and between them."""
    p: np.ndarray
    """How often a shuffled graph is as dense there; not corrected for the number of pairs."""


def system_density(
    significant: np.ndarray,
    systems: Mapping[str, Sequence[int]],
    tested: np.ndarray | None = None,
    shuffles: int = 999,
    seed: int = 0,
) -> SystemDensity:
    """`systems` maps names to nodes, as `layout.regions` does. A shuffle deals the edges out anew among `tested`."""
    possible = np.ones_like(significant, bool) if tested is None else tested
    rows, columns = np.nonzero(np.triu(_undirected(possible)))
    member = np.array([np.isin(np.arange(len(significant)), nodes) for nodes in systems.values()])
    inside = member[:, None, rows] & member[None, :, columns]
    inside = (inside | inside.transpose(1, 0, 2)).astype(np.float32)
    found = _undirected(significant)[rows, columns].astype(np.float32)
    counts, random = inside @ found, np.random.default_rng(seed)
    reached = sum((inside @ random.permutation(found) >= counts).astype(int) for _ in range(shuffles))
    sizes = np.where(inside.any(axis=2), inside.sum(axis=2), np.nan)
    return SystemDensity(
        tuple(systems), counts / sizes, np.where(np.isnan(sizes), np.nan, (1 + reached) / (1 + shuffles))
    )


def distance_z(
    values: np.ndarray, positions: np.ndarray, seed: int, targets: Sequence[int] | None = None
) -> np.ndarray:
    """Each of a seed's edges as a z-score among its edges of most similar length (Mehrkanoon and others, 2014).

    These are the 100 nearest in length, or a quarter of the nodes in a small network. What is left
    of the trend with distance among them is taken out. With `targets`, the others stay NaN.
    """
    distances = np.linalg.norm(positions - positions[seed], axis=1)
    row = np.asarray(values[seed], float)
    usable = np.flatnonzero(np.isfinite(row + distances) & (np.arange(len(row)) != seed))
    count = min(_MATCHED_TARGETS, max(8, len(usable) // 4))
    scores = np.full(len(row), np.nan)
    wanted = usable if targets is None else np.intersect1d(usable, targets)
    for target in wanted if len(usable) > count else ():
        others = usable[usable != target]
        matched = others[np.argsort(np.abs(distances[others] - distances[target]))[:count]]
        design = np.c_[np.ones(count), distances[matched] - distances[target]]
        fit = np.linalg.lstsq(design, row[matched])[0]
        spread = np.std(row[matched] - design @ fit, ddof=2)
        scores[target] = (row[target] - fit[0]) / spread if spread > 0 else np.nan
    return scores


def _undirected(significant: np.ndarray) -> np.ndarray:
    links = np.asarray(significant, bool)
    return (links | links.T) & ~np.eye(len(links), dtype=bool)
