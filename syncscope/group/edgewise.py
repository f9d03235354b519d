"""Edge-wise tests, connection density, and systems (Hirvonen and others, 2018)."""

import numpy as np
import xarray as xr
from scipy import stats

from syncscope import graph
from syncscope.core.errors import InputError
from syncscope.group.cohort import as_matrices
from syncscope.sources.anatomy import SYSTEMS


def wilcoxon_test(differences: xr.DataArray, alpha: float = 0.05, discovery: str = "fdr") -> xr.Dataset:
    """Test each edge across people by the exact two-sided signed-rank test, corrected within each band and time.

    Parameters
    ----------
    differences : xarray.DataArray, shape (n_people, n_bands, n_times, n_edges)
        From `stack`. An edge that is NaN for anyone is not tested.
    alpha : float, optional
        The level.
    discovery : {"fdr", "discard"}, optional
        Benjamini and Hochberg's correction; or dropping the α·N least significant findings, as Hirvonen and others
        (2018) did, which controls no error rate.

    Returns
    -------
    xarray.Dataset
        Over ``band, time, source, target``: the uncorrected ``p``, and ``sign``, which is ±1 for a significant edge
        and 0 for another. Over ``band, time``: ``k_plus`` and ``k_minus``, the shares of edges that rise and fall.

    References
    ----------
    Wilcoxon (1945), https://doi.org/10.2307/3001968

    Benjamini and Hochberg (1995), https://doi.org/10.1111/j.2517-6161.1995.tb02031.x

    Hirvonen and others (2018), https://doi.org/10.1162/netn_a_00039

    Examples
    --------
    Twelve made-up people, in whom seven of the 28 edges rise:

    >>> settings = syncscope.Settings(events="move,still", bands="alpha", measures="iplv", tmin=0.5, tmax=0.5)
    >>> one = syncscope.trials.analyse("trials_raw.fif", settings.changed(span=0.5, contrast="move,still"))
    >>> people = dict.fromkeys("abcdefghijkl", one)
    >>> differences = syncscope.group.stack(people, lambda result: result["iplv_contrast"])
    >>> differences.values = np.random.default_rng(0).normal(0, 0.05, differences.shape)
    >>> differences[..., :7] += 0.2
    >>> result = syncscope.group.wilcoxon_test(differences)
    >>> print(f"{result['k_plus'].item():.2f}")
    0.25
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
    """Test in each band whether rising edges gather within or between systems, against shuffled graphs.

    An edge counts if it rises at any time. Sensors have no systems, so the rows of the cap take their place.

    Parameters
    ----------
    signs : xarray.DataArray, shape (n_bands, n_times, n_nodes, n_nodes)
        The ``sign`` of `wilcoxon_test`.
    nodes : xarray.Dataset
        With the coordinates ``region`` and ``in_region``, as a result of trials has them.
    permutations : int, optional
        How many shuffled graphs to draw.
    seed : int, optional
        Fixes them.

    Returns
    -------
    xarray.Dataset
        ``density``, the share of edges that rise, and its uncorrected ``p``, over ``band, system, other_system``.

    References
    ----------
    Hirvonen and others (2018), https://doi.org/10.1162/netn_a_00039

    Examples
    --------
    Twelve made-up people, in whom the edge between the two frontal channels rises:

    >>> settings = syncscope.Settings(events="move,still", bands="alpha", measures="iplv", tmin=0.5, tmax=0.5)
    >>> one = syncscope.trials.analyse("trials_raw.fif", settings.changed(span=0.5, contrast="move,still"))
    >>> people = dict.fromkeys("abcdefghijkl", one)
    >>> differences = syncscope.group.stack(people, lambda result: result["iplv_contrast"])
    >>> differences.values = np.random.default_rng(0).normal(0, 0.05, differences.shape)
    >>> differences[..., 0] += 0.2
    >>> result = syncscope.group.system_test(syncscope.group.wilcoxon_test(differences)["sign"], one)
    >>> result["density"].sel(system="frontal", other_system="frontal").item()
    1.0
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
