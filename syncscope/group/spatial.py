"""Analyses that rest on where the nodes are."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

from syncscope import graph
from syncscope.core.edges import strengths, to_matrix
from syncscope.core.errors import InputError

INTERACTION_METRES = 0.028
_LEAST_SEPARATION = 0.02
_MOST_INTERACTIONS = 5000
_HEAVIEST_SHARE = 0.02


def homologous_test(values: xr.DataArray) -> xr.Dataset:
    """Test whether mirror-image nodes are more coupled than others at their distance.

    Leakage across the midline raises it too.

    Parameters
    ----------
    values : xarray.DataArray, shape (n_people, n_bands, n_times, n_edges)
        From `stack`, of twelve or more nodes with positions. It is averaged over time.

    Returns
    -------
    xarray.Dataset
        ``z`` over ``person, band, pair`` is each pair's z-score among the edges of its length. ``t`` and the one-sided,
        uncorrected ``p`` are across people, and ``overall_p`` is for the mean of all pairs.

    References
    ----------
    Mehrkanoon and others (2014), https://doi.org/10.1089/brain.2014.0280

    Examples
    --------
    Eight made-up people with 24 nodes on a grid, in whom each node is coupled with its mirror image:

    >>> import xarray
    >>> rng, names = np.random.default_rng(0), [f"n{k}" for k in range(24)]
    >>> places = 0.03 * np.array([(x, y, 0) for y in range(6) for x in (-1.5, -0.5, 0.5, 1.5)])
    >>> mirrored = np.kron(np.eye(6), np.eye(4)[::-1])
    >>> about = {"band": ["alpha"], "time": [0.0], "source": names, "target": names}
    >>> people = {
    ...     name: xarray.DataArray(rng.uniform(0, 0.2, (1, 1, 24, 24)) + 0.3 * mirrored, about)
    ...     .to_dataset(name="plv")
    ...     .assign_coords(position=(("source", "axis"), places))
    ...     for name in "abcdefgh"
    ... }
    >>> result = syncscope.group.homologous_test(syncscope.group.stack(people, lambda own: own["plv"]))
    >>> print(result.sizes["pair"], result["overall_p"].item() < 0.001)
    12 True
    """
    nodes = values.attrs["nodes"]
    positions, names = _positions(nodes), nodes["source"].values
    distances = np.linalg.norm(positions[:, None] * [-1, 1, 1] - positions, axis=2)
    mirror = np.argmin(np.nan_to_num(distances, nan=np.inf), axis=1)
    pairs = [
        (a, b) for a, b in enumerate(mirror) if mirror[b] == a and positions[b, 0] - positions[a, 0] > _LEAST_SEPARATION
    ]
    if not pairs or len(names) < 12:
        raise InputError("there are too few nodes on the two sides to compare.", "Use a full cap, or --source.")
    matrices = to_matrix(
        strengths(values.values.mean(axis=2), values.attrs.get("measure", "")), values.attrs["symmetry"], len(names)
    )
    z = np.empty((*matrices.shape[:2], len(pairs)))
    for cell in np.ndindex(*z.shape[:2]):
        z[cell] = [
            np.mean([graph.distance_z(matrices[cell], positions, s, [t])[t] for s, t in ((a, b), (b, a))])
            for a, b in pairs
        ]
    known = ~np.isnan(z).all(axis=(0, 1))
    each, overall = (stats.ttest_1samp(item, 0, alternative="greater") for item in (z, z[..., known].mean(axis=2)))
    return xr.Dataset(
        {
            "z": (("person", "band", "pair"), z),
            "t": (("band", "pair"), each.statistic),
            "p": (("band", "pair"), each.pvalue),
            "overall_p": ("band", overall.pvalue),
        },
        {
            "person": values["person"].values,
            "band": values["band"].values,
            "pair": [f"{names[a]}/{names[b]}" for a, b in pairs],
        },
    )


def coupling_modes(
    envelope: xr.DataArray, phase: xr.DataArray, seed: int = 0, *, positions: np.ndarray | None = None
) -> xr.Dataset:
    """Split envelope correlation and log PLV into two independent components over edges: leakage and coupling.

    Leakage falls with distance, so the component whose heaviest edges are shorter is named leakage. Without
    positions the names are a guess, which true coupling can turn round: leakage is then the component that moves
    both measures most alike.

    Parameters
    ----------
    envelope, phase : xarray.DataArray, shape (n_nodes, n_nodes)
        A band's ``aec`` and ``plv`` over ``source, target``, or any other one shape. NaN is left out.
    seed : int, optional
        Fixes the start of FastICA.
    positions : ndarray, shape (n_nodes, 3), optional
        The nodes', in metres.

    Returns
    -------
    xarray.Dataset
        For each ``mode``: each edge's ``weight``, its ``direction`` in the two measures, and its ``reach``, the mean
        length in metres of its heaviest 2% of edges. All is NaN if no two components stand apart.

    References
    ----------
    Mehrkanoon and others (2014), https://doi.org/10.1089/brain.2014.0280

    Examples
    --------
    >>> import xarray
    >>> both, envelopes_only = np.random.default_rng(0).exponential(0.1, (2, 30, 30))
    >>> envelope = xarray.DataArray(both + envelopes_only, dims=("source", "target"))
    >>> modes = syncscope.group.coupling_modes(envelope, envelope.copy(data=0.2 * np.exp(both)))
    >>> weights = modes["weight"].sel(mode="leakage").values
    >>> print(np.corrcoef(weights.ravel(), both.ravel())[0, 1] > 0.95)
    True
    """
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    pairs = np.c_[envelope.values.ravel(), np.log(np.maximum(phase.values.ravel(), 1e-6))].astype(float)
    known = np.isfinite(pairs).all(axis=1)
    if known.sum() < 20:
        raise InputError("there are too few valid edges to decompose.", "Use more nodes.")
    ica = FastICA(2, whiten="unit-variance", max_iter=2000, tol=1e-3, random_state=seed % 2**32)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        sources = ica.fit_transform(stats.zscore(pairs[known]))
    turned = np.where(stats.skew(sources) < 0, -1, 1)
    directions = (ica.mixing_ * turned / np.linalg.norm(ica.mixing_, axis=0)).T
    weights = np.full((2, len(pairs)), np.nan, np.float32)
    weights[:, known] = (sources * turned).T
    reach = _reach(weights, envelope, positions)
    order = np.argsort(-directions.prod(axis=1) if np.isnan(reach).any() else reach)
    return xr.Dataset(
        {
            "weight": (("mode", *envelope.dims), weights[order].reshape(2, *envelope.shape)),
            "direction": (("mode", "measure"), directions[order]),
            "reach": ("mode", reach[order]),
        },
        {
            "mode": ["leakage", "coupling"],
            "measure": ["aec", "log_plv"],
            **{name: envelope[name].values for name in envelope.dims},
        },
    ).where(ica.n_iter_ < ica.max_iter)


def _reach(weights: np.ndarray, like: xr.DataArray, positions: np.ndarray | None) -> np.ndarray:
    if positions is None:
        return np.full(len(weights), np.nan)
    lengths = xr.DataArray(squareform(pdist(positions)), dims=("source", "target"))
    flat = lengths.broadcast_like(like).transpose(*like.dims).values.ravel()
    if not (known := np.isfinite(flat) & np.isfinite(weights[0])).any():
        return np.full(len(weights), np.nan)
    heaviest = np.argsort(-weights[:, known], axis=1)[:, : max(2, round(_HEAVIEST_SHARE * known.sum()))]
    return flat[known][heaviest].mean(axis=1)


def group_interactions(people: Mapping[str, xr.DataArray], alpha: float = 0.05) -> xr.Dataset:
    """Group people's significant directed edges whose sources, and whose targets, lie within 2.8 cm.

    People may have different electrodes.

    Parameters
    ----------
    people : mapping of str to xarray.DataArray, shape (n_bands, n_nodes, n_nodes)
        Each person's corrected p-values over ``band, source, target``. The attribute ``positions`` holds that
        person's nodes' places in metres, with shape (n_nodes, 3).
    alpha : float, optional
        An edge counts if its p is at most this.

    Returns
    -------
    xarray.Dataset
        One row an ``interaction``: ``who``, ``frequencies``, ``from``, ``to``, ``p``, its ``group``, and how many
        ``people`` share that. Groups are numbered from 1, the most shared first.

    References
    ----------
    Darvas and others (2009), *Nonlinear phase–phase cross-frequency coupling mediates communication between distant
    sites in human neocortex*.

    Examples
    --------
    Two people whose electrodes lie 1 cm apart:

    >>> import xarray
    >>> about = {"band": ["alpha+beta"], "source": ["a", "b"], "target": ["a", "b"]}
    >>> p, places = xarray.DataArray([[[1, 0.01], [1, 1]]], about), np.array([[0, 0, 0], [0.06, 0, 0]])
    >>> people = {"one": p.assign_attrs(positions=places), "two": p.assign_attrs(positions=places + [0, 0.01, 0])}
    >>> syncscope.group.group_interactions(people)["people"].values.tolist()
    [2, 2]
    """
    rows: list[tuple[Any, ...]] = []
    for person, p in people.items():
        positions = p.attrs["positions"]
        for band, source, target in np.argwhere(p.transpose("band", "source", "target").values <= alpha):
            names = (
                str(p[axis].values[index]) for axis, index in (("band", band), ("source", source), ("target", target))
            )
            rows.append((person, *names, float(p.values[band, source, target]), positions[source], positions[target]))
    if len(rows) > _MOST_INTERACTIONS or not all(np.isfinite(row[5:]).all() for row in rows):
        raise InputError(
            f"{len(rows)} interactions are too many to group, or some have no position.",
            "Lower --alpha, or give --montage.",
        )
    labels = np.ones(len(rows), int)
    if len(rows) > 1:
        distances = np.maximum(*(pdist(np.array([row[end] for row in rows])) for end in (5, 6)))
        labels = fcluster(linkage(distances, "complete"), INTERACTION_METRES, "distance")
    sharing = {
        label: len({row[0] for row, own in zip(rows, labels, strict=True) if own == label}) for label in set(labels)
    }
    numbers = {label: k + 1 for k, label in enumerate(sorted(sharing, key=lambda label: (-sharing[label], label)))}
    columns = {
        name: np.array([row[k] for row in rows], str) for k, name in enumerate(("who", "frequencies", "from", "to"))
    }
    columns |= {
        "p": np.array([row[4] for row in rows], float),
        "group": np.array([numbers[label] for label in labels], int),
    }
    columns["people"] = np.array([sharing[label] for label in labels], int)
    return xr.Dataset({name: ("interaction", column) for name, column in columns.items()}).sortby("group")


def _positions(nodes: xr.Dataset) -> np.ndarray:
    if np.isnan(nodes["position"].values).all():
        raise InputError("the nodes have no positions.", "Run `syncscope trials` with --montage or 10-20 labels.")
    return nodes["position"].values
