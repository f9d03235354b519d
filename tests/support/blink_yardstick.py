"""How well blinks are taken out of a recording, by MNE-Python's own blink finder."""

import mne
import numpy as np

import syncscope
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.preprocessor import Preprocessor
from syncscope.stream.chunks import Channel, Header

CALIBRATION = 30.0


def blink_times(data, sfreq, row):
    raw = mne.io.RawArray(data[[row]], mne.create_info(["eye"], sfreq, "eog"), verbose="error")
    return mne.preprocessing.find_eog_events(raw, verbose="error")[:, 0] / sfreq


def slow_signals(data, sfreq, labels, **options):
    """The times, and the nodes' (samples, nodes) in 1 to 10 Hz as the measures get them."""
    (item,) = BandFilter.aligned(((1.0, 10.0),), sfreq, 50)
    header = Header("input", sfreq, tuple(Channel(label, "eeg", "V") for label in labels))
    way_in = Preprocessor(syncscope.Settings(skew="off", **options).resolved(sfreq), header, [item])
    way_in.calibrate(0.1)
    parts = [clean.nodes[item][:, 0] for hop in way_in.push(data) if (clean := hop.clean or hop.backlog)]
    newest = np.arange(1, sum(map(len, parts)) + 1) * item.step - 1
    return (newest - item.n_taps // 2) / sfreq, np.concatenate(parts)


def remaining(data, sfreq, labels, row, **options):
    """The number of later blinks, and the share of their average that is left: in that row, and over the cap."""
    found = blink_times(data, sfreq, row)
    found = found[(found > CALIBRATION + 1) & (found < data.shape[1] / sfreq - 1)]
    averages = []
    for clean in ((), "blinks"):
        times, nodes = slow_signals(data, sfreq, labels, clean=clean, **options)
        averages.append(np.nanmean(nodes[np.abs(times - found[:, None]).argmin(axis=1)], axis=0))
    before, after = np.abs(averages)
    return len(found), after[row] / before[row], np.sqrt(np.nansum(after**2) / np.nansum(before**2))


def alpha_kept(data, sfreq, labels, rows, **options):
    """Each of these nodes' alpha power after the calibration, cleaned over uncleaned."""
    powers = []
    for clean in ((), "blinks"):
        settings = syncscope.Settings(measures="power", bands="alpha", null="off", hop=1, clean=clean, **options)
        frames = syncscope.Pipeline(settings, sfreq, labels).push(data)
        later = [frame.values("power", "alpha")[rows] for frame in frames if frame.time > CALIBRATION + 3]
        powers.append(np.nanmean(later, axis=0))
    return powers[1] / powers[0]


def false_networks(null, labels, seeds, bands=("theta", "alpha", "beta")):
    """(seeds, uncleaned and cleaned, bands): whether a draw of a full-cap null ends with a significant edge.

    The second result tells in which draws blinks were found.
    """
    verdicts, cleaned = [], []
    for seed in seeds:
        data, row = null.draw(np.random.default_rng(seed)), []
        for clean in ((), "blinks"):
            settings = syncscope.Settings(bands=bands, skew="off", hop=1, seed=seed, clean=clean)
            raw = mne.io.RawArray(data, mne.create_info(labels, null.sfreq, "eeg"), verbose="error")
            networks = syncscope.network(raw, settings)
            row.append([networks[band].significant.any() for band in bands])
        verdicts.append(row)
        cleaned.append(bool(blinks_in(data, null.sfreq, labels)))
    return np.array(verdicts), np.array(cleaned)


def blinks_in(data, sfreq, labels):
    settings = syncscope.Settings(measures="power", bands="alpha", null="off", skew="off", hop=1, clean="blinks")
    return (
        syncscope.Pipeline(settings, sfreq, labels).push(data[:, : round((CALIBRATION + 2) * sfreq)])[-1].layout.blinks
    )
