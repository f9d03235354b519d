"""What each person brings to a test: their level of a measure, or their difference in it."""

from collections.abc import Callable, Mapping

import xarray as xr

from syncscope.core.measures import MEASURES
from syncscope.group.cohort import stack
from syncscope.group.members import Member
from syncscope.settings import Settings
from syncscope.trials.counts import common_count, equal_counts
from syncscope.trials.measures import baseline_contrast, condition_contrast, gaussianise
from syncscope.trials.spectra import times_within

_MOST_NAMED = 6


def levels_of(people: Mapping[str, Member], measure: str, settings: Settings) -> xr.DataArray:
    return _stacked(people, measure, settings, lambda result: _chosen(_own_bands(result[measure], measure), settings))


def differences_of(people: Mapping[str, Member], measure: str, settings: Settings) -> xr.DataArray:
    """Flipping signs is exact only if a difference is as likely as its opposite, which takes equal trial counts.

    The mean over many subsets would use more trials, but it varies less than the other side, and the difference
    would be skewed.
    """
    matched = not unmatched(people, settings)

    def difference(result: xr.Dataset) -> xr.DataArray:
        values = equal_counts(result, measure, *settings.contrast) if settings.contrast and matched else result[measure]
        values = _own_bands(values, measure)
        if MEASURES[measure].normalised_by == "gaussianise":
            values = gaussianise(values) if matched else _unbiased_square(values)
        elif MEASURES[measure].normalised_by == "log":
            values = xr.ufuncs.log(values)
        values = baseline_contrast(values, settings.baseline) if settings.baseline else values
        return condition_contrast(values, *settings.contrast) if settings.contrast else _chosen(values, settings)

    return _stacked(people, measure, settings, difference)


def unmatched(people: Mapping[str, Member], settings: Settings) -> list[str]:
    """The results that cannot give the contrast at equal counts: those of an earlier release, or of a live run."""
    results = (item for member in people.values() for item in member.results.items())
    return [name for name, result in results if settings.contrast and not common_count(result, *settings.contrast)]


def count_notices(people: Mapping[str, Member], settings: Settings) -> list[str]:
    if not settings.contrast:
        return []
    first, second = settings.contrast
    if names := unmatched(people, settings):
        return [
            f"Do not rely on these p-values: {first} and {second} have unequal numbers of trials, which alone can "
            f"make a significant difference, and no equal subsets are stored in {', '.join(names[:_MOST_NAMED])}"
            f"{', …' if len(names) > _MOST_NAMED else ''}. Run `syncscope trials` or `batch` on the recordings again."
        ]
    results = [result for member in people.values() for result in member.results.values()]
    total = sum(int(result["n_trials"].sel(condition=[first, second]).sum()) for result in results)
    if (used := 2 * sum(common_count(result, first, second) for result in results)) == total:
        return []
    return [
        f"Within each person, {first} and {second} are compared at equal numbers of trials, since fewer give higher "
        f"values by chance. That uses {used} of the {total} trials."
    ]


def _unbiased_square(values: xr.DataArray) -> xr.DataArray:
    """Of `plv`, the pairwise phase consistency (Vinck and others, 2010). It takes out most of the counts' bias."""
    count = values["n_trials"] * values["n_samples"]
    return ((count * values**2 - 1) / (count - 1)).transpose(*values.dims)


def _stacked(
    people: Mapping[str, Member], measure: str, settings: Settings, pick: Callable[[xr.Dataset], xr.DataArray]
) -> xr.DataArray:
    members = iter(people.values())
    firsts = {name: member.first for name, member in people.items()}
    stacked = stack(firsts, lambda _: _inside(next(members).mean(pick), settings), MEASURES[measure].symmetry)
    return stacked.assign_attrs(measure=measure)


def _own_bands(values: xr.DataArray, measure: str) -> xr.DataArray:
    paired = values["second_frequency"].notnull().values
    return values.isel(band=paired == (MEASURES[measure].bands != "bands")).load()


def _chosen(values: xr.DataArray, settings: Settings) -> xr.DataArray:
    """The mean over the conditions that are named as events, or over all."""
    return (values.sel(condition=list(settings.events)) if settings.events else values).mean("condition", skipna=False)


def _inside(values: xr.DataArray, settings: Settings) -> xr.DataArray:
    return values.isel(time=times_within(values["time"].values, settings.interval)) if settings.interval else values
