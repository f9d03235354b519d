"""Real recordings without coupling, and the faults that the network's error rate must survive.

Data are (channels, samples) in volts throughout.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import numpy as np

from syncscope.core.simd import BLOCK, padded
from syncscope.preprocessing.filters import BandFilter, FilterBank
from syncscope.validation.full_cap import FullCapNull


@dataclass
class Recording:
    name: str
    data: np.ndarray
    sfreq: float
    ch_names: list[str]

    @cached_property
    def null(self):
        return FullCapNull(self.data, self.sfreq)


def read(path, exclude=()):
    raw = mne.io.read_raw_edf(path, exclude=exclude, verbose="error")
    names = [name.removeprefix("EEG ").strip(".") for name in raw.ch_names]
    return Recording(Path(path).stem, raw.get_data(), raw.info["sfreq"], names)


def eegmat(folder, ears=False):
    """Ten people at rest: 19 scalp channels, and with `ears` the channel A2-A1 too."""
    exclude = ["ECG ECG"] if ears else ["ECG ECG", "EEG A2-A1"]
    return [read(path, exclude) for path in sorted(Path(folder, "eegmat").glob("*_1.edf"))]


def eegmmidb(folder):
    """Ten runs of 64 channels. Four last one minute, so that their nulls are a little shorter than that."""
    return [read(path) for path in sorted(Path(folder, "eegmmidb").glob("*.edf"))]


def with_blinks(data, recording, random):
    """Blinks of about 150 µV and 0.3 s, every 4 s on average, that fall off from the forehead."""
    reach = {"fp": 1.0, "af": 0.6, "fc": 0.15, "ft": 0.15, "f": 0.3}
    pattern = [next((v for k, v in reach.items() if name.lower().startswith(k)), 0.05) for name in recording.ch_names]
    course = np.zeros(data.shape[1])
    for start in random.integers(len(course), size=round(len(course) / recording.sfreq / 4)):
        # The lid closes faster than it opens, so a blink is not the same played backwards.
        shape = np.sin(np.pi * np.linspace(0, 1, round(random.uniform(0.2, 0.4) * recording.sfreq)) ** 0.7) ** 2
        course[start : start + len(shape)] += random.uniform(100e-6, 200e-6) * shape[: len(course) - start]
    return data + np.outer(pattern, course)


def with_dropout(data, recording, random):
    """NaN in every channel for 1 s, and in three channels for 8 s each."""
    data = data.copy()
    for channels, seconds in ((slice(None), 1), *((channel, 8) for channel in random.choice(len(data), 3, False))):
        length = round(seconds * recording.sfreq)
        start = random.integers(data.shape[1] - length)
        data[channels, start : start + length] = np.nan
    return data


def rhythms(count, n_samples, sfreq, linewidth, random, shape="lorentzian", centre=10.0):
    """Independent complex rhythms of unit power, whose spectral line is `linewidth` Hz wide at half height.

    A `lorentzian` or `gaussian` line is filtered noise. `wandering` has a constant amplitude and a diffusing phase.
    """
    if shape == "wandering":
        steps = random.normal(2 * np.pi * centre / sfreq, np.sqrt(2 * np.pi * linewidth / sfreq), (count, n_samples))
        return np.exp(1j * (steps.cumsum(axis=1) + random.uniform(0, 2 * np.pi, (count, 1))))
    size = 1 << (n_samples + round(20 * sfreq)).bit_length()
    distance = (np.fft.fftfreq(size, 1 / sfreq) - centre) / (linewidth / 2)
    power = 1 / (1 + distance**2) if shape == "lorentzian" else 0.5 ** np.minimum(distance**2, 200)
    noise = random.standard_normal((count, 2 * size)).view(complex)
    return np.fft.fft(noise * np.sqrt(power / power.sum() / 2))[:, :n_samples].conj()


def alpha_amplitude(data, sfreq):
    """The root mean square over channels in 8-13 Hz, under an average reference."""
    frequencies = np.fft.rfftfreq(data.shape[1], 1 / sfreq)
    spectrum = np.fft.rfft(data - data.mean(axis=0))[:, (frequencies >= 8) & (frequencies <= 13)]
    return np.sqrt(2 * np.sum(np.abs(spectrum) ** 2) / len(data)) / data.shape[1]


def scalp_patterns(recording, count, random):
    """(channels, count) of unit root mean square, from among the recording's own stronger components."""
    patterns = recording.null.mixing - recording.null.mixing.mean(axis=0)
    strongest = np.argsort(-patterns.std(axis=0))[: max(count, 12)]
    chosen = patterns[:, random.choice(strongest, count, replace=False)]
    return chosen / chosen.std(axis=0)


def with_sharp_peak(data, recording, random, linewidth, shape="lorentzian", count=4, strength=2.0):
    """Independent rhythms at 10 Hz, mixed at zero lag: together `strength` times the alpha amplitude that was there."""
    sources = np.sqrt(2 / count) * rhythms(count, data.shape[1], recording.sfreq, linewidth, random, shape).real
    return data + strength * alpha_amplitude(data, recording.sfreq) * scalp_patterns(recording, count, random) @ sources


def band_filter(band, sfreq, wavelet=False):
    return BandFilter.morlet(band, sfreq, 16.0) if wavelet else BandFilter.aligned((band,), sfreq, 16.0)[0]


def analytic(data, item):
    """(samples, 2, channels) float32 from the filter `item` under an average reference, NaN as in the pipeline."""
    n_channels, n_samples = data.shape
    missing = np.isnan(data)
    filled = np.where(missing, 0, data)
    samples = np.zeros((n_samples, padded(n_channels, BLOCK)), np.float32)
    samples[:, :n_channels] = np.where(
        missing, 0, filled - filled.sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
    ).T
    signals = FilterBank((item,), n_channels, n_samples).step(samples, np.zeros(n_channels, np.int64))[item]
    if missing.any():
        so_far = np.pad(missing.cumsum(axis=1), ((0, 0), (1, 0)))
        ends = item.step * np.arange(1, len(signals) + 1)
        touched = (so_far[:, ends] > so_far[:, np.maximum(ends - item.n_taps, 0)]).T
        signals[np.stack([touched, touched], axis=1)] = np.nan
    return signals
