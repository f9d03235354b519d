"""Edge-wise tests, connection density, and systems (Hirvonen and others, 2018)."""

import numpy as np
import xarray as xr
from scipy import stats

from syncscope import graph
from syncscope.core.errors import InputError
from syncscope.group.cohort import as_matrices
from syncscope.sources.anatomy import SYSTEMS


def wilcoxon_test(differences: xr.DataArray, alpha: float = 0.05, discovery: str = "fdr") -> xr.Dataset:
    """A two-sided signed-rank test of each edge of `stack`ed differences, within each band and time.

    `fdr` is Benjamini and Hochberg's correction. `discard` drops the α·N least significant findings,
    which controls no error rate. `sign` is ±1 for a significant edge, and `k_plus` and `k_minus` are their shares.
    """
    n_people, *shape = differences.shape
    tails = _signed_rank_tails(n_people)
    p, signs = np.empty(shape, np.float32), np.empty(shape, np.float32)
    for cell in np.ndindex(*shape[:2]):
        values = differences.values[:, *cell]
        ranks = stats.rankdata(np.abs(np.nan_to_num(values)), axis=0)
        lead = np.sum(ranks * np.sign(np.nan_to_num(values)), axis=0)
        smaller = np.ceil((n_people * (n_people + 1) / 2 - np.abs(lead)) / 2).astype(int)
        p[cell] = own = np.where(np.isnan(values).any(axis=0), np.nan, tails[smaller])
        signs[cell] = np.where(np.isnan(own), np.nan, np.sign(lead) * _discoveries(own, alpha, discovery))
    tested = np.where((count := np.sum(~np.isnan(p), axis=2)) > 0, count, np.nan)
    return xr.Dataset(
        {
            "p": as_matrices(differences, p),
            "sign": as_matrices(differences, signs, signed=True),
            "k_plus": (("band", "time"), np.sum(signs > 0, axis=2) / tested),
            "k_minus": (("band", "time"), np.sum(signs < 0, axis=2) / tested),
        }
    )


def system_test(signs: xr.DataArray, nodes: xr.Dataset, permutations: int = 999, seed: int = 0) -> xr.Dataset:
    """For each band, the density of edges that rise at any time, within and between systems, against shuffled graphs.

    `signs` is `wilcoxon_test`'s. Sensors have no systems, so the rows of the cap take their place.
    """
    regions = dict(zip(nodes["region"].values.tolist(), nodes["in_region"].values, strict=True))
    names = [name for name in SYSTEMS.values() if name in regions]
    names = names or [name for name in regions if "-" not in name and name not in ("lh", "rh", "midline")]
    if len(names) < 2 or "target" not in signs.dims:
        raise InputError(
            "the system test needs edges between nodes with known regions.", "Use --source, or 10-20 labels."
        )
    systems = {name: np.flatnonzero(regions[name]).tolist() for name in names}
    found = [
        graph.system_density((band > 0).any(axis=0), systems, ~np.isnan(band).all(axis=0), permutations, seed)
        for band in signs.transpose("band", "time", ...).values
    ]
    dims = "band", "system", "other_system"
    return xr.Dataset(
        {"density": (dims, [item.density for item in found]), "p": (dims, [item.p for item in found])},
        {"band": signs["band"].values, "system": names, "other_system": names},
    )


def _signed_rank_tails(count: int) -> np.ndarray:
    """The exact two-sided p-value for each size of the smaller rank sum."""
    chances = np.zeros(count * (count + 1) // 2 + 1)
    chances[0] = 1
    for rank in range(1, count + 1):
        chances = (chances + np.r_[np.zeros(rank), chances[:-rank]]) / 2
    return np.minimum(2 * np.cumsum(chances), 1)


def _discoveries(p: np.ndarray, alpha: float, discovery: str) -> np.ndarray:
    ordered = np.sort(p[~np.isnan(p)])
    if discovery == "fdr":
        passed = ordered[ordered <= alpha * np.arange(1, len(ordered) + 1) / len(ordered)]
        return p <= passed.max(initial=-1)
    count = int(np.sum(ordered <= alpha) - np.ceil(alpha * len(ordered)))
    return p < ordered[count] if count > 0 else np.zeros(len(p), bool)
