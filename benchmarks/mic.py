"""`mic` features on real rest: how far they stand above their own noise in later data, beside the best single edge.

Usage: python benchmarks/mic.py DATA
"""

import sys

import numpy as np
from common import print_table
from network_data import eegmat

import syncscope


def standing(course):
    """The mean in standard deviations of the windows."""
    return np.nanmean(course) / np.nanstd(course, ddof=1)


def one_person(recording, calibration):
    """The single edge, and its sign, are the best of the calibration by the same yardstick."""
    settings = syncscope.Settings(
        measures="imcoh", bands="alpha", hop=2, null="off", calibration=calibration, features="m=mic:alpha:all"
    )
    frames = syncscope.Pipeline(settings, recording.sfreq, recording.ch_names).push(recording.data)
    edges = np.array([frame.results["imcoh", "alpha"].edges for frame in frames])
    times, feature = np.array([(frame.time, frame.feature("m")) for frame in frames]).T
    learnt = np.array([standing(course) for course in edges[times < calibration].T])
    best, later = np.abs(learnt).argmax(), times > calibration + 3
    return standing(feature[later]), standing(np.sign(learnt[best]) * edges[later, best])


if __name__ == "__main__":
    recordings, rows = eegmat(sys.argv[1]), []
    for calibration in (30, 60):
        mic, edge = np.array([one_person(item, calibration) for item in recordings]).T
        medians = np.median(mic), np.median(edge)
        figures = (f"{value:.2f}" for value in (*medians, medians[0] / medians[1], np.median(mic / edge)))
        rows.append((f"{calibration} s", *figures, f"{np.sum(mic > edge)} of {len(mic)}"))
    print_table(("calibration", "mic", "best edge", "ratio of medians", "median ratio", "people with mic ahead"), rows)
