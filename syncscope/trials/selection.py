"""Steps that change or choose trials before coupling is measured."""

from dataclasses import replace

import numpy as np

from syncscope.trials.spectra import Spectra

_TRIALS_A_STRATUM = 4


def remove_evoked(spectra: Spectra) -> Spectra:
    """Subtract each condition's mean response, so that locking to the event is not taken for coupling."""
    coefficients = {item: values.copy() for item, values in spectra.coefficients.items()}
    for condition in spectra.conditions:
        if len(trials := spectra.trials_of(condition)):
            for values in coefficients.values():
                values[trials] -= values[trials].mean(axis=0)
    return replace(spectra, coefficients=coefficients, evoked_removed=True)


def balance(spectra: Spectra, seed: int = 0) -> Spectra:
    """Keep as many trials of each condition as the rarest has, since fewer trials give higher values by chance."""
    return _equal_within(spectra, np.zeros(len(spectra.table["condition"]), int), seed, "balancing the conditions")


def thinned(spectra: Spectra, condition: str, count: int, seed: int) -> Spectra:
    """Only `count` trials of one condition, one from each stretch, so that a drift cannot pass for a difference."""
    trials = spectra.trials_of(condition)
    bounds = np.linspace(0, len(trials), count + 1).round().astype(int)
    kept = trials[np.random.default_rng(seed).integers(bounds[:-1], bounds[1:])]
    return replace(spectra.keeping(kept, "matching the counts"), conditions=(condition,))


def stratify(
    spectra: Spectra,
    band: str | None = None,
    interval: tuple[float, float] | None = None,
    nodes: list[str] | None = None,
    seed: int = 0,
) -> Spectra:
    """Keep trials so that the conditions have the same spread of power, stratum by stratum (Wang and others, 2018).

    Power is the mean logarithm over the interval (by default from the event on), the nodes and the band (or all).
    """
    entries = spectra.entries if band is None else [spectra.entry("plv", band)]
    chosen = slice(None) if nodes is None else [spectra.names.index(name) for name in nodes]
    logs = [
        np.log(
            np.mean(
                np.abs(spectra.coefficients[entry.filters[-1]][:, spectra.within(interval)][..., chosen]) ** 2, axis=2
            )
        )
        for entry in entries
    ]
    power = np.mean([np.nanmean(values, axis=(1, 2)) for values in logs], axis=0)
    strata = np.argsort(np.argsort(power)) // (_TRIALS_A_STRATUM * (len(spectra.conditions) - 1 or 1))
    return _equal_within(spectra, strata, seed, "matching power")


def _equal_within(spectra: Spectra, strata: np.ndarray, seed: int, reason: str) -> Spectra:
    random, kept = np.random.default_rng(seed), []
    for stratum in np.unique(strata):
        groups = [trials[strata[trials] == stratum] for trials in map(spectra.trials_of, spectra.conditions)]
        kept += [random.permutation(trials)[: min(map(len, groups))] for trials in groups]
    return spectra.keeping(np.concatenate(kept), reason)
