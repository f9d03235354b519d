"""What a participant receives under sham and under true feedback, on real EEG.

    python -m benchmarks.sham FOLDER    # from the repository's root; FOLDER holds eegmat/ and eegmmidb/

Each recording is run twice through every output: with true feedback, and with the next recording's run as its sham.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication

import syncscope
from benchmarks.common import Broker, print_table
from tests.support.receivers import delivered, receive

SETTINGS = syncscope.Settings(
    measures="power",
    bands="alpha",
    null="off",
    window=1.5,
    filter="fast",
    features="motor=iplv:alpha:C3/C4",
    smooth=0.3,
    rewards="motor=up:staircase:0.4",
    dwell=0.2,
    inhibits="artifact",
    blocks=["baseline=30", "train=40:feedback", "rest=5", "train=40:feedback", "rest=5"],
)
SETS = {"eegmat": "eegmat/*_1.edf", "eegmmidb": "eegmmidb/S001R*.edf"}


def study(files, port, folder):
    """For each recording: the routes of its true run, those of its sham run, and the values of both."""
    files = [path for path in files if path.stem[-3:] not in ("R01", "R02")]  # These two last only a minute.
    true = [receive(path, SETTINGS, "motor", port, folder / f"true{index}") for index, path in enumerate(files)]
    for index, path in enumerate(files):
        donor = (index + 1) % len(files)
        sham = receive(path, SETTINGS.changed(sham=folder / f"true{donor}"), "motor", port, folder / f"sham{index}")
        yield true[index], true[donor], sham


def shares(receivers, route):
    """Of each feedback block's valid frames without an inhibit, the percentage that is rewarded."""
    feedback, valid, inhibited, rewarded = np.array(delivered(receivers)[route], bool).T
    number = np.cumsum(np.diff(feedback, prepend=False) & feedback)
    clean = feedback & valid & ~inhibited
    return [100 * rewarded[clean & (number == block)].mean() for block in range(1, number[-1] + 1)]


def steps(receivers):
    """The value's changes between clean frames of feedback, in its standard deviations."""
    values = np.array(
        [item["value"] if item["feedback"] and not item["inhibit"] else None for item in receivers.mqtt], float
    )
    return np.abs(np.diff(values)) / np.nanstd(values)


def main(data):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    rows, jumps = [], []
    with Broker() as broker:
        for name, pattern in SETS.items():
            with tempfile.TemporaryDirectory() as folder:
                runs = list(study(sorted(data.glob(pattern)), broker.port, Path(folder)))
            for route in delivered(runs[0][0]):
                own, donor, sham = (np.concatenate([shares(run[k], route) for run in runs]) for k in range(3))
                true, sent = (
                    np.concatenate([np.array(delivered(run[k])[route], bool) for run in runs]) for k in (0, 2)
                )
                held = sent[:, 0] & (~sent[:, 1] | sent[:, 2])
                rows.append(
                    [
                        f"{name} ({len(own)} blocks)",
                        route,
                        f"{own.mean():.1f} ± {own.std():.1f}",
                        f"{sham.mean():.1f} ± {sham.std():.1f}",
                        f"{np.median(np.abs(sham - donor)):.1f}, {np.abs(sham - donor).max():.1f}",
                        f"{sent[held, 3].sum()} of {held.sum()}",
                        f"{(true[:, :3] != sent[:, :3]).any(axis=1).sum()} of {len(sent)}",
                    ]
                )
            for label, k in (("true", 0), ("sham", 2)):
                own = np.concatenate([steps(run[k]) for run in runs])
                jumps.append([name, label, *(f"{value:.2f}" for value in np.nanpercentile(own, [50, 99, 100]))])
    headings = ["recordings", "route", "true, % rewarded", "sham, % rewarded", "sham against donor: median, most"]
    print_table([*headings, "sham rewards in artifacts", "frames that differ in state"], rows)
    print_table(["recordings", "feedback", "median step", "99th percentile", "largest"], jumps)
    application.quit()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
