"""Graph measures of dense weights: (nodes, nodes) float64, symmetric, never negative, and zero on the diagonal.

A feature has under a millisecond for them. On 64 nodes, networkx takes 16 ms for communities and far more for
clustering, and scipy takes most of that millisecond for the paths.
"""

import numpy as np

from syncscope.core.jit import kernel

_LEAST_GAIN = 1e-12


def node_strength(weights: np.ndarray) -> np.ndarray:
    return weights.sum(axis=1)


def node_clustering(weights: np.ndarray) -> np.ndarray:
    neighbours = np.count_nonzero(weights, axis=1)
    roots = np.cbrt(weights / (weights.max() or 1))
    return _triangles(roots) / np.maximum(neighbours * (neighbours - 1), 1)


def node_efficiency(weights: np.ndarray) -> np.ndarray:
    """Each node's mean inverse distance to the others."""
    with np.errstate(divide="ignore", over="ignore"):
        distances = 1 / weights
    _shorten(distances)
    np.fill_diagonal(distances, np.inf)
    return (1 / distances).sum(axis=1) / (len(weights) - 1)


def partition(weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Each node's community, numbered in the order of the nodes, and the modularity. Without edges that is NaN."""
    labels = np.arange(len(weights))
    if not (total := weights.sum()):
        return labels, np.nan
    shares = weights.sum(axis=1) / total
    return labels, max(0.0, _louvain(weights / total - np.outer(shares, shares), labels))


@kernel
def _triangles(roots: np.ndarray) -> np.ndarray:
    count = len(roots)
    sums = np.zeros(count)
    for i in range(count):
        for j in range(i):
            shared = 0.0
            for k in range(count):
                shared += roots[i, k] * roots[j, k]
            sums[i] += roots[i, j] * shared
            sums[j] += roots[i, j] * shared
    return sums


@kernel
def _shorten(distances: np.ndarray) -> None:
    """Floyd and Warshall's shortest paths, in place."""
    for k in range(len(distances)):
        onward = distances[k].copy()
        for i in range(len(distances)):
            own, first = distances[i], distances[i, k]
            for j in range(len(onward)):
                way = first + onward[j]
                own[j] = way if way < own[j] else own[j]


@kernel
def _louvain(excess: np.ndarray, labels: np.ndarray) -> float:
    """Move nodes and whole communities in turn while that raises the excess within communities, and return it."""
    while True:
        count = _move(excess, labels)
        between = np.zeros((count, count))
        for i in range(len(excess)):
            for j in range(len(excess)):
                between[labels[i], labels[j]] += excess[i, j]
        merged = np.arange(count)
        if _move(between, merged) == count:
            return np.trace(between)
        for i in range(len(labels)):
            labels[i] = merged[labels[i]]


@kernel
def _move(excess: np.ndarray, labels: np.ndarray) -> int:
    """Give each node in turn its best community, until none moves. Returns how many there are, numbered afresh."""
    count, moved = len(labels), True
    pull = np.empty(count)
    while moved:
        moved = False
        for i in range(count):
            pull[:] = 0
            for j in range(count):
                pull[labels[j]] += excess[i, j]
            pull[labels[i]] -= excess[i, i]
            for label in range(count):
                if pull[label] > pull[labels[i]] + _LEAST_GAIN:
                    labels[i], moved = label, True
    numbers, used = np.full(count, -1), 0
    for i in range(count):
        if numbers[labels[i]] < 0:
            numbers[labels[i]], used = used, used + 1
        labels[i] = numbers[labels[i]]
    return used
