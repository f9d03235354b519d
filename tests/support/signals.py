import mne
import numpy as np
from scipy import signal

import syncscope

SFREQ = 250.0
CAP = mne.channels.make_standard_montage("biosemi64").ch_names


def names(count):
    return [f"n{index}" for index in range(count)]


def noise(n_channels, seconds, seed=0, sfreq=SFREQ):
    return np.random.default_rng(seed).normal(0, 1e-5, (n_channels, round(seconds * sfreq)))


def analytic(data, band, sfreq=SFREQ):
    return signal.hilbert(signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), data))


def coupled(n_channels, seconds, strength=3.0, start=0.0, stop=np.inf, seed=0, sfreq=SFREQ):
    """Noise in which channel 1 follows channel 0 by a quarter cycle of alpha, at `strength` times its amplitude."""
    data = noise(n_channels, seconds, seed, sfreq)
    times = np.arange(data.shape[1]) / sfreq
    rhythm = strength * analytic(noise(1, seconds, seed + 1000, sfreq)[0], (8, 13), sfreq)
    data[:2] += np.array([rhythm.real, rhythm.imag]) * ((start <= times) & (times < stop))
    return data


def run(data, ch_names=None, sfreq=SFREQ, stamps=None, **options):
    """Frames of plv in alpha without thresholds, unless the options say otherwise."""
    settings = syncscope.Settings(**{"measures": "plv", "bands": "alpha", "null": "off", **options})
    return syncscope.Pipeline(settings, sfreq, ch_names or names(len(data))).push(data, stamps)


def stacked(frames, measure="plv", band="alpha", part="values"):
    return np.array([getattr(frame, part)(measure, band) for frame in frames])


def times_of(frames):
    return np.array([frame.time for frame in frames])


def assert_same_network(one, other):
    assert (one is None) == (other is None)
    for part in ("time", "seconds", "p_global", "draws", "values", "p") if one else ():
        np.testing.assert_array_equal(getattr(one, part), getattr(other, part))


def assert_same_frames(first, second):
    assert len(first) == len(second) > 0
    for one, other in zip(first, second, strict=True):
        assert (one.seq, one.time) == (other.seq, other.time)
        np.testing.assert_array_equal(one.quality, other.quality)
        assert repr(one.features) == repr(other.features)
        for band in one.networks:
            assert_same_network(one.network(band), other.network(band))
        for series in one.layout.series:
            for part in ("values", "p", "significant", "evidence", "draws"):
                np.testing.assert_array_equal(getattr(one, part)(*series.key), getattr(other, part)(*series.key))


def read_eegmmidb(real_data, name):
    raw = mne.io.read_raw_edf(real_data / "eegmmidb" / f"{name}.edf", verbose="error")
    return raw.get_data()[:, :9600], raw.ch_names
