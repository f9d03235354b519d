"""Summaries of the edges that were found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

_DAMPING = 0.85
_LEAST_BUNDLE = 4
_LEAST_LIKENESS = 0.15
_MATCHED_TARGETS = 100


def degree(significant: np.ndarray) -> np.ndarray:
    """Count the other nodes that each node is joined to, in either direction.

    Parameters
    ----------
    significant : ndarray of bool, shape (n_nodes, n_nodes)
        The edges, as `syncscope.Frame.significant` gives them.

    Returns
    -------
    ndarray of int, shape (n_nodes,)
        The counts.

    Examples
    --------
    >>> network = syncscope.load("runs/task").network("alpha")
    >>> dict(zip(network.layout.nodes, syncscope.graph.degree(network.significant).tolist()))
    {'F3': 0, 'F4': 0, 'C3': 1, 'Cz': 0, 'C4': 1, 'P3': 0, 'Pz': 0, 'P4': 0}
    """
    return _undirected(significant).sum(axis=1)


def pagerank(significant: np.ndarray) -> np.ndarray:
    """Compute each node's share of a random walk along the edges, from row to column, with a damping of 0.85.

    Parameters
    ----------
    significant : ndarray of bool, shape (n_nodes, n_nodes)
        The edges, as `syncscope.Frame.significant` gives them.

    Returns
    -------
    ndarray, shape (n_nodes,)
        The shares, which sum to 1.

    Examples
    --------
    >>> star = np.zeros((4, 4), bool)
    >>> star[0, 1:] = star[1:, 0] = True
    >>> print(syncscope.graph.pagerank(star).round(2))
    [0.48 0.17 0.17 0.17]
    """
    links = np.array(significant, float)
    np.fill_diagonal(links, 0)
    out = links.sum(axis=1, keepdims=True)
    steps = np.where(out > 0, links / np.maximum(out, 1), 1 / len(links))
    return np.linalg.solve(np.eye(len(links)) - _DAMPING * steps.T, np.full(len(links), (1 - _DAMPING) / len(links)))


def bundles(significant: np.ndarray, leakage: np.ndarray) -> list[np.ndarray]:
    """Group the edges that leakage could make out of one into hyperedges. Groups of under four edges are dropped.

    Parameters
    ----------
    significant : ndarray of bool, shape (n_nodes, n_nodes)
        The edges, as `syncscope.Frame.significant` gives them.
    leakage : ndarray, shape (n_nodes, n_nodes)
        ``layout.leakage`` of an analysis in source space.

    Returns
    -------
    list of ndarray of int, shape (n_edges, 2)
        For each group, the largest first, the nodes of its more central half of edges, the most central first.

    References
    ----------
    Hirvonen and others (2018), https://doi.org/10.1162/netn_a_00039

    Examples
    --------
    Six nodes leak into each other in twos. Four edges between two such pairs are one finding, and a lone edge is none.

    >>> leakage = np.kron(np.eye(3), [[1, 0.8], [0.8, 1]])
    >>> significant = np.zeros((6, 6), bool)
    >>> significant[:2, 2:4] = significant[4, 5] = True
    >>> (bundle,) = syncscope.graph.bundles(significant, leakage)
    >>> print((bundle // 2).tolist())  # the pairs that its edges join
    [[0, 1], [0, 1]]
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
    """What `system_density` returns.

    Attributes
    ----------
    names : tuple of str
        The systems, in the order of the rows and columns.
    density : ndarray, shape (n_systems, n_systems)
        The share of significant edges within and between them; NaN where none was tested.
    p : ndarray, shape (n_systems, n_systems)
        How often a shuffled graph is as dense there. It is not corrected for the number of pairs.
    """

    names: tuple[str, ...]
    density: np.ndarray
    p: np.ndarray


def system_density(
    significant: np.ndarray,
    systems: Mapping[str, Sequence[int]],
    tested: np.ndarray | None = None,
    shuffles: int = 999,
    seed: int = 0,
) -> SystemDensity:
    """Test the density of edges within and between systems of nodes, against shuffled graphs.

    Parameters
    ----------
    significant : ndarray of bool, shape (n_nodes, n_nodes)
        The edges, as `syncscope.Frame.significant` gives them.
    systems : mapping of str to sequence of int
        The indices of each system's nodes, as in ``layout.regions``.
    tested : ndarray of bool, shape (n_nodes, n_nodes), optional
        The edges that could have been found, among which a shuffle deals the found ones out anew. By default, all.
    shuffles : int, optional
        How many graphs are drawn.
    seed : int, optional
        Of the random numbers.

    Returns
    -------
    SystemDensity
        The densities and their p-values.

    References
    ----------
    Hirvonen and others (2018), https://doi.org/10.1162/netn_a_00039

    Examples
    --------
    >>> significant = np.zeros((8, 8), bool)
    >>> significant[:4, :4] = True
    >>> found = syncscope.graph.system_density(significant, {"front": [0, 1, 2, 3], "back": [4, 5, 6, 7]})
    >>> found.density.tolist(), (found.p < 0.05).tolist()
    ([[1.0, 0.0], [0.0, 0.0]], [[True, False], [False, False]])
    """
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
    """Score each of a seed's edges among its edges of most similar length.

    These are the 100 nearest in length, or a quarter of the nodes in a small network, but at least 8. What is left of
    the trend with distance among them is taken out.

    Parameters
    ----------
    values : ndarray, shape (n_nodes, n_nodes)
        A measure of coupling.
    positions : ndarray, shape (n_nodes, 3)
        The nodes' places, such as ``layout.positions`` in metres.
    seed : int
        The index of the node whose edges are scored.
    targets : sequence of int, optional
        The only nodes to score. By default, all.

    Returns
    -------
    ndarray, shape (n_nodes,)
        z-scores; NaN for the seed, for nodes that were not scored, and throughout with under ten nodes.

    References
    ----------
    Mehrkanoon and others (2014), https://doi.org/10.1089/brain.2014.0280

    Examples
    --------
    Coupling falls with distance, but the edge from node 0 to node 40 is too strong for its length.

    >>> rng = np.random.default_rng(0)
    >>> positions = rng.uniform(-0.07, 0.07, (60, 3))
    >>> values = 1 - 4 * np.linalg.norm(positions[:, None] - positions, axis=2) + rng.normal(0, 0.01, (60, 60))
    >>> values[0, 40] += 0.1
    >>> print(np.nanargmax(syncscope.graph.distance_z(values, positions, seed=0)))
    40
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
