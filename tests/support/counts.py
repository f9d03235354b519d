"""People with unequal numbers of trials, as coefficients, so that hundreds of cohorts are quick to make."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np

from syncscope import Settings, group, trials
from syncscope.group.differences import differences_of
from syncscope.group.members import members_of
from syncscope.trials import analysis, counts
from tests.support.signals import SFREQ, noise

LABELS = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "P4"]
SETTINGS = Settings(events="a,b", contrast="a,b", bands="alpha", tmin=0, tmax=0, permutations=99)


@cache
def _blank(measures):
    raw = mne.io.RawArray(noise(len(LABELS), 12), mne.create_info(LABELS, SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([3, 5, 7, 9], 0, list("abab")))
    return trials.decompose(raw, SETTINGS.changed(measures=measures))


def spectra(random, n_trials, measures, *, n_times=2, effect=0.0, samples=1):
    """Sources that change slowly in time. Each reaches its neighbours, whose PLV is then about 0.8.

    In condition `a`, a lagged rhythm of size `effect` joins the first half of the nodes to the second.
    """
    blank, count = _blank(tuple(measures)), len(LABELS)
    conditions = random.permutation(np.repeat(["a", "b"], n_trials))
    mixing = np.exp(-(((np.arange(count)[:, None] - np.arange(count)) / 2) ** 2))

    def sources(width):
        white = random.normal(size=(len(conditions), n_times + 1, samples, width, 2)) @ [1, 1j]
        return (white[:, 1:] + white[:, :-1]) / 2

    def coefficients():
        rhythm = effect * sources(1) * (conditions == "a")[:, None, None, None] * np.repeat([1, 1j], count // 2)
        own = sources(count) @ (mixing / np.linalg.norm(mixing, axis=0)) + 0.2 * sources(count)
        return (own + rhythm).astype(np.complex64)

    table = {"condition": conditions, "onset": 3.0 * np.arange(len(conditions))}
    filled = {item: coefficients() for item in blank.coefficients}
    return replace(blank, coefficients=filled, table=table, times=0.1 * np.arange(n_times))


def result_of(spectra, settings):
    """What `trials.analyse` makes of these coefficients, without its tests."""
    spectra = analysis.prepared(spectra, settings)
    result = trials.connectivity(spectra, settings.measures)
    return result.assign(counts.subsets(spectra, settings.measures, settings.contrast, settings.seed))


def cohorts_with_a_cluster(repeats, n_trials, measures, *, cut=0.01, subsets=True, **options):
    """For each measure, the share of cohorts of 12 people with a cluster at p ≤ 0.05.

    The cohorts lie side by side in time, three times each and one between, since only next times are alike.
    """
    random, settings = np.random.default_rng(n_trials), SETTINGS.changed(measures=measures)
    people = {
        f"p{k}": result_of(spectra(random, n_trials, measures, n_times=4 * repeats, **options), settings)
        for k in range(12)
    }
    members, _ = members_of({name: own if subsets else own.drop_dims("subset") for name, own in people.items()})

    def share(differences):
        cohorts = (differences.isel(band=[0], time=slice(4 * k, 4 * k + 3)) for k in range(repeats))
        return np.mean([group.cluster_test(own, cut, 99, k)["p"].min() <= 0.05 for k, own in enumerate(cohorts)])

    return [share(differences_of(members, measure, settings)) for measure in measures]
