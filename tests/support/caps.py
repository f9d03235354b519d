"""A cap of 24 channels with volume conduction, and what can be planted on it."""

import numpy as np

from syncscope.simulate.signals import band_noise, pink_noise
from tests.support.signals import SFREQ

ROWS = np.arange(24)
RAMP = 1e-4 * ROWS


def sampled_later(data, delays, sfreq=SFREQ):
    turns = np.outer(delays, np.fft.rfftfreq(data.shape[1], 1 / sfreq))
    return np.fft.irfft(np.fft.rfft(data) * np.exp(2j * np.pi * turns), data.shape[1])


def cap(seconds=30, sfreq=SFREQ, seed=0):
    """Volume conduction and no lag. The channels run front to back in rows of four."""
    random, size = np.random.default_rng(seed), round(seconds * sfreq)
    places = np.stack([ROWS // 4 / 5, ROWS % 4 / 3], axis=1)
    fields = np.exp(-np.sum((places[:, None] - random.random((40, 2))) ** 2, axis=2) / 0.1)
    return 1e-5 * (fields @ pink_noise(random, 40, size, sfreq) + 0.2 * pink_noise(random, 24, size, sfreq))


def with_pair(data, size=0.5, band=(8, 13), seed=0):
    """A source under channel 2 leads one under channel 21 by a quarter cycle, at `size` times the cap's amplitude."""
    rhythm = size * data.std() * band_noise(np.random.default_rng(seed + 50), band, 1, data.shape[1], SFREQ)[0]
    return data + np.exp(-np.abs(ROWS[:, None] - [2, 21]) / 2) @ [rhythm.real, rhythm.imag]
