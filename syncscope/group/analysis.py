"""The group tests that the settings ask for."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES
from syncscope.core.version import __version__
from syncscope.group.clusters import cluster_test
from syncscope.group.cohort import as_matrices, stack
from syncscope.group.edgewise import system_test, wilcoxon_test
from syncscope.group.spatial import coupling_modes, group_interactions, homologous_test
from syncscope.settings.files import FORMAT
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.notices import unused_settings
from syncscope.settings.options import Scope
from syncscope.storage.datasets import settings_of
from syncscope.trials.measures import baseline_contrast, condition_contrast, gaussianise
from syncscope.trials.spectra import times_within

People = Mapping[str, xr.Dataset]


def analyse(
    people: People,
    settings: Settings,
    *,
    scheduler: str | None = None,
    report: Callable[[str, float], None] = lambda step, share: None,
) -> xr.Dataset:
    """What `syncscope group` stores. Variables are named `MEASURE_TEST_PART`, such as `plv_cluster_p`."""
    tests = settings.group_tests or ("cluster",)
    # What the trials were made with is in the same settings, and was no mistake.
    made_with = next((settings_of(result) for result in people.values() if "settings" in result.attrs), Settings())
    new = {name: value for name, value in settings if value != getattr(made_with, name)}
    notices = unused_settings(settings, Scope.GROUP, among=new)
    found: dict[str, xr.Dataset] = {}
    for name, result in people.items():
        if absent := [measure for measure in settings.measures if measure not in result]:
            raise InputError(
                f"{name} has no {absent[0]}.",
                f"It has {', '.join(m for m in MEASURES if m in result)}; choose with --measure.",
            )
        if absent := [
            item for item in (*settings.contrast, *settings.events) if item not in result["condition"].values
        ]:
            raise InputError(
                f"{name} has no condition {absent[0]!r}.", f"It has: {', '.join(result['condition'].values)}."
            )
    for measure in settings.measures:
        if {"cluster", "wilcoxon", "systems"} & set(tests):
            found |= _on_differences(people, measure, settings, tests, scheduler, report)
        if "homologous" in tests and MEASURES[measure].symmetry != "node":
            found[f"{measure}_homologous"] = homologous_test(_levels(people, measure, settings))
        if "interactions" in tests and MEASURES[measure].symmetry == "directed":
            found[f"{measure}_interactions"] = _interactions(people, measure, settings).rename(
                interaction=f"{measure}_interaction"
            )
    if "modes" in tests:
        found["modes"] = _modes(people, settings)
    if not found:
        raise InputError(
            f"{', '.join(tests)} does not apply to {', '.join(settings.measures)}.",
            "Choose another --measure or --group-test.",
        )
    model = next(iter(people.values()))
    parts = [result.rename({part: f"{prefix}_{part}" for part in result.data_vars}) for prefix, result in found.items()]
    merged = xr.merge(parts, join="outer", compat="no_conflicts")
    merged = (
        merged.reindex(band=[band for band in model["band"].values if band in merged["band"]])
        if "band" in merged.dims
        else merged
    )
    if "source" in merged.dims:
        merged = merged.assign_coords(
            position=model["position"].variable, region=model["region"].variable, in_region=model["in_region"].variable
        )
    about = {
        "format": FORMAT,
        "version": __version__,
        "space": model.attrs["space"],
        "people": json.dumps(list(people)),
        "notices": json.dumps(notices),
    }
    return merged.assign_attrs(about, settings=settings.changed(group_tests=tests).model_dump_json()).load()


def inherited_options(first: xr.Dataset) -> dict[str, Any]:
    """The settings of a group test that default to those stored with the first person's trials."""
    own = settings_of(first)
    names = (name for name, option in OPTIONS.items() if Scope.GROUP in option.scope)
    return {name: getattr(own, name) for name in names if name not in ("events", "seed")}


def _own_bands(result: xr.Dataset, measure: str) -> xr.DataArray:
    paired = result["second_frequency"].notnull().values
    return result[measure].isel(band=paired == (MEASURES[measure].bands != "bands")).load()


def _chosen(values: xr.DataArray, settings: Settings) -> xr.DataArray:
    """The mean over the conditions that are named as events, or over all."""
    return (values.sel(condition=list(settings.events)) if settings.events else values).mean("condition", skipna=False)


def _inside(values: xr.DataArray, settings: Settings) -> xr.DataArray:
    return values.isel(time=times_within(values["time"].values, settings.interval)) if settings.interval else values


def _levels(people: People, measure: str, settings: Settings) -> xr.DataArray:
    return stack(
        people,
        lambda result: _inside(_chosen(_own_bands(result, measure), settings), settings),
        MEASURES[measure].symmetry,
    )


def _on_differences(
    people: People,
    measure: str,
    settings: Settings,
    tests: tuple[str, ...],
    scheduler: str | None,
    report: Callable[[str, float], None],
) -> dict[str, xr.Dataset]:
    if not settings.contrast and not settings.baseline:
        raise InputError(
            "this test compares two things, and none are named.", "Give --contrast A,B or --baseline START:END."
        )

    def difference(result: xr.Dataset) -> xr.DataArray:
        values = _own_bands(result, measure)
        if scale := MEASURES[measure].normalised_by:
            values = gaussianise(values) if scale == "gaussianise" else xr.ufuncs.log(values)
        values = baseline_contrast(values, settings.baseline) if settings.baseline else values
        return _inside(
            condition_contrast(values, *settings.contrast) if settings.contrast else _chosen(values, settings), settings
        )

    differences, found = stack(people, difference, MEASURES[measure].symmetry), {}
    if "cluster" in tests:
        clusters = cluster_test(
            differences,
            settings.cluster_alpha,
            settings.permutations,
            settings.seed,
            scheduler=scheduler,
            report=report,
        )
        found[f"{measure}_cluster"] = clusters.rename(cluster="number", number=f"{measure}_clusters")
    if "wilcoxon" in tests or "systems" in tests:
        found[f"{measure}_wilcoxon"] = edges = wilcoxon_test(differences, settings.alpha, settings.discovery)
        if "systems" in tests and MEASURES[measure].symmetry != "node":
            found[f"{measure}_systems"] = system_test(
                edges["sign"], differences.attrs["nodes"], settings.permutations, settings.seed
            )
    return found


def _modes(people: People, settings: Settings) -> xr.Dataset:
    if not {"aec", "plv"} <= set(settings.measures):
        raise InputError(
            "the decomposition sets aec against plv.", "Give --measure aec,plv to both `trials` and `group`."
        )
    levels = [_levels(people, measure, settings) for measure in ("aec", "plv")]
    envelope, phase = (as_matrices(item, item.values.mean(axis=0)).mean("time", skipna=False) for item in levels)
    modes = [
        coupling_modes(envelope.sel(band=band), phase.sel(band=band), settings.seed) for band in envelope["band"].values
    ]
    return xr.concat(modes, xr.DataArray(envelope["band"].values, dims="band"))


def _interactions(people: People, measure: str, settings: Settings) -> xr.Dataset:
    name, each = f"{measure}_p_baseline_swap", {}
    for person, result in people.items():
        if name not in result:
            raise InputError(
                f"{person} has no baseline-swap test of {measure}.", "Run `syncscope trials` with --test baseline-swap."
            )
        p = result[name].sel(condition=list(settings.events)) if settings.events else result[name]
        each[person] = (p.min("condition", skipna=False) * p.sizes["condition"]).assign_attrs(
            positions=result["position"].values
        )
    return group_interactions(each, settings.alpha)
