"""Measures across trials, and what is derived from them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.edges import to_matrix
from syncscope.core.measures import MEASURES
from syncscope.settings.measures import known_measure
from syncscope.settings.parsing import Individual
from syncscope.trials.decomposition import Entry
from syncscope.trials.estimation import Estimator
from syncscope.trials.spectra import Spectra, check_named, times_within

_BETA = 1.15


def connectivity(spectra: Spectra, measures: Sequence[str] = ("plv",), envelope: str | None = None) -> xr.Dataset:
    """Compute measures across the trials of each condition, at each time.

    Parameters
    ----------
    spectra : Spectra
        The trials, from `decompose`.
    measures : sequence of str, optional
        Their names.
    envelope : {"amplitude", "power", "log"}, optional
        For envelope correlations. By default, that of the settings that the trials were decomposed with.

    Returns
    -------
    xarray.Dataset
        One variable a measure, over ``condition, band, time, source, target``; ``power`` has no target. A measure is
        NaN in the bands of another kind, as ``plv`` is in a pair of bands for ``mi``.

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", hop=0.25, span=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> plv = trials.connectivity(spectra, ["plv"])["plv"].sel(band="alpha", time=0.5, source="C3", target="C4")
    >>> dict(zip(spectra.conditions, (plv > 0.5).values.tolist()))
    {'move': True, 'still': False}
    """
    variables = {}
    for measure in map(known_measure, measures):

        def of_entry(entry: Entry, measure: str = measure) -> np.ndarray:
            estimator = Estimator(measure, entry, len(spectra.names), envelope or spectra.envelope, spectra.seeds)
            return np.array(
                [
                    [estimator.edges(estimator.samples_at(spectra, time, trials)) for time in range(len(spectra.times))]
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
    """Subtract the mean over a baseline from each time's values.

    Parameters
    ----------
    values : xarray.DataArray or xarray.Dataset
        With a ``time`` axis, such as the result of `connectivity`.
    baseline : (float, float)
        Its first and last time, in seconds from the event.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The change, shaped like `values`.

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", hop=0.25, span=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> change = trials.baseline_contrast(trials.connectivity(spectra)["plv"], (-0.5, -0.25))
    >>> print(change.sel(condition="move", time=0.5, source="C3", target="C4").item() > 0.3)
    True
    """
    return values - values.isel(time=times_within(values["time"].values, baseline)).mean("time", skipna=False)


def condition_contrast(values: Any, first: str, second: str) -> Any:
    """Subtract one condition from another.

    Fewer trials give higher values by chance, so use `balance` or `equal_counts` first if their numbers differ.

    Parameters
    ----------
    values : xarray.DataArray or xarray.Dataset
        With a ``condition`` axis, such as the result of `connectivity`.
    first, second : str
        The conditions.

    Returns
    -------
    xarray.DataArray or xarray.Dataset
        The first less the second, without that axis.

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", hop=0.25, span=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> difference = trials.condition_contrast(trials.connectivity(spectra)["plv"], "move", "still")
    >>> print(difference.sel(time=0.5, source="C3", target="C4").item() > 0.3)
    True
    """
    for name in (first, second):
        check_named("condition", name, values["condition"].values.tolist())
    return values.sel(condition=first, drop=True) - values.sel(condition=second, drop=True)


def gaussianise(values: xr.DataArray) -> xr.DataArray:
    """Bring ``plv`` or ``coh`` to a near-normal scale.

    A value C becomes ``β (√(−(ν − 2) ln(1 − C²)) − β)``, with β = 1.15 and ν degrees of freedom. True coupling grows
    on this scale with the root of the number of trials, so compare conditions through `equal_counts`.

    Parameters
    ----------
    values : xarray.DataArray
        A variable of `connectivity`, with its coordinates ``n_trials`` and ``n_samples``.

    Returns
    -------
    xarray.DataArray
        Shaped like `values`. Without coupling, it has a mean near 0 and a standard deviation under 1.

    References
    ----------
    Wang and others (2018), https://doi.org/10.1101/014423

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", hop=0.25, span=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> z = trials.gaussianise(trials.connectivity(spectra)["plv"]).sel(condition="move", time=0.5, source="C3")
    >>> print(z.sel(target="C4").item() > 3, abs(z.sel(target="Cz").item()) < 2)
    True True
    """
    freedom = 2 * values["n_trials"] * values["n_samples"]
    spread = np.sqrt(-(freedom - 2) * np.log(1 - np.minimum(values**2, 1 - 1e-7)))
    return (_BETA * (spread - _BETA)).transpose(*values.dims).astype(np.float32)


def frequency_map(values: xr.DataArray) -> xr.DataArray:
    """Spread the pairs of bands of ``bplv`` or ``mi`` over a grid of two frequencies.

    Parameters
    ----------
    values : xarray.DataArray
        That variable of `connectivity`.

    Returns
    -------
    xarray.DataArray
        With the axes ``frequency`` and ``second_frequency``, in Hz, in place of ``band``.

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move", measures="bplv", biphase_scan="6-12:24-36", tmin=0, tmax=0)
    >>> values = trials.connectivity(trials.decompose("trials_raw.fif", settings), ["bplv"])
    >>> grid = trials.frequency_map(values["bplv"])
    >>> grid["frequency"].values.tolist(), grid["second_frequency"].values.tolist()
    ([6.0, 12.0], [24.0, 30.0, 36.0])
    """
    pairs = values.isel(band=np.flatnonzero(np.isfinite(values["second_frequency"].values)))
    return pairs.drop_vars(["band", "n_samples"]).set_index(band=["frequency", "second_frequency"]).unstack("band")
