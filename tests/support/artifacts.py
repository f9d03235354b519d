"""Planted blinks and muscle activity."""

import numpy as np

from syncscope.sources.electrodes import electrode_positions
from syncscope.stream.chunks import Channel

EYES = np.array([0.0, 0.085, -0.02])


def field_of(labels, centre=EYES, reach=0.05):
    """Falls off with the distance from a place, and is 1 at the nearest electrode."""
    places = electrode_positions([Channel(label, "eeg") for label in labels], None)
    field = np.exp(-np.linalg.norm(places - centre, axis=1) / reach)
    return field / field.max()


def bumps(seconds, onsets, sfreq, width=0.07):
    times = np.arange(round(seconds * sfreq)) / sfreq
    return np.exp(-0.5 * ((times - np.reshape(onsets, (-1, 1))) / width) ** 2).sum(axis=0)


def blinks_on(labels, seconds, onsets, sfreq, size=250e-6):
    """(channels, samples) in volts."""
    return size * np.outer(field_of(labels), bumps(seconds, onsets, sfreq))


def muscle(seconds, spans, sfreq, size=20e-6, seed=0):
    """(samples,): motor units' spikes at random times, whose power peaks near 70 Hz. `size` is the RMS."""
    random, count = np.random.default_rng(seed), round(seconds * sfreq)
    spikes = random.standard_normal(count) * (random.random(count) < 200 / sfreq)
    hertz = np.fft.rfftfreq(count, 1 / sfreq)
    course = np.fft.irfft(np.fft.rfft(spikes) * hertz / (1 + (hertz / 70) ** 2), count)
    times = np.arange(count) / sfreq
    return size * course / course.std() * sum((start <= times) & (times < stop) for start, stop in spans)
