"""A person's alpha peak: the frequency at which the spectrum stands furthest above its own 1/f background."""

import math

import numpy as np

from syncscope.preprocessing.amplitude import MAINS

PEAK_RANGE = (7.0, 14.0)
SEGMENT_SECONDS = 2.0
LEAST_SECONDS = 8.0
LEAST_RATE = 60.0

_STEP = 0.25
_FREQUENCIES = np.arange(2.0, 26.0, _STEP)
_BELOW, _ABOVE = (_FREQUENCIES >= 3) & (_FREQUENCIES <= 5.5), (_FREQUENCIES >= 15.5) & (_FREQUENCIES <= 25)
_SEARCHED = np.clip(_FREQUENCIES, *PEAK_RANGE) == _FREQUENCIES
_SMOOTHING = 0.4
"""Hz: the standard deviation of a Gaussian."""
_INDEPENDENT_A_SEGMENT = 1.4
"""Independent values that each segment adds to the smoothed spectrum."""
_BRIEF_SEGMENTS, _CLIPPED_AT = 3, 1.5
"""Power is clipped a little above what lasts for more segments than these, so that an artifact makes no peak."""
_FLANK = round(4.5 / _STEP)
_LEAST_RISE = math.log(1.8)
_LEAST_Z = 4.0
_MAINS_HARMONICS = range(2, 10)
_MAINS_OVER_NEIGHBOURS = 10.0


class Segments:
    """Cuts samples into half-overlapping segments, and keeps their Fourier coefficients."""

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self._sfreq, self._length = sfreq, round(SEGMENT_SECONDS * sfreq)
        probes = [mains + offset for mains in MAINS for offset in (0, -3, 3)]
        times, taper = np.arange(self._length) / sfreq, np.hanning(self._length)
        waves = taper * np.exp(-2j * np.pi * np.outer([*_FREQUENCIES, *probes], times)) / taper.sum()
        self._waves = np.concatenate([waves.real, waves.imag])
        self._rest, self._position = np.empty((0, n_channels)), 0
        self._kept: list[np.ndarray] = []
        self.starts: list[float] = []
        """Of each segment, in seconds."""

    def push(self, samples: np.ndarray) -> None:
        """(samples, channels), NaN where invalid."""
        self._rest = np.concatenate([self._rest, samples])
        while len(self._rest) >= self._length:
            segment, step = self._rest[: self._length], self._length // 2
            real, imaginary = np.split(self._waves @ (segment - segment.mean(axis=0)), 2)
            self._kept.append((real + 1j * imaginary).astype(np.complex64))
            self.starts.append(self._position / self._sfreq)
            self._rest, self._position = self._rest[step:], self._position + step

    def cut(self) -> None:
        """What comes next does not follow on what came before."""
        self._position += len(self._rest)
        self._rest = self._rest[:0]

    @property
    def valid_seconds(self) -> float:
        """In which at least half of the channels were valid."""
        return sum(bool(np.isnan(item[0]).mean() <= 0.5) for item in self._kept) * SEGMENT_SECONDS / 2

    def spectra(self) -> np.ndarray:
        """(segments, frequencies, channels) complex, NaN where invalid, and free of the mains."""
        if not self._kept:
            return np.empty((0, len(_FREQUENCIES), self._rest.shape[1]), complex)
        kept = np.array(self._kept)
        spectra, probes = np.split(kept, [len(_FREQUENCIES)], axis=1)
        for mains, own in zip(MAINS, np.split(np.nan_to_num(probes), len(MAINS), axis=1), strict=True):
            _take_out_mains(spectra, own, mains, self._sfreq)
        return spectra


def usable_channels(spectra: np.ndarray) -> np.ndarray:
    """Those that are valid for long enough, and for at least half as long as the best."""
    counts = (np.abs(spectra[:, 0]) > 0).sum(axis=0)
    return (counts >= counts.max() / 2) & ((counts + 1) * SEGMENT_SECONDS / 2 >= LEAST_SECONDS)


def find_peak(spectra: np.ndarray) -> float | None:
    """The peak in Hz, to a tenth, of `Segments.spectra` at usable channels; None if none stands out from chance."""
    spectra = spectra.astype(complex)
    power = np.abs(spectra) ** 2
    lasting = np.sort(np.nan_to_num(power), axis=0)[-max(_BRIEF_SEGMENTS, len(power) // 10) - 1]
    power = np.nanmean(np.minimum(power, _CLIPPED_AT * lasting), axis=0)
    weights = np.exp(-0.5 * (np.subtract.outer(_FREQUENCIES, _FREQUENCIES) / _SMOOTHING) ** 2)
    power = weights @ power / weights.sum(axis=1, keepdims=True) + np.finfo(float).tiny
    background = _background(power)
    height = np.log(np.mean(power / background, axis=1))
    least = max(_LEAST_RISE, _LEAST_Z / math.sqrt(_independent_values(spectra)))
    # Peaks are judged by their ratio to the background, but placed by their power above it: the ratio leans upwards.
    excess = np.mean((power - background) / background[_SEARCHED].mean(axis=0), axis=1)
    for top in sorted(np.flatnonzero(_SEARCHED).tolist(), key=lambda index: -excess[index]):
        # A filter's corner or the knee of a spectrum also lies above the line, but does not fall away on both sides.
        dip = max(height[top - _FLANK : top].min(), height[top + 1 : top + _FLANK + 1].min(), 0)
        if excess[top] >= excess[top - 1 : top + 2].max() > 0 and height[top] - dip > least:
            return round(_centre(excess, top), 1)
    return None


def _background(power: np.ndarray) -> np.ndarray:
    """A power law for each channel, through the frequencies on either side of alpha."""
    below = np.log(power[_BELOW]).mean(axis=1)
    high_passed = below[-1] - below[0] > _LEAST_RISE
    fitted, design = _ABOVE if high_passed else _ABOVE | _BELOW, np.vander(np.log(_FREQUENCIES), 2)
    return np.exp(design @ np.linalg.lstsq(design[fitted], np.log(power[fitted]))[0])


def _centre(excess: np.ndarray, top: int) -> float:
    """The centre of gravity of a peak's upper half, which is steadier than its highest point."""
    above = excess - excess[top] / 2
    stretch = np.cumsum(above <= 0)
    own = (stretch == stretch[top]) & (above > 0) & (np.abs(np.arange(len(excess)) - top) <= _FLANK)
    return float(np.clip(np.average(_FREQUENCIES[own], weights=above[own]), *PEAK_RANGE))


def _independent_values(spectra: np.ndarray) -> float:
    """Behind each point of the mean spectrum. Channels that see the same sources count as fewer."""
    searched = spectra[:, _SEARCHED]
    rows = (searched / np.sqrt(np.nanmean(np.abs(searched) ** 2, axis=0))).reshape(-1, spectra.shape[2])
    rows = np.nan_to_num(rows)
    cross = rows.T @ rows.conj()
    channels = np.trace(cross).real ** 2 / np.sum(np.abs(cross) ** 2)
    return float(_INDEPENDENT_A_SEGMENT * np.isfinite(spectra[:, 0]).sum(axis=0).mean() * channels)


def _take_out_mains(spectra: np.ndarray, probes: np.ndarray, mains: float, sfreq: float) -> None:
    """A harmonic of the mains can fold into the alpha range, as 150 Hz does at a rate of 160 Hz.

    It keeps step with the mains, as alpha does not. `probes` are the coefficients at the mains and to either side.
    """
    power = np.median(np.abs(probes).astype(float) ** 2, axis=0)
    loudest = int(np.argmax(power[0]))
    if not power[0, loudest] > _MAINS_OVER_NEIGHBOURS * power[1:, loudest].max():
        return
    phase = np.angle(probes[:, 0, loudest])
    for harmonic in _MAINS_HARMONICS:
        folded = (harmonic * mains + sfreq / 2) % sfreq - sfreq / 2
        if (near := np.abs(_FREQUENCIES - abs(folded)) < 1.5).any():
            wave = np.exp(1j * np.sign(folded) * harmonic * phase)[:, None, None]
            own = spectra[:, near]
            counts = np.maximum(np.isfinite(own).sum(axis=0), 1)
            spectra[:, near] = own - wave * np.nansum(own * wave.conj(), axis=0) / counts
