"""The thresholds' error rates beyond what `syncscope validate` prints. Give the folder of the eegmmidb files."""

import sys
from pathlib import Path

import numpy as np
from common import print_table

import syncscope
from syncscope.validation.backgrounds import Recorded, Simulated
from syncscope.validation.experiments import Bench

FOLDER = Path(sys.argv[1])


def with_the_default_hop():
    """Surrogates then serve for several hops."""
    found = Bench(
        syncscope.Settings(), Recorded(sorted(FOLDER.glob("*.edf")), syncscope.Settings()), 0.1
    ).false_positives(1000, mixed=False)
    print_table(
        ("series, hop 0.1 s", "windows", "false positives"),
        [("/".join(series.key), share.count, f"{share.value:.1%}") for series, (share, _) in found.items()],
    )


def null_hours():
    bench = Bench(syncscope.Settings(measures="iplv", bands="alpha"), Simulated(128), None)
    alarms, hours = bench.false_alarms(bench.series[0], 100)
    print_table(("null hours", "alarms", "allowed"), [(f"{hours:.0f}", alarms, f"{hours:.0f}")])


def baseline():
    rows = []
    for person in ("S001", "S002"):
        opened, closed = (FOLDER / f"{person}R0{run}.edf" for run in (1, 2))
        for label, path, calibration in (
            ("closed against open", closed, opened),
            ("open, second half against first", opened, 30),
            ("closed, second half against first", closed, 30),
        ):
            bands = "alpha" if calibration == opened else "theta,alpha,beta"
            settings = syncscope.Settings(
                null="baseline", calibration=calibration, bands=bands, measures="plv,iplv,power", hop=2
            )
            frames = [frame for frame in syncscope.analyse(path, settings) if calibration == opened or frame.time > 31]
            shares = [
                [
                    frame.density(*series.key) > 0
                    for frame in frames
                    for series in frame.layout.series
                    if series.measure == measure and frame.draws(*series.key)
                ]
                for measure in settings.measures
            ]
            rows.append((person, label, len(shares[0]), *(f"{np.mean(share):.0%}" for share in shares)))
    print_table(("person", "eyes", "verdicts", "plv", "iplv", "power"), rows)


if __name__ == "__main__":
    baseline()
    null_hours()
    with_the_default_hop()
