"""Tests within one recording. Each returns p-values, corrected over everything that it tests together."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from scipy import stats

from syncscope.core.edges import strengths
from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES
from syncscope.thresholds.mixing import fisher_z, matched_mixing
from syncscope.trials.decomposition import Entry
from syncscope.trials.estimation import Estimator
from syncscope.trials.measures import labelled
from syncscope.trials.permutations import Relabelling, orders_within
from syncscope.trials.spectra import Spectra

Interval = tuple[float, float] | None
Draws = Callable[[int], tuple[np.ndarray, Callable[[int], np.ndarray]]]
"""For a time: the observed edges, and a function from a permutation's number to its edges."""


def shuffle_test(
    spectra: Spectra, measure: str, permutations: int = 199, seed: int = 0, *, interval: Interval = None
) -> xr.DataArray:
    """Test whether coupling is more than locking to the event, by putting one node's trials in another order.

    Volume conduction passes this test.

    Parameters
    ----------
    spectra : Spectra
        The trials, from `decompose`.
    measure : str
        A measure of coupling.
    permutations : int, optional
        How many are drawn. No p-value can be under ``1 / (1 + permutations)``.
    seed : int, optional
        Of the random numbers.
    interval : (float, float), optional
        The times to test, in seconds from the event; the others are NaN. By default, all.

    Returns
    -------
    xarray.DataArray
        p-values over ``condition, band, time, source, target``, corrected by the maximum over the edges and times of
        each condition and band.

    References
    ----------
    Nichols and Holmes (2002), https://doi.org/10.1002/hbm.1058

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", hop=0.25, span=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> p = trials.shuffle_test(spectra, "plv", interval=(0.5, 0.5))
    >>> edge = p.sel(band="alpha", time=0.5, source="C3", target="C4")
    >>> dict(zip(spectra.conditions, (edge < 0.05).values.tolist()))
    {'move': True, 'still': False}
    """
    _check_is_coupling(measure)

    def of_condition(entry: Entry, trials: np.ndarray) -> np.ndarray:
        estimator = Estimator.of(spectra, measure, entry)
        orders = orders_within(spectra.runs[trials], permutations, seed)

        def draws(time: int) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
            samples = estimator.samples_at(spectra, time, trials)
            observed = strengths(estimator.edges(samples), measure)
            return observed, lambda k: strengths(estimator.edges(samples, samples[orders[k]]), measure)

        return _by_maximum(spectra, draws, permutations, interval)

    return _for_each_condition(spectra, measure, of_condition)


def label_test(
    spectra: Spectra,
    measure: str,
    first: str,
    second: str,
    permutations: int = 199,
    seed: int = 0,
    *,
    interval: Interval = None,
) -> xr.DataArray:
    """Test whether two conditions differ, either way, by dealing their labels out anew.

    A difference counts by how far it is from what unequal numbers of trials give by themselves.

    Parameters
    ----------
    spectra : Spectra
        The trials, from `decompose`.
    measure : str
        Any measure, ``power`` too.
    first, second : str
        The conditions.
    permutations : int, optional
        How many are drawn. No p-value can be under ``1 / (1 + permutations)``.
    seed : int, optional
        Of the random numbers.
    interval : (float, float), optional
        The times to test, in seconds from the event; the others are NaN. By default, all.

    Returns
    -------
    xarray.DataArray
        p-values over ``band, time, source, target``, corrected by the maximum over the edges and times of each band.

    References
    ----------
    Nichols and Holmes (2002), https://doi.org/10.1002/hbm.1058

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", hop=0.25, span=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> p = trials.label_test(spectra, "plv", "move", "still", interval=(0.5, 0.5))
    >>> dict(zip(spectra.names, (p.sel(band="alpha", time=0.5, source="C3") < 0.05).values.tolist()))
    {'C3': False, 'Cz': False, 'C4': True}
    """
    labels = Relabelling(spectra, first, second, permutations, seed)

    def draws(entry: Entry, time: int) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
        estimator = Estimator.of(spectra, measure, entry)
        sides = labels.sides(estimator, estimator.bands_at(spectra, time, labels.trials))

        def difference(order: np.ndarray) -> np.ndarray:
            one, other = sides(order)
            return np.log(one / other) if MEASURES[measure].normalised_by == "log" else one - other

        bias = labels.bias(difference)
        return np.abs(difference(labels.observed) - bias), lambda k: np.abs(difference(labels.orders[k]) - bias)

    return labelled(
        spectra, measure, lambda entry: _by_maximum(spectra, partial(draws, entry), permutations, interval), ("time",)
    )


def forward_back_test(
    spectra: Spectra, measure: str, permutations: int = 199, seed: int = 0, *, interval: Interval = None
) -> xr.DataArray:
    """Test whether coupling in source space is more than leakage and locking to the event.

    Each parcel's trials are shuffled, projected to the sensors and back, and measured again. Edges count by their
    excess over their mean under this null.

    Parameters
    ----------
    spectra : Spectra
        The trials, from `decompose` with a ``source`` method in the settings.
    measure : str
        A measure of coupling.
    permutations : int, optional
        How many are drawn. No p-value can be under ``1 / (1 + permutations)``.
    seed : int, optional
        Of the random numbers.
    interval : (float, float), optional
        The times to test, in seconds from the event; the others are NaN. By default, all.

    Returns
    -------
    xarray.DataArray
        p-values, shaped and corrected as those of `shuffle_test`.

    References
    ----------
    Hirvonen and others (2018), https://doi.org/10.1162/netn_a_00039

    Examples
    --------
    Nothing is coupled after ``still``. In place of a head model, each node is given a share of the next here. That
    leakage passes `shuffle_test`, and not this one.

    >>> from dataclasses import replace
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="still", bands="alpha", tmin=0.5, tmax=0.5)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> ((band, z),) = spectra.coefficients.items()
    >>> leakage = np.eye(8) + 0.8 * np.eye(8, k=1)
    >>> mixed = replace(spectra, coefficients={band: z @ leakage.T}, mixing={band: leakage})
    >>> for test in trials.shuffle_test, trials.forward_back_test:
    ...     print(test(mixed, "plv").min().item() < 0.05)
    True
    False
    """
    if not spectra.mixing:
        raise InputError("the forward-and-back test is for source space.", "Add --source, or use the shuffle test.")
    _check_is_coupling(measure)

    def of_condition(entry: Entry, trials: np.ndarray) -> np.ndarray:
        estimator = Estimator.of(spectra, measure, entry)
        n_parcels = spectra.mixing[entry.filters[0]].shape[1]
        orders = orders_within(spectra.runs[trials], 2 * permutations * n_parcels, seed)
        orders = orders.reshape(2 * permutations, n_parcels, -1)

        def draws(time: int) -> tuple[np.ndarray, Callable[[int], np.ndarray]]:
            bands = estimator.bands_at(spectra, time, trials)
            flat = [np.nan_to_num(np.r_[band.real, band.imag]).reshape(-1, band.shape[2]) for band in bands]
            if not all(samples.any() for samples in flat):
                blank = estimator.edges(estimator.prepare(bands))
                return blank, lambda k: blank
            matched = [
                matched_mixing(spectra.mixing[item], own) for item, own in zip(estimator.filters, flat, strict=True)
            ]
            parcels = [band[..., donors] for band, (_, donors) in zip(bands, matched, strict=True)]
            mixers = [matrix for matrix, _ in matched]

            def excess(mixed: list[np.ndarray]) -> np.ndarray:
                return fisher_z(measure, strengths(estimator.edges(estimator.prepare(mixed)), measure))

            def surrogate(k: int) -> np.ndarray:
                return excess(
                    [
                        np.take_along_axis(z, orders[k].T[:, None], 0) @ mixer
                        for z, mixer in zip(parcels, mixers, strict=True)
                    ]
                )

            centre = np.mean([surrogate(permutations + k) for k in range(min(permutations, 40))], axis=0)
            return excess(bands) - centre, lambda k: surrogate(k) - centre

        return _by_maximum(spectra, draws, permutations, interval)

    return _for_each_condition(spectra, measure, of_condition)


def baseline_swap_test(
    spectra: Spectra,
    measure: str,
    baseline: tuple[float, float],
    interval: tuple[float, float] | None = None,
    permutations: int = 199,
    seed: int = 0,
) -> xr.DataArray:
    """Test whether the mean over an interval is higher than at rest.

    The two halves of the baseline are swapped in random trials, and a beta distribution is fitted to the results.

    Parameters
    ----------
    spectra : Spectra
        The trials, from `decompose`.
    measure : str
        A measure of strength from 0 to 1, such as ``plv`` or ``bplv``.
    baseline : (float, float)
        The times of rest, in seconds from the event. Make it twice as long as the interval.
    interval : (float, float), optional
        The times to average over, in seconds from the event. By default, from the event on.
    permutations : int, optional
        How many swaps the distribution is fitted to.
    seed : int, optional
        Of the random numbers.

    Returns
    -------
    xarray.DataArray
        p-values over ``condition, band, source, target``, Bonferroni-corrected over the edges and bands of each
        condition.

    References
    ----------
    Darvas and others (2009), *Nonlinear phase–phase cross-frequency coupling mediates communication between distant
    sites in human neocortex*.

    Examples
    --------
    >>> from syncscope import trials
    >>> settings = syncscope.Settings(events="move,still", bands="alpha", channels="C3,Cz,C4", tmax=1, hop=0.25)
    >>> spectra = trials.decompose("trials_raw.fif", settings)
    >>> p = trials.baseline_swap_test(spectra, "plv", baseline=(-0.5, -0.25), interval=(0.5, 0.5))
    >>> dict(zip(spectra.conditions, (p.sel(band="alpha", source="C3", target="C4") < 0.05).values.tolist()))
    {'move': True, 'still': False}
    """
    if not has_baseline_swap(measure):
        raise InputError(
            f"the baseline-swap test needs a measure of strength from 0 to 1, and {measure} is not one.",
            "Use the labels test.",
        )
    active, rest = spectra.within(interval), spectra.within(baseline)
    if not (count := min(len(active), len(rest) // 2)):
        raise InputError("the baseline holds under two times.", "Make it twice as long as the interval.")

    def of_condition(entry: Entry, trials: np.ndarray) -> np.ndarray:
        estimator = Estimator.of(spectra, measure, entry)

        def at(times: np.ndarray) -> np.ndarray:
            return np.array([estimator.samples_at(spectra, time, trials) for time in times])

        random, halves = np.random.default_rng(seed), np.array([at(rest[:count]), at(rest[-count:])])
        moments = np.zeros((2, 1))
        for _ in range(permutations):
            swapped = halves[random.integers(2, size=len(trials)), :, np.arange(len(trials))]
            mean = np.mean([estimator.edges(swapped[:, time]) for time in range(count)], axis=0, dtype=float)
            moments = moments + np.array([mean, mean**2]) / permutations
        observed = np.mean([estimator.edges(estimator.samples_at(spectra, time, trials)) for time in active], axis=0)
        if np.isnan(moments[0]).all():
            return moments[0]
        # Swapping leaves half of an edge's chance level fixed, so its spread is completed from the other edges'.
        variance = np.maximum(moments[1] - moments[0] ** 2, 0)
        variance = np.maximum(2 * variance, np.nanmedian(variance) + _robust_variance(moments[0]))
        mean = np.maximum(moments[0], np.nanmedian(moments[0]))
        size = np.maximum(mean * (1 - mean) / np.maximum(variance, 1e-12) - 1, 1e-6)
        return stats.beta.sf(observed, mean * size, (1 - mean) * size)

    p = labelled(
        spectra,
        measure,
        lambda entry: np.array([of_condition(entry, spectra.trials_of(c)) for c in spectra.conditions]),
        ("condition",),
    )
    tests = p.notnull().sum(p.dims[1:]) / (1 if MEASURES[measure].symmetry == "directed" else 2)
    return (p * tests).clip(max=1).astype(np.float32)


def has_baseline_swap(measure: str) -> bool:
    return MEASURES[measure].limits == (0, 1) and not MEASURES[measure].signed


def _check_is_coupling(measure: str) -> None:
    if MEASURES[measure].symmetry == "node":
        raise InputError(f"{measure} is not a coupling, so this test does not apply.", "Use the labels test.")


def _for_each_condition(
    spectra: Spectra, measure: str, test: Callable[[Entry, np.ndarray], np.ndarray]
) -> xr.DataArray:
    def of_entry(entry: Entry) -> np.ndarray:
        return np.array([test(entry, spectra.trials_of(condition)) for condition in spectra.conditions])

    return labelled(spectra, measure, of_entry, ("condition", "time"))


def _by_maximum(spectra: Spectra, draws: Draws, permutations: int, interval: Interval) -> np.ndarray:
    """(times, edges). Every time has the same permutations, so their maxima keep the dependence between times."""
    observed, maxima = [], np.full(permutations, -np.inf)
    times = spectra.within(interval) if interval else np.arange(len(spectra.times))
    for time in times.tolist():
        edges, surrogate = draws(time)
        observed.append(edges)
        if not np.isnan(edges).all():
            maxima = np.fmax(maxima, [np.fmax.reduce(surrogate(k)) for k in range(permutations)])
    exceedances = permutations - np.searchsorted(np.sort(maxima), observed)
    p = np.full((len(spectra.times), len(observed[0])), np.nan)
    p[times] = np.where(np.isnan(observed), np.nan, (1 + exceedances) / (1 + permutations))
    return p


def _robust_variance(values: np.ndarray) -> float:
    return float(stats.median_abs_deviation(values, scale="normal", nan_policy="omit") ** 2)
