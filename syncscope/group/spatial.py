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
    """Are mirror-image nodes more coupled than others at their distance? (Mehrkanoon and others, 2014)

    `values` is `stack`ed, and averaged over time. `z` is each person's distance-matched z-score of
    each pair. `t` and the one-sided, uncorrected `p` are across people; `overall_p` is for all pairs' mean.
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
    """Two independent components of envelope correlation against log PLV, over edges (Mehrkanoon and others, 2014).

    Both arrays have one shape, such as a band's (source, target). With the nodes' (nodes, 3) `positions` in
    metres, `reach` is the mean length of each component's heaviest 2% of edges. Leakage falls with distance, so the
    shorter is `leakage`, and the other `coupling`. Without positions the names are a guess, which true coupling can
    turn round: `leakage` is then the component that moves both measures most alike.
    All is NaN where no two components stand apart.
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
    """Group directed interactions across people whose sources and targets lie within 2.8 cm (Darvas and others, 2009).

    Each person's array holds corrected p-values over (band, source, target), with its own `position`s
    attached as the `positions` attribute, so people may have different electrodes. One row an interaction,
    with `group` numbered from 1 by how many people share it.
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
