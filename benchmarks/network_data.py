"""Real recordings without coupling, and the faults that the network's error rate must survive.

Data are (channels, samples) in volts. The functions `with_` change such data. For thousands of looks,
`FilteredNull` filters once, and the functions `add_` make the same changes to its complex draws.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
from scipy import signal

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


def blink_pattern(recording):
    reach = {"fp": 1.0, "af": 0.6, "fc": 0.15, "ft": 0.15, "f": 0.3}
    return np.array(
        [next((v for k, v in reach.items() if name.lower().startswith(k)), 0.05) for name in recording.ch_names]
    )


def blink_course(n_samples, sfreq, random):
    """Blinks of about 150 µV and 0.3 s, every 4 s on average."""
    course = np.zeros(n_samples)
    for start in random.integers(n_samples, size=round(n_samples / sfreq / 4)):
        # The lid closes faster than it opens, so a blink is not the same played backwards.
        shape = np.sin(np.pi * np.linspace(0, 1, round(random.uniform(0.2, 0.4) * sfreq)) ** 0.7) ** 2
        course[start : start + len(shape)] += random.uniform(100e-6, 200e-6) * shape[: n_samples - start]
    return course


def with_blinks(data, recording, random):
    return data + np.outer(blink_pattern(recording), blink_course(data.shape[1], recording.sfreq, random))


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

    A `lorentzian`, `gaussian` or `flat` line is filtered noise. `wandering` has a steady size and a diffusing phase.
    """
    if shape == "wandering":
        steps = random.normal(2 * np.pi * centre / sfreq, np.sqrt(2 * np.pi * linewidth / sfreq), (count, n_samples))
        return np.exp(1j * (steps.cumsum(axis=1) + random.uniform(0, 2 * np.pi, (count, 1))))
    size = 1 << (n_samples + round(20 * sfreq)).bit_length()
    distance = (np.fft.fftfreq(size, 1 / sfreq) - centre) / (linewidth / 2)
    power = {
        "lorentzian": 1 / (1 + distance**2),
        "gaussian": 0.5 ** np.minimum(distance**2, 200),
        "flat": np.abs(distance) <= 1,
    }[shape]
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


class FilteredNull:
    """A recording's null under an average reference. Filters commute with rotating and mixing, so they come first."""

    def __init__(self, recording, item):
        self.recording, self.filter, self.taps = recording, item, item.taps()[::-1]
        null = recording.null
        self._components = np.fft.ifft(np.fft.fft(null.components) * np.fft.fft(self.taps, null.n_samples)).astype("c8")
        self._mixing = (null.mixing - null.mixing.mean(axis=0)).astype("f4")

    def draw(self, random, seconds):
        """(channels, outputs) complex. A null that is shorter than `seconds` gives what it has."""
        null, step = self.recording.null, self.filter.step
        instants = step * np.arange(min(round(seconds * self.filter.rate), null.n_samples // step))
        rotated = [
            row.take(instants - offset, mode="wrap")
            for row, offset in zip(self._components, null.offsets(random), strict=True)
        ]
        return (self._mixing @ np.array(rotated).view("f4")).view("c8")


def parts(signals):
    """From (channels, samples) complex to (samples, 2, channels) float32."""
    return np.stack([signals.real.T, signals.imag.T], axis=1, dtype=np.float32)


def add_blinks(signals, null, random):
    step, pattern = null.filter.step, blink_pattern(null.recording)
    course = blink_course(signals.shape[1] * step + len(null.taps), null.recording.sfreq, random)
    filtered = signal.fftconvolve(course, null.taps, "valid")[::step][: signals.shape[1]]
    return signals + np.outer(pattern - pattern.mean(), filtered)


def add_dropout(signals, null, random):
    """As `with_dropout`, and for as long again as the filter takes to settle."""
    signals = signals.copy()
    for channels, seconds in ((slice(None), 1), *((channel, 8) for channel in random.choice(len(signals), 3, False))):
        length = round(seconds * null.filter.rate) + null.filter.settling
        start = random.integers(signals.shape[1] - length)
        signals[channels, start : start + length] = np.nan
    return signals


def add_rhythms(signals, null, random, linewidth, shape, count=4, strength=2.0):
    sources = rhythms(count, signals.shape[1], null.filter.rate, linewidth, random, shape)
    return _add_sources(signals, null, random, strength * sources)


def add_pair(signals, null, random, linewidth, shape, strength):
    """Two sources, of which one is an eighth of a cycle behind, at `strength` times the band's amplitude."""
    source = rhythms(1, signals.shape[1], null.filter.rate, linewidth, random, shape, centre=10.5)
    return _add_sources(signals, null, random, strength * source * np.array([[1], [np.exp(-0.25j * np.pi)]]))


def _add_sources(signals, null, random, sources):
    size = np.sqrt(np.mean(np.abs(signals) ** 2) / len(sources))
    return signals + size * scalp_patterns(null.recording, len(sources), random) @ sources
