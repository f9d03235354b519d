"""Pairs of signals with one kind of coupling, which a gate from 0 to 1 switches on and off."""

from collections.abc import Callable

import numpy as np

from syncscope.core.measures import MEASURES
from syncscope.settings.parsing import Band
from syncscope.simulate.signals import band_noise, slow_noise, wandering_phase

Coupling = Callable[[np.random.Generator, tuple[Band, ...], np.ndarray, float], np.ndarray]
"""From the measure's bands, a gate for each sample and the rate, to (2, samples) of about unit size in each band."""


def _blend(gate: np.ndarray, coupled: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The power is the same with the gate open or shut, so only the coupling changes."""
    return np.sqrt(gate) * coupled + np.sqrt(1 - gate) * free


def lagged(random: np.random.Generator, bands: tuple[Band, ...], gate: np.ndarray, sfreq: float) -> np.ndarray:
    """The second signal follows the first by a quarter of a cycle."""
    own, free = band_noise(random, bands[0], 2, len(gate), sfreq)
    return np.array([own.real, _blend(gate, own.imag, free.real)])


def delayed(random: np.random.Generator, bands: tuple[Band, ...], gate: np.ndarray, sfreq: float) -> np.ndarray:
    """The second signal repeats the first a quarter of the central cycle later, so the lag grows with frequency."""
    own, free = band_noise(random, bands[0], 2, len(gate), sfreq)
    turns = np.fft.fftfreq(len(gate), 1 / sfreq) / (2 * sum(bands[0]))
    later = np.fft.ifft(np.fft.fft(own) * np.exp(-2j * np.pi * turns))
    return np.array([own.real, _blend(gate, later.real, free.real)])


def shared_envelope(random: np.random.Generator, bands: tuple[Band, ...], gate: np.ndarray, sfreq: float) -> np.ndarray:
    """Two rhythms with unrelated phases swell and fade together."""
    own, free = 1 + 0.95 * np.tanh(2 * slow_noise(random, 1.2, 2, len(gate), sfreq))
    carriers = np.cos(wandering_phase(random, bands[0], 2, len(gate), sfreq))
    return 1.1 * carriers * [own, gate * own + (1 - gate) * free]


def phase_amplitude(random: np.random.Generator, bands: tuple[Band, ...], gate: np.ndarray, sfreq: float) -> np.ndarray:
    """The first signal's slow phase sets the second's fast amplitude."""
    slow, free = wandering_phase(random, bands[0], 2, len(gate), sfreq)
    centre = sum(bands[1]) / 2
    carrier = np.cos(wandering_phase(random, (centre - 2, centre + 2), 1, len(gate), sfreq)[0])
    return np.array([1.4 * np.cos(slow), 1.2 * carrier * (1 + 0.9 * _blend(gate, np.cos(slow), np.cos(free)))])


def bi_phase(random: np.random.Generator, bands: tuple[Band, ...], gate: np.ndarray, sfreq: float) -> np.ndarray:
    """The second signal's phase is the sum of the first one's two."""
    first, second = (wandering_phase(random, band, 2, len(gate), sfreq) for band in bands[:2])
    own, free = np.cos(first + second)
    return 1.4 * np.array([np.cos(first[0]) + np.cos(second[0]), _blend(gate, own, free)])


def coupling_for(measure: str) -> Coupling:
    """The kind that a measure is made to find."""
    kinds = {kind.__name__: kind for kind in (lagged, delayed, shared_envelope, phase_amplitude, bi_phase)}
    return kinds[MEASURES[measure].coupling]
