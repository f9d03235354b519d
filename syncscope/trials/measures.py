"""Measures across trials, and what is derived from them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.edges import to_matrix
from syncscope.core.errors import InputError, suggest
from syncscope.core.measures import MEASURES
from syncscope.settings.measures import known_measure
from syncscope.settings.parsing import Individual
from syncscope.trials.decomposition import Entry
from syncscope.trials.estimation import Estimator
from syncscope.trials.spectra import Spectra, times_within

_BETA = 1.15


def connectivity(spectra: Spectra, measures: Sequence[str] = ("plv",), envelope: str | None = None) -> xr.Dataset:
    """One variable a measure, over `condition, band, time, source, target`; `power` has no target.

    A measure is NaN in the bands that belong to another kind, as `plv` is in a pair for `mi`.
    `envelope` defaults to that of the settings that the trials were decomposed with.
    """
    variables = {}
    for measure in map(known_measure, measures):

        def of_entry(entry: Entry, measure: str = measure) -> np.ndarray:
            estimator = Estimator(measure, entry, len(spectra.names), envelope or spectra.envelope, spectra.seeds)
            return np.array(
                [
                    [
                        estimator.edges(estimator.prepare(estimator.bands_at(spectra, time, trials)))
                        for time in range(len(spectra.times))
                    ]
                    for trials in map(spectra.trials_of, spectra.conditions)
                ]
            )

        variables[measure] = labelled(spectra, measure, of_entry, ("condition", "time"), signed=True)
    counts = [len(spectra.trials_of(condition)) for condition in spectra.conditions]
    samples = {entry.name: spectra.coefficients[entry.filters[0]].shape[2] for entry in spectra.entries}
    centres = {entry.name: (*entry.centres, np.nan)[:2] for entry in spectra.entries}
    about: dict[str, Any] = {
        "n_trials": ("condition", counts),
        "n_samples": ("band", list(samples.values())),
        "frequency": ("band", [first for first, _ in centres.values()]),
        "second_frequency": ("band", [second for _, second in centres.values()]),
    }
    if any(individual := [isinstance(entry.filters[0].band, Individual) for entry in spectra.entries]):
        about["individual"] = "band", individual
    return xr.Dataset(variables, spectra.nodes.coords, spectra.nodes.attrs).assign_coords(about)


def labelled(
    spectra: Spectra,
    measure: str,
    of_entry: Callable[[Entry], np.ndarray],
    axes: tuple[str, ...],
    *,
    signed: bool = False,
) -> xr.DataArray:
    """Each entry's (*axes, edges) as one array of matrices, with `band` after `condition`."""
    symmetry, names = MEASURES[measure].symmetry, list(dict.fromkeys(entry.name for entry in spectra.entries))
    own = {entry.name: of_entry(entry).astype(np.float32, copy=False) for entry in spectra.entries_of(measure)}
    blank = np.full_like(next(iter(own.values())), np.nan)
    place = int("condition" in axes)
    edges = np.stack([own.get(name, blank) for name in names], axis=place)
    dims = (*axes[:place], "band", *axes[place:], "source", "target")
    coords = {
        "condition": list(spectra.conditions),
        "band": names,
        "time": spectra.times,
        "source": spectra.names,
        "target": spectra.names,
    }
    dims = dims[:-1] if symmetry == "node" else dims
    matrices = to_matrix(edges, symmetry, len(spectra.names), signed=signed, chance=MEASURES[measure].chance)
    return xr.DataArray(matrices, {name: coords[name] for name in dims}, dims)


def baseline_contrast(values: Any, baseline: tuple[float, float]) -> Any:
    """Each time's values less their mean over the baseline."""
    return values - values.isel(time=times_within(values["time"].values, baseline)).mean("time", skipna=False)


def condition_contrast(values: Any, first: str, second: str) -> Any:
    """The first condition less the second."""
    present = values["condition"].values.tolist()
    for name in (first, second):
        if name not in present:
            raise InputError(f"there is no condition called {name!r}.", suggest(name, present))
    return values.sel(condition=first, drop=True) - values.sel(condition=second, drop=True)


def gaussianise(values: xr.DataArray) -> xr.DataArray:
    """`plv` or `coh` on a near-normal scale (Wang and others, 2018).

    True coupling grows on it with the root of the number of trials, so compare conditions through `equal_counts`.
    """
    freedom = 2 * values["n_trials"] * values["n_samples"]
    spread = np.sqrt(-(freedom - 2) * np.log(1 - np.minimum(values**2, 1 - 1e-7)))
    return (_BETA * (spread - _BETA)).transpose(*values.dims).astype(np.float32)


def frequency_map(values: xr.DataArray) -> xr.DataArray:
    """`bplv` or `mi` with its `band` axis spread over `frequency` and `second_frequency`."""
    pairs = values.isel(band=np.flatnonzero(np.isfinite(values["second_frequency"].values)))
    return pairs.drop_vars(["band", "n_samples"]).set_index(band=["frequency", "second_frequency"]).unstack("band")
