import numpy as np

from tests.support.signals import SFREQ, analytic, noise


def delayed(n_channels, seconds, strength=3.0, seed=0, sfreq=SFREQ):
    """Noise in which channel 1 repeats 6-25 Hz of channel 0 about 24 ms later, at `strength` times its amplitude."""
    data = noise(n_channels, seconds, seed, sfreq)
    source = strength * analytic(noise(1, seconds, seed + 1000, sfreq)[0], (6, 25), sfreq).real
    data[:2] += [source, np.roll(source, round(0.024 * sfreq))]
    return data
