"""dpli, psi, granger and ppc on real EEG: `python benchmarks/direction.py DATA [STUDY…]`.

DATA holds the folders `eegmat` and `eegmmidb`. The studies are false, caps, bias, planted and rest.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from pathlib import Path

import numpy as np
from common import print_table
from scipy import signal

import syncscope
from syncscope.core.measures import MEASURES
from syncscope.settings.parsing import NAMED_BANDS
from syncscope.validation.backgrounds import Recorded, read_channels
from syncscope.validation.cap_windows import decomposed_caps, windows_with_an_edge
from syncscope.validation.experiments import Bench

DIRECTED, BANDS = ("dpli", "psi", "granger"), ("theta", "alpha", "beta")
WINDOWS = 1000


def recordings(data):
    return {"eegmat": sorted(data.glob("eegmat/*_1.edf")), "eegmmidb": sorted(data.glob("eegmmidb/*.edf"))}


def frames_of(samples, sfreq, names=None, **options):
    settings = syncscope.Settings(**{"null": "off", "bands": BANDS, **options})
    return syncscope.Pipeline(settings, sfreq, names or [f"n{k}" for k in range(len(samples))]).push(samples)


def values_of(frames, measure, band):
    """Less chance, in the frames that have any."""
    values = np.array([frame.values(measure, band) for frame in frames]) - MEASURES[measure].chance
    return values[np.isfinite(values).any(axis=(1, 2))]


def false(data):
    """Windows with any false edge, among channels from separate recordings, as they are and mixed without a lag."""
    rows = []
    for name, mixed in (("eegmat", False), ("eegmmidb", False), ("eegmat", True)):
        background = Recorded(recordings(data)[name], syncscope.Settings())
        for measures in ("dpli" if mixed else "dpli,ppc", "psi,granger"):
            bench = Bench(syncscope.Settings(measures=measures, skew="off"), background, None)
            found = bench.false_positives(WINDOWS, mixed=mixed)
            for measure in measures.split(","):
                shares = [share for series, (share, _) in found.items() if series.measure == measure]
                rows.append(
                    (name + ", mixed" * mixed, measure, *(f"{share.value:.1%}" for share in shares), shares[0].count)
                )
                print(*rows[-1], file=sys.stderr)
    print_table(("false windows", "measure", *BANDS, "windows"), rows)


def caps(data):
    """The same on whole caps, whose independent components are moved apart in time and mixed back."""
    made = decomposed_caps(syncscope.Settings(), recordings(data)["eegmat"][:4], 0)[0]
    for measures in DIRECTED:
        found = windows_with_an_edge(syncscope.Settings(measures=measures, skew="off"), made, WINDOWS // 2)
        rows = [("/".join(key), f"{share.value:.1%}", share.count) for key, share in found.items()]
        print_table(("whole caps", "false windows", "windows"), rows)


def bias(data):
    """The mean of ppc in 2 s windows. One occipital channel at different moments has the same alpha peak in all."""
    random, eegmat = np.random.default_rng(0), Recorded(recordings(data)["eegmat"], syncscope.Settings())
    cases = {
        "white noise": [(1e-5 * random.normal(size=(12, 30000)), 250.0)],
        "separate people": [(eegmat.draw(random, 10, 170), eegmat.sfreq)],
        "O1, eyes closed, against itself at other moments": [],
    }
    for path in [*recordings(data)["eegmat"], *data.glob("eegmmidb/*R02.edf")]:
        sfreq, channels, samples = read_channels(path, syncscope.Settings())
        own = next(row for row, item in zip(samples, channels, strict=True) if "O1" in item.name)[: -2 * int(sfreq)]
        moments = np.array([np.roll(own, k * len(own) // 5) for k in range(5)])
        cases["O1, eyes closed, against itself at other moments"].append((moments, sfreq))
    rows = []
    for name, runs in cases.items():
        each = [frames_of(*run, measures="ppc,plv", bands=list(NAMED_BANDS), hop=1) for run in runs]
        means = np.array([[np.nanmean(values_of(frames, "ppc", band)) for band in NAMED_BANDS] for frames in each])
        squares = np.mean([np.nanmean(values_of(frames, "plv", "alpha") ** 2) for frames in each])
        rows.append((name, *(f"{mean:.3f}" for mean in means.mean(axis=0)), f"{means.max():.3f}", f"{squares:.3f}"))
    print_table(("mean ppc", *NAMED_BANDS, "largest", "plv² in alpha"), rows)


def planted(data):
    """Windows that put the first node ahead, when a third person's channel is added to two others'."""
    random, background = np.random.default_rng(0), Recorded(recordings(data)["eegmat"], syncscope.Settings())
    sections, rows = signal.butter(4, (4, 30), "bandpass", fs=background.sfreq, output="sos"), []
    for name, delay, gains in (
        ("12 ms later, twice the background", 6, (2, 2)),
        ("12 ms later, as strong as the background", 6, (1, 1)),
        ("12 ms later, the leader noisier", 6, (1, 4)),
        ("no delay, the second node noisier", 0, (4, 1)),
    ):
        frames = []
        for _ in range(10):
            three = np.nan_to_num(background.draw(random, 3, 160))
            three *= 1e-5 / signal.sosfiltfilt(sections, three).std(axis=1, keepdims=True)
            pair = three[:2] + np.array([gains[0] * three[2], gains[1] * np.roll(three[2], delay)])
            frames += frames_of(pair, background.sfreq, measures=DIRECTED, hop=5)
        ahead = [[(1 + np.sign(values_of(frames, m, band)[:, 0, 1]).mean()) / 2 for band in BANDS] for m in DIRECTED]
        rows.append((name, *(", ".join(f"{share:.0%}" for share in shares) for shares in ahead)))
    print_table((f"ahead in {', '.join(BANDS)}", *DIRECTED), rows)


def rest(data):
    """Over a minute of rest: the network's alpha edges whose leader a measure's mean names too."""
    rows, eegmmidb = [], sorted(data.glob("eegmmidb/*R02.edf"))
    for name, paths, skew in (
        ("eegmat", recordings(data)["eegmat"], "off"),
        ("eegmmidb, --skew auto", eegmmidb, "auto"),
    ):
        agree, in_phase = [], []
        for path in paths:
            sfreq, channels, samples = read_channels(path, syncscope.Settings())
            options = {"measures": DIRECTED, "bands": "alpha", "horizon": 60, "hop": 2, "skew": skew}
            frames = frames_of(samples[:, : round(60 * sfreq)], sfreq, list(channels), **options)
            network = frames[-1].network("alpha")
            edges = network.significant & (network.values > 0)
            agree.append([np.nansum(values_of(frames, measure, "alpha"), axis=0)[edges] > 0 for measure in DIRECTED])
            sections = signal.butter(4, NAMED_BANDS["alpha"], "bandpass", fs=sfreq, output="sos")
            alpha = signal.sosfiltfilt(sections, np.nan_to_num(samples[:, : round(58 * sfreq)]))
            in_phase += (np.corrcoef(alpha - alpha.mean(axis=0))[edges] > 0).tolist()
        for kind, chosen in (
            ("positively correlated", np.array(in_phase)),
            ("negatively correlated", ~np.array(in_phase)),
        ):
            shares = np.hstack(agree)[:, chosen].mean(axis=1)
            rows.append((f"{name}, {kind}", *(f"{share:.0%}" for share in shares), chosen.sum()))
    print_table(("the network's leader", *DIRECTED, "edges"), rows)


if __name__ == "__main__":
    for study in (false, caps, bias, planted, rest):
        if study.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            study(Path(sys.argv[1]))
