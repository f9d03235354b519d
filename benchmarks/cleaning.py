"""The removal of blinks, the flag for muscle activity and the Laplacian, on real recordings.

Usage, from the repository's folder: PYTHONPATH=. python benchmarks/cleaning.py DATA [blinks|null|muscle|cost]
"""

import sys
import time
from pathlib import Path

import mne
import numpy as np
from common import print_table
from network_data import Recording, eegmat, eegmmidb

import syncscope
from syncscope import Quality, Settings
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.cleaning.laplacian import Laplacian
from syncscope.preprocessing.muscle import MuscleCheck
from syncscope.replay.inputs import open_input
from syncscope.sources.electrodes import electrode_positions, read_montage
from syncscope.stream.chunks import Channel
from tests.support.artifacts import blinks_on, muscle
from tests.support.blink_yardstick import alpha_kept, blinks_in, false_networks, remaining

HEADSETS = ["xdf/gusbamp_p300.xdf", "xdf/dsi7_ssvep.xdf", "text/muselsl_ssvep_2017-09-14-21.20.04.csv"]
CLENCHES = "text/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
DRAWS = 100


def headset(path):
    source = open_input(path, Settings())
    header = source.wait_for_header()
    chosen = select_channels(header.channels, Settings())
    data = np.concatenate([chunk.data for chunk in source.chunks()], axis=1)[chosen.picks] * chosen.scales[:, None]
    return Recording(path.stem.split("_")[0], data, header.sfreq, list(chosen.names))


def blinks(folder):
    rows = []
    for item in [*eegmmidb(folder), *(headset(folder / name) for name in HEADSETS), *eegmat(folder)]:
        given = item.data, item.sfreq, item.ch_names
        if not (found := blinks_in(*given)):
            rows.append((item.name, "none", *[""] * 4))
            continue
        front = item.ch_names.index("Fp1" if "Fp1" in item.ch_names else found[0].channel)
        back = [item.ch_names.index(name) for name in ("O1", "Oz", "O2", "Pz") if name in item.ch_names][:3]
        cells = []
        for reference in ("none", "average", "laplacian"):
            count, peak, whole = remaining(*given, front, reference=reference)
            alpha = alpha_kept(*given, back, reference=reference)
            cells.append(f"{peak:.0%}, {whole:.0%}; {alpha.min():.0%}–{alpha.max():.0%}")
        rows.append((item.name, found[0].count, count, *cells))
    print("Left of the average later blink, at Fp1 or the largest channel, and over the cap; alpha power at the back.")
    print_table(("recording", "blinks learnt from", "later blinks", "as recorded", "average", "Laplacian"), rows)


def null(folder):
    rows = []
    for item in eegmmidb(folder):
        if item.name.endswith("R01"):
            verdicts, cleaned = false_networks(item.null, item.ch_names, range(DRAWS))
            rates = (f"{own.mean():.1%} ({', '.join(map(str, own.sum(axis=0)))})" for own in verdicts.swapaxes(0, 1))
            rows.append((item.name, f"{cleaned.sum()} of {DRAWS}", *rates))
    print_table(("null of", "draws with blinks", "false networks (theta, alpha, beta)", "with --clean blinks"), rows)


def flagged(data, sfreq):
    """(hops of 0.1 s, channels)."""
    settings = Settings(measures="power", bands="alpha", null="off", skew="off")
    frames = syncscope.Pipeline(settings, sfreq, [f"n{k}" for k in range(len(data))]).push(data)
    return np.array([frame.quality & Quality.MUSCLE > 0 for frame in frames])


def by_mne(data, sfreq):
    """Spans in seconds. Its usual band, 110 to 140 Hz, is lowered where the rate is too low for it."""
    raw = mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"), verbose="error")
    raw.filter(1, None, verbose="error").notch_filter([50, 60], notch_widths=2, verbose="error")
    band = (110, 140) if sfreq > 290 else (70, min(95, sfreq / 2 - 3))
    notes, _ = mne.preprocessing.annotate_muscle_zscore(
        raw, ch_type="eeg", filter_freq=band, min_length_good=0.3, verbose="error"
    )
    return [(at, at + length) for at, length in zip(notes.onset, notes.duration, strict=True)]


def hits(flags, spans):
    return [flags[round(10 * start) : round(10 * stop) + 6].any() for start, stop in spans]


def muscles(folder):
    groups = {"eegmmidb rest": [item for item in eegmmidb(folder) if item.name[-2:] in ("01", "02")]}
    groups["eegmat rest"] = eegmat(folder)
    spans, rows = [(start, start + 1) for start in (8, 20, 32, 44, 56)], []
    for name, items in groups.items():
        cut = [(item.data[:, : round(60 * item.sfreq)], item.sfreq) for item in items]
        rest = np.concatenate([flagged(*item).any(axis=1) for item in cut]).mean()
        theirs = np.mean([sum(stop - start for start, stop in by_mne(*item)) / 60 for item in cut])
        cells = [f"{rest:.1%} / {theirs:.1%}"]
        for size in (10e-6, 20e-6, 40e-6, 80e-6):
            own, other = [], []
            for data, sfreq in cut:
                data = data.copy()
                data[:4] += [muscle(60, spans, sfreq, size, seed) for seed in range(4)]
                own += hits(flagged(data, sfreq)[:, :4], spans)
                found = by_mne(data, sfreq)
                other += [any(a < stop and b > start for a, b in found) for start, stop in spans]
            cells.append(f"{np.mean(own):.0%} / {np.mean(other):.0%}")
        rows.append((name, *cells))
    print("This flag / mne. Bursts of 1 s are planted on four channels.")
    print_table(("recordings", "time flagged", "10 µV", "20 µV", "40 µV", "80 µV"), rows)
    rows = []
    for item in (headset(folder / name) for name in (CLENCHES, *HEADSETS)):
        flags, found = flagged(item.data, item.sfreq).any(axis=1), by_mne(item.data, item.sfreq)
        long = [(start, stop) for start, stop in found if stop - start >= 0.3 and start > 3]
        theirs = sum(stop - start for start, stop in found) * item.sfreq / item.data.shape[1]
        rows.append((item.name, f"{sum(hits(flags, long))} of {len(long)}", f"{flags.mean():.1%} / {theirs:.1%}"))
    print_table(("recording", "mne's spans of 0.3 s or more that are flagged", "time flagged"), rows)


def microseconds(work, items):
    spans = []
    for item in items:
        started = time.thread_time()
        work(item)
        spans.append(time.thread_time() - started)
    return 1e6 * np.array(spans)


def cost(_):
    labels, rows = list(read_montage("biosemi64")), []
    for sfreq in (160.0, 1000.0):
        data = np.random.default_rng(0).normal(0, 1e-5, (64, round(60 * sfreq)))
        data += blinks_on(labels, 60, range(2, 60, 4), sfreq)
        hops = np.split(data, 600, axis=1)
        for options in ({}, {"reference": "laplacian"}, {"clean": "blinks"}):
            pipeline = syncscope.Pipeline(Settings(null="off", skew="off", **options), sfreq, labels)
            spans = microseconds(pipeline.push, hops)
            rows.append((sfreq, options or "as it is", f"{np.median(spans[320:]):.0f}", f"{spans[290:320].max():.0f}"))
        check, flags = MuscleCheck(pipeline.selection, sfreq, hops[0].shape[1]), np.zeros(64, np.uint16)
        given = [(np.ascontiguousarray(hop.T, np.float32), flags) for hop in hops]
        spans = microseconds(lambda both, check=check: check.step(*both), given)
        rows.append((sfreq, "the muscle flag alone", f"{np.median(spans):.0f}", ""))
    print_table(("Hz", "64 channels, 3 bands", "µs of CPU a hop", "at the calibration's end"), rows)
    for montage in ("biosemi64", "biosemi256"):
        channels = [Channel(name, "eeg") for name in read_montage(montage)]
        stage = Laplacian(channels, electrode_positions(channels, montage), montage)
        failing = [np.where(np.arange(len(channels)) == k, np.nan, np.ones((4, 2, 1))) for k in range(40)]
        spans = microseconds(stage.apply, [{"band": item.astype(np.float32)} for item in failing])
        print(f"Remaking the Laplacian of {len(channels)} channels takes {np.median(spans):.0f} µs.")


if __name__ == "__main__":
    parts = {"blinks": blinks, "null": null, "muscle": muscles, "cost": cost}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
