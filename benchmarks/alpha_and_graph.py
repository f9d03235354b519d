"""The individual band and the graph measures on real EEG, on planted peaks and on noise.

    python benchmarks/alpha_and_graph.py [peaks] [noise] [graph] [cost]

`peaks` and `graph` read the public recordings from SYNCSCOPE_TEST_DATA.
"""

import os
import re
import sys
import time
from pathlib import Path

import mne
import numpy as np
from common import print_table
from scipy import signal, stats

import syncscope
from syncscope import graph
from syncscope.preprocessing.alpha_peak import Segments, find_peak
from syncscope.validation.full_cap import FullCapNull

RATE = 128.0
SPECTRA = {
    "white": np.ones_like,
    "1/f": lambda f: f**-0.5,
    "1/f²": lambda f: 1 / f,
    "1/f, low-passed at 20 Hz": lambda f: f**-0.5 / (1 + (f / 20) ** 8),
    "1/f, high-passed at 5 Hz": lambda f: f**-0.5 / (1 + (5 / f) ** 8),
    "a knee at 10 Hz": lambda f: (1 + (f / 10) ** 3) ** -0.5,
}
WHOLE = {
    "strength": lambda values: np.nanmean(graph.strength(values), axis=-1),
    "clustering": lambda values: np.nanmean(graph.clustering(values), axis=-1),
    "efficiency": graph.global_efficiency,
    "modularity": graph.modularity,
}


def read(path, seconds=None):
    raw = mne.io.read_raw(path, verbose="error")
    raw.drop_channels([name for name in raw.ch_names if re.search("A2-A1|ECG", name)])
    sfreq = raw.info["sfreq"]
    return raw.get_data()[:, : int((seconds or raw.times[-1] - 1.5) * sfreq)], sfreq, raw.ch_names


def recordings(pattern):
    return sorted(Path(os.environ["SYNCSCOPE_TEST_DATA"]).glob(pattern))


def our_peak(data, sfreq, names):
    settings = syncscope.Settings(measures="power", bands="alpha=individual", null="off", skew="off", hop=0.5)
    pipeline = syncscope.Pipeline(settings.changed(calibration=data.shape[1] / sfreq), sfreq, names)
    pipeline.push(data)
    pipeline.finish()
    return pipeline.layout.alpha_peak or np.nan


def peer_peak(data, sfreq, names):
    """The highest point of the posterior channels' Welch spectrum above a fitted 1/f line."""
    f, power = signal.welch(data[[bool(re.match("(EEG )?[POI]", name)) for name in names]], sfreq, nperseg=4 * sfreq)
    f, power = f[1:], np.convolve(power.mean(axis=0), np.ones(3) / 3, "same")[1:]
    inside = (f >= 7) & (f <= 14)
    fitted = (f >= 2) & (f <= 30) & ~inside
    line = np.polyval(np.polyfit(np.log(f[fitted]), np.log(power[fitted]), 1), np.log(f))
    return f[inside][np.argmax((np.log(power) - line)[inside])]


def peaks():
    rows = []
    for path in (*recordings("eegmat/*_1.edf"), *recordings("eegmat/*_2.edf"), *recordings("eegmmidb/*R0[12].edf")):
        data, sfreq, names = read(path)
        parts = data[:, : int(30 * sfreq)], *np.array_split(data, 2, axis=1)
        rows.append([path.stem, peer_peak(parts[0], sfreq, names), *(our_peak(part, sfreq, names) for part in parts)])
    print_table(["recording", "Welch, first 30 s", "first 30 s", "first half", "second half"], rows)


def shaped(random, count, seconds, gain):
    frequencies = np.fft.rfftfreq(int(seconds * RATE), 1 / RATE).clip(0.1)
    return np.fft.irfft(np.fft.rfft(random.normal(size=(count, int(seconds * RATE)))) * gain(frequencies))


def peak_of(data):
    segments = Segments(RATE, len(data))
    segments.push(data.T)
    return find_peak(segments.spectra())


def noise(runs=200):
    random, caps = np.random.default_rng(0), (np.eye(1), np.eye(8), np.eye(8) + 0.5)
    rows = [
        [name, *(sum(bool(peak_of(cap @ shaped(random, len(cap), 30, gain))) for _ in range(runs)) for cap in caps)]
        for name, gain in SPECTRA.items()
    ]
    print_table([f"false peaks in {runs} runs of 30 s", "1 channel", "8 channels", "8 mixed channels"], rows)
    rows = []
    for ratio in (2, 3, 5, 10):
        errors = []
        for peak in random.uniform(7.5, 13.5, runs):
            bump = shaped(random, 1, 30, lambda f, peak=peak: np.exp(-0.25 * ((f - peak) / 0.6) ** 2))
            data = shaped(random, 8, 30, SPECTRA["1/f"]) + np.sqrt((ratio - 1) / peak) * bump
            errors.append(abs((peak_of(data) or np.nan) - peak))
        rows.append([ratio, f"{np.isfinite(errors).mean():.0%}", *np.nanpercentile(errors, [50, 95]).round(2)])
    print_table(["planted peak over the background", "found", "median error, Hz", "95th percentile"], rows)


def graph_courses(data, sfreq, names):
    """For plv, wpli and the network in alpha: each graph measure's course."""
    settings = syncscope.Settings(measures="plv,wpli", bands="alpha", null="off", hop=2, horizon=56)
    skew = 96 if len(names) == 64 else "off"
    frames = syncscope.Pipeline(settings.changed(skew=skew), sfreq, names).push(data)[1:]
    stacks = {name: np.array([frame.values(name, "alpha") for frame in frames]) for name in ("plv", "wpli")}
    stacks["network"] = frames[-1].network("alpha").values[None]
    return {(name, kind): of(stack) for name, stack in stacks.items() for kind, of in WHOLE.items()}


def graph_measures():
    rest, sums, eyes = (
        [read(path, 60) for path in recordings(pattern)]
        for pattern in ("eegmat/*_1.edf", "eegmat/*_2.edf", "eegmmidb/*R0[12].edf")
    )
    random = np.random.default_rng(0)
    uncoupled = [
        (FullCapNull(data, sfreq).draw(random)[:, : data.shape[1]], sfreq, names) for data, sfreq, names in rest
    ]
    rest, sums, eyes, uncoupled = ([graph_courses(*item) for item in group] for group in (rest, sums, eyes, uncoupled))
    rows = []
    for key in rest[0]:
        a, b, c, null = (np.array([np.nanmean(item[key]) for item in group]) for group in (rest, sums, eyes, uncoupled))
        follows = [stats.pearsonr(item[key], item[key[0], "strength"])[0] for item in rest if len(item[key]) > 1]
        rows.append(
            [
                *key,
                f"{a.mean():.3f}",
                f"{null.mean():.3f}",
                f"{b.mean():.3f} (p = {stats.wilcoxon(a, b).pvalue:.3f})",
                f"{np.median(follows):.2f}" if follows else "",
                "{:.3f} → {:.3f}; {:.3f} → {:.3f}".format(*c),
            ]
        )
    print_table(
        ["of", "measure", "rest", "rest, uncoupled", "arithmetic", "r with strength", "eyes open → closed"], rows
    )


def cost():
    names, rows = mne.channels.make_standard_montage("biosemi64").ch_names, []
    data = (np.eye(64) + 0.1) @ np.random.default_rng(0).normal(0, 1e-5, (64, 500 * 80))
    for text in ("plv:alpha:all", *(f"{kind}:{of}:alpha" for of in ("plv", "network") for kind in WHOLE)):
        settings = syncscope.Settings(measures="power", bands="alpha", null="off", skew="off", features={"x": text})
        pipeline = syncscope.Pipeline(settings, 500.0, names)
        pipeline.push(data[:, : 500 * 60])
        spans = []
        for chunk in np.split(data[:, 500 * 60 :], 200, axis=1):
            started = time.thread_time()
            pipeline.push(chunk)
            spans.append(1e3 * (time.thread_time() - started))
        rows.append([text, f"{np.mean(spans):.2f}", f"{np.percentile(spans, 98):.2f}"])
    print_table(["the whole pipeline with the feature", "ms of CPU a hop", "98th percentile"], rows)


if __name__ == "__main__":
    parts = {"peaks": peaks, "noise": noise, "graph": graph_measures, "cost": cost}
    for part in sys.argv[1:] or parts:
        parts[part]()
