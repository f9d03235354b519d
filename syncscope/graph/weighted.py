"""Weighted graph measures of any matrix. The package's docstring says how one is read."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from syncscope.core.errors import InputError
from syncscope.core.network import Network
from syncscope.graph import kernels

_ROUNDING = 1e-5


def strength(values: ArrayLike | Network) -> np.ndarray:
    """Sum the weights of each node's edges.

    Parameters
    ----------
    values : array_like, shape (..., n_nodes, n_nodes), or Network
        The weights, read as `syncscope.graph` describes.

    Returns
    -------
    ndarray, shape (..., n_nodes)
        In the unit of the weights; NaN for a node that is left out.

    Examples
    --------
    >>> syncscope.graph.strength([[0, 0.5, 0.25], [0.5, 0, 0], [0.25, 0, 0]]).tolist()
    [0.75, 0.5, 0.25]
    """
    return _each(values, kernels.node_strength, per_node=True)


def clustering(values: ArrayLike | Network) -> np.ndarray:
    """Measure how strongly each node's neighbours are joined.

    This is the mean, over the pairs of its neighbours, of the geometric mean of the triangle's three weights.
    Weights are first divided by the largest, as networkx does.

    Parameters
    ----------
    values : array_like, shape (..., n_nodes, n_nodes), or Network
        The weights, read as `syncscope.graph` describes.

    Returns
    -------
    ndarray, shape (..., n_nodes)
        From 0 to 1; NaN for a node that is left out. Their `numpy.nanmean` is the network's coefficient.

    References
    ----------
    Onnela and others (2005), https://doi.org/10.1103/PhysRevE.71.065103

    Examples
    --------
    >>> syncscope.graph.clustering([[0, 1, 1], [1, 0, 0.125], [1, 0.125, 0]]).round(3).tolist()
    [0.5, 0.5, 0.5]
    """
    return _each(values, kernels.node_clustering, per_node=True)


def global_efficiency(values: ArrayLike | Network) -> Any:
    """Compute the mean inverse length of the shortest paths. An edge's length is one over its weight.

    Parameters
    ----------
    values : array_like, shape (..., n_nodes, n_nodes), or Network
        The weights, read as `syncscope.graph` describes.

    Returns
    -------
    float or ndarray, shape (...)
        In the unit of the weights. A stack of matrices gives an array.

    References
    ----------
    Latora and Marchiori (2001), https://doi.org/10.1103/PhysRevLett.87.198701

    Examples
    --------
    In a chain of three nodes, the paths have the lengths 1, 1 and 2.

    >>> round(syncscope.graph.global_efficiency([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), 3)
    0.833
    """
    return _each(values, lambda weights: kernels.node_efficiency(weights).mean())


def modularity(values: ArrayLike | Network) -> Any:
    """Compute Newman's Q: the share of the weight within the `communities`, less what the nodes' strengths predict.

    Parameters
    ----------
    values : array_like, shape (..., n_nodes, n_nodes), or Network
        The weights, read as `syncscope.graph` describes.

    Returns
    -------
    float or ndarray, shape (...)
        Under 1, and NaN without edges. A stack of matrices gives an array.

    References
    ----------
    Newman (2006), https://doi.org/10.1073/pnas.0601602103

    Examples
    --------
    >>> syncscope.graph.modularity([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])
    0.5
    """
    return _each(values, lambda weights: kernels.partition(weights)[1])


def communities(values: ArrayLike | Network) -> np.ndarray:
    """Divide the nodes into communities by the Louvain method, which comes near the best partition.

    Nodes are taken in their order, so the same matrix always gives the same answer.

    Parameters
    ----------
    values : array_like, shape (..., n_nodes, n_nodes), or Network
        The weights, read as `syncscope.graph` describes.

    Returns
    -------
    ndarray of int, shape (..., n_nodes)
        Each node's community, counted from 0, or -1 for a node that is left out.

    References
    ----------
    Blondel and others (2008), https://doi.org/10.1088/1742-5468/2008/10/P10008

    Examples
    --------
    >>> syncscope.graph.communities([[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]).tolist()
    [0, 0, 1, 1]
    """
    labels = _each(values, lambda weights: kernels.partition(weights)[0], per_node=True)
    return np.nan_to_num(labels, nan=-1).astype(int)


def _each(values: ArrayLike | Network, measure: Callable[[np.ndarray], Any], *, per_node: bool = False) -> Any:
    matrices = _checked(values)
    results = np.full(matrices.shape[: -1 if per_node else -2], np.nan)
    for index in np.ndindex(matrices.shape[:-2]):
        weights, kept = _weights(matrices[index])
        if kept.any():
            results[(*index, kept) if per_node else index] = measure(weights)
    return results if results.ndim else float(results)


def _checked(values: ArrayLike | Network) -> np.ndarray:
    if values is None:
        raise InputError("there is no network yet.", "`frame.networks[band]` says why, and for how long.")
    matrices = np.asarray(values.values if isinstance(values, Network) else values)
    if matrices.ndim < 2 or matrices.shape[-1] != matrices.shape[-2] or matrices.dtype.kind not in "fiub":
        raise InputError(
            f"an array of shape {matrices.shape} and type {matrices.dtype} is no graph.",
            "Give real values as (nodes, nodes), as `frame.values` does for a measure of coupling.",
        )
    return matrices


def _weights(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights among the nodes that are kept, and which those are."""
    values = matrix.astype(float)
    np.fill_diagonal(values, np.nan)
    if np.isinf(values).any():
        raise InputError("a graph cannot have an infinite weight.", "Use NaN for an edge that has no value.")
    values = np.where(np.isnan(values), values.T, values)
    kept = ~np.isnan(values).all(axis=1)
    values = values[np.ix_(kept, kept)]
    both, size = (values + values.T)[~np.isnan(values)], np.nanmax(np.abs(values), initial=0)
    # Edges that were masked out are 0 in both directions.
    masked = (values == 0) & (values.T == 0)
    shares = np.where(masked, 0.5, values)
    is_dpli = matrix.dtype.kind == "f" and np.nanmin(shares, initial=1) < 0.5
    is_dpli = is_dpli and np.allclose((shares + shares.T)[~np.isnan(values)], 1, 0, _ROUNDING)
    if is_dpli or np.allclose(both, 0, 0, _ROUNDING * size):
        values = np.abs(shares - 0.5 if is_dpli else values)
    values = np.fmax(values, 0)
    return (values + values.T) / 2, kept
