"""Building blocks. Rhythms wander in phase: a strictly periodic one stays locked under any shift."""

import numpy as np

from syncscope.settings.parsing import Band


def shaped_noise(random: np.random.Generator, gain: np.ndarray, n_signals: int, n_samples: int) -> np.ndarray:
    """Complex analytic noise with this gain at each non-negative frequency, and a real part of unit variance."""
    spectrum = np.zeros((n_signals, n_samples), complex)
    spectrum[:, : len(gain)] = gain * (random.normal(size=(n_signals, len(gain), 2)) @ [1, 1j])
    return np.fft.ifft(spectrum) * n_samples / np.linalg.norm(gain)


def band_noise(random: np.random.Generator, band: Band, n_signals: int, n_samples: int, sfreq: float) -> np.ndarray:
    frequencies = np.fft.rfftfreq(n_samples, 1 / sfreq)
    return shaped_noise(
        random, ((band[0] <= frequencies) & (frequencies <= band[1])).astype(float), n_signals, n_samples
    )


def pink_noise(random: np.random.Generator, n_signals: int, n_samples: int, sfreq: float) -> np.ndarray:
    """Real 1/f noise of unit variance, level under 1 Hz."""
    frequencies = np.fft.rfftfreq(n_samples, 1 / sfreq)
    return shaped_noise(random, np.maximum(frequencies, 1) ** -0.5, n_signals, n_samples).real


def slow_noise(random: np.random.Generator, top: float, n_signals: int, n_samples: int, sfreq: float) -> np.ndarray:
    """Real noise of unit variance that holds nothing much above `top` Hz."""
    frequencies = np.fft.rfftfreq(n_samples, 1 / sfreq)
    return shaped_noise(random, np.exp(-0.5 * (frequencies / top) ** 2), n_signals, n_samples).real


def wandering_phase(
    random: np.random.Generator, band: Band, n_signals: int, n_samples: int, sfreq: float
) -> np.ndarray:
    """The phase of rhythms of steady amplitude whose frequency roams through a band."""
    roaming = np.tanh(slow_noise(random, 2.0, n_signals, n_samples, sfreq))
    frequency = sum(band) / 2 + (band[1] - band[0]) / 2 * roaming
    return 2 * np.pi * (np.cumsum(frequency, axis=1) / sfreq + random.random((n_signals, 1)))


def bursty_eeg(random: np.random.Generator, n_channels: int, n_samples: int, sfreq: float) -> np.ndarray:
    """Independent channels, in volts: 1/f noise that drifts in size, under bursts of theta, alpha and beta."""
    size = n_channels, n_samples, sfreq
    signal = pink_noise(random, *size) * np.exp(0.3 * slow_noise(random, 0.03, *size))
    for band, strength, pace in (((4.5, 7.0), 0.2, 0.3), ((8.5, 11.5), 0.5, 0.3), ((16.0, 24.0), 0.2, 1.5)):
        bursts = np.exp(0.7 * slow_noise(random, pace, *size) + 0.4 * slow_noise(random, 0.03, *size))
        signal += strength * bursts * band_noise(random, band, *size).real
    return 15e-6 * signal
