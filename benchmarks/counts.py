"""False positives and power when two conditions have unequal numbers of trials, under volume conduction."""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from common import print_table

from syncscope import group, trials
from syncscope.core.measures import MEASURES
from syncscope.trials import analysis, features
from tests.support import counts

COUNTS = (40, 30), (60, 15)
N_PEOPLE = 12
BINNED = ("mi", "mutinfo")
"""These need several samples a trial to fill their bins."""


def cohort_finds(random, n_trials, measures, *, subsets=True, effect=0.0, samples=1):
    settings = counts.SETTINGS.changed(measures=measures)
    people = {
        f"p{k}": counts.result_of(counts.spectra(random, n_trials, measures, effect=effect, samples=samples), settings)
        for k in range(N_PEOPLE)
    }
    if not subsets:
        people = {name: result.drop_dims("subset") for name, result in people.items()}
    result = group.analyse(people, settings.changed(seed=int(random.integers(2**31))))
    return [float(result[f"{measure}_cluster_p"].min()) <= 0.05 for measure in measures]


def person_finds(random, n_trials, measures, *, effect=0.0, samples=1, remove_evoked=False):
    """For each measure by the label test of all edges, then for a planned feature of the first."""
    band = counts.SETTINGS.changed(measures=measures).resolved(counts.SFREQ).entries(measures[0])
    settings = counts.SETTINGS.changed(
        measures=measures,
        permutations=39,
        seed=int(random.integers(2**31)),
        remove_evoked=remove_evoked,
        features=f"f={measures[0]}:{next(iter(band))}:F3/P4",
    )
    spectra = analysis.prepared(counts.spectra(random, n_trials, measures, effect=effect, samples=samples), settings)
    tests = [trials.label_test(spectra, measure, "a", "b", 39, settings.seed) for measure in measures]
    return [float(p.min()) <= 0.05 for p in (*tests, features.feature_results(spectra, settings)["feature_p_labels"])]


def shares(finds, repeats, n_trials, measures, **options):
    random = np.random.default_rng([*n_trials, len(measures)])
    found = np.mean([finds(random, n_trials, measures, **options) for _ in range(repeats)], axis=0)
    return [f"{share:.1%}" for share in found]


def on_nothing(repeats):
    for measures, samples in (([name for name in MEASURES if name not in BINNED], 1), (list(BINNED), 16)):
        for what, finds in (("cohorts", cohort_finds), ("people", person_finds)):
            rows = [(own, *shares(finds, repeats, own, measures, samples=samples)) for own in COUNTS]
            print_table((f"false {what}", *measures, "feature")[: len(rows[0])], rows)
    measures = ["plv", "wpli", "coh", "power"]
    print_table(
        ("false people, evoked response removed", *measures, "feature"),
        [(own, *shares(person_finds, repeats, own, measures, remove_evoked=True)) for own in COUNTS],
    )
    print_table(
        ("false cohorts, no subsets stored", *measures),
        [(own, *shares(cohort_finds, repeats // 3, own, measures, subsets=False)) for own in COUNTS],
    )


def on_an_effect(repeats):
    measures, every = ["plv", "wpli"], ((40, 40), (40, 30), (60, 15), (15, 60), (15, 15))
    for what, finds, effect in (("cohorts", cohort_finds, 0.6), ("people", person_finds, 1.0)):
        rows = [(own, *shares(finds, repeats, own, measures, effect=effect)) for own in every]
        print_table((f"{what} with the effect found", *measures, "feature")[: len(rows[0])], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=300)
    repeats = parser.parse_args().repeats
    on_an_effect(max(1, repeats // 6))
    on_nothing(repeats)
