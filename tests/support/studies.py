"""People whose data are shaped like each paper's finding. `fields` is (channels, sources)."""

from pathlib import Path

import mne
import numpy as np

from syncscope import Settings
from syncscope.settings.files import read_options
from syncscope.simulate.signals import band_noise, pink_noise, slow_noise, wandering_phase

EXAMPLES = Path(__file__).parents[2] / "examples"


def paper_settings(name, **changes):
    return Settings(**{**read_options(EXAMPLES / f"{name}.toml"), **changes})


class Person:
    def __init__(self, seed, conditions, n_trials, sfreq, spacing, fields, names):
        self.random, self.sfreq, self._fields, self._names = np.random.default_rng(seed), sfreq, fields, names
        self.conditions = np.tile(conditions, n_trials)
        self.onsets = spacing * (1 + np.arange(len(self.conditions)))
        self.times = np.arange(round((self.onsets[-1] + spacing + 1) * sfreq)) / sfreq
        self.sources = pink_noise(self.random, fields.shape[1], len(self.times), sfreq)

    def gate(self, condition, start, stop):
        edges = self.onsets[self.conditions == condition, None] + [start, stop]
        return np.convolve(np.searchsorted(edges.ravel(), self.times) % 2, np.hanning(21) / 10, "same")

    def couple(self, first, second, band, gate, size):
        rhythm = size * gate * band_noise(self.random, band, 1, len(self.times), self.sfreq)[0]
        self.sources[first] += rhythm.real
        self.sources[second] += rhythm.imag

    def raw(self):
        data = self._fields @ self.sources
        data = 1e-5 * (data / data.std() + 0.1 * self.random.normal(size=data.shape))
        raw = mne.io.RawArray(data, mne.create_info(list(self._names), self.sfreq, "eeg"), verbose="error")
        return raw.set_annotations(mne.Annotations(self.onsets, 0, self.conditions))


def wang(seed, cap, first, second, size=0.7, sfreq=400):
    """A beta network around 20 Hz and 800 ms, in one of two conditions."""
    person = Person(seed, ["bounce", "pass"], 20, sfreq, 2.5, *cap)
    person.couple(first, second, (16, 24), person.gate("bounce", 0.55, 1.05), size)
    return person.raw()


def darvas(seed, cap, source, target, size=0.6):
    """12 and 78 Hz at the source set 90 Hz at the target, for a second after the movement."""
    person = Person(seed, ["move"], 30, 400, 4.5, *cap)
    gate, count = person.gate("move", 0, 1), len(person.times)
    low, high = (wandering_phase(person.random, (centre - 1.5, centre + 1.5), 1, count, 400)[0] for centre in (12, 78))
    person.sources[source] += size * gate * (np.cos(low) + 0.5 * np.cos(high))
    person.sources[target] += size * gate * 0.5 * np.cos(low + high)
    return person.raw()


def hirvonen(seed, cap, first, second, size=1.0, sfreq=400):
    """Theta and gamma networks after hits, and none after misses."""
    person = Person(seed, ["hit", "miss"], 25, sfreq, 2.6, *cap)
    for band, share in (((5, 7), 1), ((40, 55), 0.7)):
        person.couple(first, second, band, person.gate("hit", 0.1, 0.6), size * share)
    return person.raw()


def mehrkanoon(seed, cap, pairs, size=1.0):
    """Mirror-image sources whose alpha swells and fades together, with a lag."""
    person = Person(seed, ["rest"], 14, 128, 4.0, *cap)
    for first, second in pairs:
        person.couple(
            first, second, (9, 11), np.exp(0.5 * slow_noise(person.random, 0.5, 1, len(person.times), 128)[0]), size
        )
    return person.raw()
