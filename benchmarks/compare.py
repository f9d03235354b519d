"""How often `compare` finds a real difference, and how often a false one, on public recordings.

    python benchmarks/compare.py [found|alternating|neighbouring|people|lengths|mixing|live ...]

SYNCSCOPE_TEST_DATA must name the folder that holds eegmat/ and eegmmidb/.
"""

import functools
import os
import sys
from collections import defaultdict
from pathlib import Path

import mne
import numpy as np
from common import print_table
from scipy import signal

import syncscope
from syncscope import Settings
from syncscope.comparison.person import Job, measure_person
from syncscope.comparison.sides import Part, Person
from syncscope.thresholds.two_conditions import Design, corrected_over_series, permutation_test

DATA = Path(os.environ["SYNCSCOPE_TEST_DATA"])
PEOPLE = range(10)
SETTINGS = Settings(skew="off", permutations=499)
SERIES = [(measure, band) for measure in SETTINGS.measures for band in SETTINGS.bands]
HEADINGS = ("tests", "p_global", "an edge", "a cluster", "the answer")


@functools.cache
def eegmat(person, run=1):
    return mne.io.read_raw_edf(DATA / "eegmat" / f"Subject{person:02}_{run}.edf", preload=True)


def verdicts(result, series=SERIES):
    """For each series, whether the whole, an edge and a cluster reach 0.05, and whether the answer does."""
    answer = min(result.of(*key, "p_overall") for key in SERIES) <= 0.05
    parts = ("p_global", "p", "cluster_p")
    return [[*((result.of(*key, part) <= 0.05).any() for part in parts), answer] for key in series]


def row(name, found):
    return name, len(found), *(f"{share:.1%}" for share in np.mean(found, axis=0))


def found():
    alone = [syncscope.compare(eegmat(k, 2), (eegmat(k), (0, 62)), SETTINGS) for k in PEOPLE]
    whole = [syncscope.compare(eegmat(k, 2), eegmat(k), SETTINGS) for k in PEOPLE]
    rows = [
        row(f"arithmetic against {name}, alpha plv", [verdicts(item, [("plv", "alpha")])[0] for item in results])
        for name, results in (("a minute of rest", alone), ("all of rest", whole))
    ]
    print_table(("comparison", *HEADINGS), rows)
    across = syncscope.compare(*([eegmat(k, run) for k in PEOPLE] for run in (2, 1)), people="paired")
    print(across.answer, "Alone, alpha plv has p =", across.of("plv", "alpha", "p_global"))
    for person in ("S001", "S002"):
        print(syncscope.compare(*(DATA / "eegmmidb" / f"{person}R0{run}.edf" for run in (2, 1))).answer)


def alternating():
    """Each pattern is the seconds of a and of b in turn, over that many seconds of rest."""
    rows = []
    for first, second, seconds in ((10, 10, 120), (10, 10, 170), (4, 4, 120), (20, 10, 170), (24, 6, 170)):
        outcomes = []
        for raw in map(eegmat, PEOPLE):
            for offset in np.linspace(0, first + second, 10, endpoint=False):
                starts = np.arange(offset, min(offset + seconds, raw.times[-1] - first - 2), first + second)
                a, b = (
                    [(raw, (t + low, t + high)) for t in starts] for low, high in ((0, first), (first, first + second))
                )
                outcomes += verdicts(syncscope.compare(a, b, SETTINGS))
        rows.append(row(f"{first} s and {second} s in turn, for {seconds} s", outcomes))
    print_table(("rest against rest", *HEADINGS), rows)


def neighbouring():
    results = [
        syncscope.compare((raw, (start, start + 60)), (raw, (start + 60, start + 120)), SETTINGS)
        for raw in map(eegmat, PEOPLE)
        for start in (0, 16, 32, 48)
    ]
    rows = [row("every series", [line for item in results for line in verdicts(item)])]
    rows += [row("alpha plv", [verdicts(item, [("plv", "alpha")])[0] for item in results])]
    print_table(("a minute of rest against the next", *HEADINGS), rows)


def people(draws=1000):
    """Each person's means come from `compare`'s own path. The labels are then drawn at random, and tested as there."""

    def means(raw, selection=""):
        person = Person("", ((Part(raw, selection),), ()))
        values = measure_person(Job(person, [SETTINGS.changed(null="off")], False, None, (), None)).sides[0]
        return np.array([values[key][0] for key in SERIES])

    rest, task = (np.array([means(eegmat(k, run)) for k in PEOPLE]) for run in (1, 2))
    rng, ends, outcomes = np.random.default_rng(0), np.triu_indices(19, 1), defaultdict(list)
    for draw in range(draws):
        swapped, shuffled = rng.random((10, 1, 1)) < 0.5, rest[rng.permutation(10)]
        for name, units, a, b in (
            ("paired, conditions swapped", "paired", np.where(swapped, rest, task), np.where(swapped, task, rest)),
            ("5 against 5", "separate", shuffled[:5], shuffled[5:]),
            ("3 against 7", "separate", shuffled[:3], shuffled[3:]),
        ):
            design = Design(units, len(a), len(b), 1999, draw)
            tests = [permutation_test(a[:, k], b[:, k], design, ends) for k in range(len(SERIES))]
            answer = corrected_over_series(tests).min() <= 0.05
            outcomes[name] += [
                [item.p_global <= 0.05, (item.p <= 0.05).any(), (item.cluster_p <= 0.05).any(), answer]
                for item in tests
            ]
    print_table(("people, at random", *HEADINGS), [row(name, own) for name, own in outcomes.items()])


def lengths(runs=100):
    """Rest against rest across people, with one side far shorter. Each run is all of `compare`."""
    rng, outcomes = np.random.default_rng(0), defaultdict(list)
    raws = [eegmat(k).copy().resample(100) for k in PEOPLE]
    for _ in range(runs):
        starts = rng.uniform(0, 145, 10)
        short, order = [(raw, (t, t + 20)) for raw, t in zip(raws, starts, strict=True)], rng.permutation(10)
        others = [[(raw, (0, t)), (raw, (t + 20, 166))] for raw, t in zip(raws, starts, strict=True)]
        long = [max(own, key=lambda item: np.diff(item[1])) for own in others]
        outcomes["paired, 20 s against 73 to 146 s"] += verdicts(
            syncscope.compare(short, long, SETTINGS, people="paired")
        )
        groups = [(raws[k], (0, 20)) for k in order[:3]], [(raws[k], (0, 160)) for k in order[3:]]
        outcomes["3 with 20 s against 7 with 160 s"] += verdicts(
            syncscope.compare(*groups, SETTINGS, people="separate")
        )
    print_table(("people, unequal lengths", *HEADINGS), [row(name, own) for name, own in outcomes.items()])


def mixing(runs=200):
    """Independent rhythms, each seen at all of 8 channels, and the same on both sides."""
    rng, rows = np.random.default_rng(0), []
    settings = SETTINGS.changed(sfreq=100, permutations=199)
    shape = signal.butter(2, (8, 12), "bandpass", fs=100, output="sos")

    def recording(mix, seconds):
        white = rng.normal(0, 1e-5, (2, 8, 100 * seconds))
        return mix @ (3 * signal.sosfilt(shape, white[0]) + white[1])

    for name, design, sizes, count in (
        ("one person, 160 s against 40 s", None, (1, 1), runs),
        ("8 paired people, 60 s against 15 s", "paired", (8, 8), runs // 2),
    ):
        outcomes, lengths = [], (60, 15) if design else (160, 40)
        for _ in range(count):
            heads = np.eye(8) + rng.random((sizes[0], 8, 8))
            sides = ([recording(mix, seconds) for mix in heads] for seconds in lengths)
            outcomes += verdicts(syncscope.compare(*sides, settings, people=design))
        rows.append(row(name, outcomes))
    print_table(("under volume conduction", *HEADINGS), rows)


def live():
    """The last frame's `changed`, after a calibration of so many seconds and as many again."""
    rows = []
    for seconds, starts, source in (
        (30, (0, 55, 105), None),
        (60, (0, 24, 48), None),
        (84, (0,), None),
        (30, (0, 55, 105), "lcmv"),
    ):
        outcomes = []
        settings = Settings(skew="off", null="off", horizon=seconds, calibration=seconds, hop=0.5, source=source)
        for raw in map(eegmat, PEOPLE):
            for start in starts:
                *_, frame = syncscope.analyse(raw.copy().crop(start, start + 2 * seconds + 1), settings)
                outcomes += [[(own := frame.changed(*key)).p_global <= 0.05, own.significant.any()] for key in SERIES]
        rows.append(row(f"{seconds} s against the {seconds} s before, {source or 'sensors'}", outcomes))
    print_table(("rest, live", *HEADINGS[:3]), rows)


if __name__ == "__main__":
    mne.set_log_level("error")
    for part in sys.argv[1:] or ("found", "alternating", "neighbouring", "people", "lengths", "mixing", "live"):
        globals()[part]()
