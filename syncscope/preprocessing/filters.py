"""Causal, decimating, complex band filters."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.ring import Ring
from syncscope.core.simd import BLOCK, multiply, padded
from syncscope.settings.measures import HALF_HEIGHT
from syncscope.settings.parsing import Band

_HAMMING_WIDTH = 3.3
"""A Hamming window of T seconds goes from pass band to stop band in 3.3 / T Hz."""
_OVERSAMPLING = 3
_WAVELET_SIGMAS = 7
_NOTCHED_HARMONICS = 5


def transition_width(band: Band, sfreq: float) -> float:
    """Hz from pass to stop, centred on each edge: as wide, and so as quick, as the neighbours allow."""
    low, high = band
    return min(0.8 * (high - low), max(0.3 * low, 4.0), 2 * low, max(sfreq - 2 * high, 2.0))


@dataclass(frozen=True)
class BandFilter:
    """An FIR filter that gives a band's analytic signal at every `step`-th sample. Gain is half at the edges."""

    band: Band
    sfreq: float
    n_taps: int
    step: int
    wavelet: bool = False
    minimum_phase: bool = False
    """Otherwise the phase is linear, which keeps different bands aligned."""
    notch: float | None = None

    @classmethod
    def aligned(cls, bands: tuple[Band, ...], sfreq: float, least_rate: float) -> tuple["BandFilter", ...]:
        """Filters with one delay and one output rate, of at least `least_rate` if the input allows."""
        narrowest = min(transition_width(band, sfreq) for band in bands)
        n_taps = math.ceil(_HAMMING_WIDTH / narrowest * sfreq) | 1
        widest = max(high - low for low, high in bands) + narrowest
        step = max(1, int(sfreq / max(least_rate, _OVERSAMPLING * widest)))
        return tuple(cls(band, sfreq, n_taps, step) for band in bands)

    @classmethod
    def morlet(cls, band: Band, sfreq: float, least_rate: float) -> "BandFilter":
        n_taps = math.ceil(_WAVELET_SIGMAS * _sigma(band) * sfreq) | 1
        step = max(1, int(sfreq / max(least_rate, _OVERSAMPLING * (band[1] - band[0]))))
        return cls(band, sfreq, n_taps, step, wavelet=True)

    def at_rate(self, sfreq: float) -> "BandFilter":
        """The same filter for another input rate, with an output rate that is no lower."""
        ratio = sfreq / self.sfreq
        return replace(self, sfreq=sfreq, n_taps=round(self.n_taps * ratio) | 1, step=max(1, int(self.step * ratio)))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Filters are keys on every hop.
        return hash((self.band, self.n_taps, self.step))

    @property
    def rate(self) -> float:
        return self.sfreq / self.step

    @property
    def delay(self) -> float:
        """Seconds of group delay at the band's centre, plus the mean age of the newest output."""
        return float(np.average(np.arange(self.n_taps), weights=self._lowpass) + (self.step - 1) / 2) / self.sfreq

    @cached_property
    def settling(self) -> int:
        """How many outputs one input sample reaches."""
        return math.ceil(self.n_taps / self.step)

    def taps(self) -> np.ndarray:
        """(n_taps,) complex, oldest sample first. A cosine in the band comes out with its own amplitude."""
        age = (np.arange(self.n_taps) - self.n_taps // 2) / self.sfreq
        taps = 2 * self._lowpass / self._lowpass.sum() * np.exp(1j * np.pi * sum(self.band) * age)
        # Amplifiers' offsets are thousands of times the signal, so the gain at 0 Hz must be exactly zero.
        # Zeros at the mains frequency are made in the same way, and so cost no delay.
        harmonics = np.arange(-_NOTCHED_HARMONICS, _NOTCHED_HARMONICS + 1) * self.notch if self.notch else np.zeros(1)
        waves = np.exp(2j * np.pi * np.outer(harmonics[np.abs(harmonics) <= self.sfreq / 2], age))
        shapes = waves * np.hamming(self.n_taps)
        return (taps - np.linalg.lstsq(waves.conj() @ shapes.T, waves.conj() @ taps)[0] @ shapes)[::-1]

    @cached_property
    def _lowpass(self) -> np.ndarray:
        """The filter before it is shifted to its band, newest sample first."""
        age = (np.arange(self.n_taps) - self.n_taps // 2) / self.sfreq
        if self.wavelet:
            lowpass = np.exp(-0.5 * (age / _sigma(self.band)) ** 2)
        else:
            lowpass = np.hamming(self.n_taps) * np.sinc((self.band[1] - self.band[0]) * age)
        if not self.minimum_phase:
            return lowpass
        # The cepstral method, with a floor: a deeper stop band than 50 dB would only add delay.
        size = 1 << (32 * self.n_taps).bit_length()
        gain = np.abs(np.fft.rfft(lowpass, size))
        cepstrum = np.fft.irfft(np.log(np.maximum(gain, 3e-3 * gain.max())))
        cepstrum[1 : size // 2] *= 2
        cepstrum[size // 2 + 1 :] = 0
        return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: self.n_taps]


Signals = dict[BandFilter, np.ndarray]
"""Each band's analytic signal, (samples, 2, channels or nodes), NaN where invalid."""


class FilterBank:
    """One ring of input samples, and the filters that read it."""

    def __init__(self, filters: tuple[BandFilter, ...], n_channels: int, hop: int) -> None:
        self._taps = {item: np.array([[item.taps().real, item.taps().imag]], np.float32) for item in filters}
        self._hop = hop
        self._n_channels = n_channels
        self._reach = max(item.n_taps for item in filters) + hop
        self._ring = Ring(4 * self._reach, self._reach, (padded(n_channels, BLOCK),))

    def step(self, samples: np.ndarray, valid_from: np.ndarray) -> dict[BandFilter, np.ndarray]:
        """Each band's (outputs, 2, channels) real and imaginary parts for one hop of (samples, padded channels).

        An output is NaN if its filter reaches back before its channel's `valid_from`.
        """
        start = self._ring.position
        self._ring.append(samples)
        end = start + self._hop
        recent = self._ring.span(end, self._reach)
        signals = {}
        for item, taps in self._taps.items():
            out = np.empty((end // item.step - start // item.step, 2, self._n_channels), np.float32)
            oldest = (start // item.step + 1) * item.step - item.n_taps
            _convolve(recent, end - self._reach, taps, oldest, item.step, valid_from, out)
            signals[item] = out
        return signals


def _sigma(band: Band) -> float:
    """The standard deviation, in seconds, of the wavelet with these edges."""
    return HALF_HEIGHT / (np.pi * (band[1] - band[0]))


@kernel
def _convolve(
    recent: np.ndarray, origin: int, taps: np.ndarray, oldest: int, step: int, valid_from: np.ndarray, out: np.ndarray
) -> None:
    """`origin` is the position of `recent[0]`, and `oldest` that of the first output's first tap."""
    multiply(taps, recent, oldest - origin, step, out)
    for k in range(out.shape[0]):
        for channel in range(out.shape[2]):
            if oldest + k * step < valid_from[channel]:
                out[k, 0, channel] = out[k, 1, channel] = np.nan
