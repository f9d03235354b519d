"""Comparing conditions at equal numbers of trials, since nearly every measure is biased by that number."""

import itertools
from collections.abc import Sequence

import numpy as np
import xarray as xr

from syncscope.core.errors import InputError
from syncscope.trials.measures import connectivity
from syncscope.trials.selection import remove_evoked, thinned
from syncscope.trials.spectra import Spectra, check_named

_MOST_FOR_ALL_PAIRS = 4
"""Conditions. With more, the subsets for every pair would outweigh the result itself."""


def subsets(spectra: Spectra, measures: Sequence[str], contrast: Sequence[str], seed: int) -> xr.Dataset:
    """`MEASURE_subset`: the measures of each condition again, from as few trials as a rarer condition has."""
    counts = {name: len(spectra.trials_of(name)) for name in spectra.conditions}
    if len(counts) <= _MOST_FOR_ALL_PAIRS:
        pairs: list[Sequence[str]] = list(itertools.combinations(counts, 2))
    else:
        pairs = [contrast, list(counts)]
    cuts = {(name, min(map(counts.__getitem__, pair))) for pair in pairs for name in pair}
    wanted = sorted((name, count) for name, count in cuts if count < counts[name])
    if not wanted:
        return xr.Dataset()
    parts = []
    for name, count in wanted:
        own = thinned(spectra, name, count, seed)
        # The mean response of few trials takes more with it than that of many.
        parts.append(connectivity(remove_evoked(own) if spectra.evoked_removed else own, measures))
    return xr.Dataset(
        {
            f"{measure}_subset": (
                ("subset", *parts[0][measure].dims[1:]),
                np.concatenate([part[measure].values for part in parts]),
            )
            for measure in measures
        },
        {
            "subset": [f"{name} ({count})" for name, count in wanted],
            "subset_condition": ("subset", [name for name, _ in wanted]),
            "subset_trials": ("subset", [count for _, count in wanted]),
        },
    )


def equal_counts(result: xr.Dataset, measure: str, first: str, second: str) -> xr.DataArray:
    """Give a measure in two conditions from equally many trials, so that their difference has no bias.

    Parameters
    ----------
    result : xarray.Dataset
        From `analyse` or `load`.
    measure : str
        Its name.
    first, second : str
        The conditions.

    Returns
    -------
    xarray.DataArray
        Over ``condition, band, time, source, target``. Its coordinate ``n_trials`` says how many each has.

    Examples
    --------
    The first 18 seconds hold one trial more of ``move`` than of ``still``.

    >>> settings = syncscope.Settings(events="move,still", bands="alpha", tmin=0, tmax=0.5, duration=18)
    >>> result = syncscope.trials.analyse("trials_raw.fif", settings)
    >>> equal = syncscope.trials.equal_counts(result, "plv", "move", "still")
    >>> result["n_trials"].values.tolist(), equal["n_trials"].values.tolist()
    ([5, 4], [4, 4])
    """
    if not (count := common_count(result, first, second)):
        raise InputError(
            f"{first} and {second} have unequal numbers of trials, and this result holds no equal subsets of them.",
            "Run `syncscope trials` on the recording again.",
        )
    sides = [_estimates(result, name)[count] for name in (first, second)]
    values = [result[measure if "condition" in side else f"{measure}_subset"].isel(side).values for side in sides]
    chosen = result[measure].sel(condition=[first, second])
    return chosen.copy(data=np.array(values)).assign_coords(n_trials=("condition", [count, count]))


def common_count(result: xr.Dataset, first: str, second: str) -> int:
    """The most trials at which the result has both conditions; 0 if there is no such number."""
    return max(_estimates(result, first).keys() & _estimates(result, second).keys(), default=0)


def _estimates(result: xr.Dataset, condition: str) -> dict[int, dict[str, int]]:
    """Number of trials → where the condition's estimate from that many is."""
    present = result["condition"].values.tolist()
    check_named("condition", condition, present)
    place = present.index(condition)
    found = {int(result["n_trials"].values[place]): {"condition": place}}
    for index in np.flatnonzero(result["subset_condition"].values == condition) if "subset" in result.dims else ():
        found[int(result["subset_trials"].values[index])] = {"subset": int(index)}
    return found
