"""Causal, decimating, complex band filters."""

import math
from dataclasses import dataclass

import numpy as np

from syncscope.jit import kernel
from syncscope.ring import Ring
from syncscope.settings import Band

_HAMMING_WIDTH = 3.3
"""A Hamming window of T seconds goes from pass band to stop band in 3.3 / T Hz."""
_OVERSAMPLING = 3


def transition_width(band: Band, sfreq: float) -> float:
    """Hz from pass to stop, centred on each edge: as wide, and so as quick, as the neighbours allow."""
    low, high = band
    return min(0.8 * (high - low), max(0.3 * low, 4.0), 2 * low, max(sfreq - 2 * high, 2.0))


@dataclass(frozen=True)
class BandFilter:
    """A linear-phase FIR filter that gives a band's analytic signal at every `step`-th sample."""

    band: Band
    sfreq: float
    n_taps: int
    step: int

    @classmethod
    def aligned(cls, bands: tuple[Band, ...], sfreq: float, least_rate: float) -> tuple["BandFilter", ...]:
        """Filters with one delay and one output rate, of at least `least_rate` if the input allows."""
        narrowest = min(transition_width(band, sfreq) for band in bands)
        n_taps = math.ceil(_HAMMING_WIDTH / narrowest * sfreq) | 1
        widest = max(high - low for low, high in bands) + narrowest
        step = max(1, int(sfreq / max(least_rate, _OVERSAMPLING * widest)))
        return tuple(cls(band, sfreq, n_taps, step) for band in bands)

    @property
    def rate(self) -> float:
        return self.sfreq / self.step

    @property
    def delay(self) -> float:
        """Seconds of group delay, plus the mean age of the newest output."""
        return (self.n_taps - 1 + self.step - 1) / 2 / self.sfreq

    @property
    def settling(self) -> int:
        """How many outputs one input sample reaches."""
        return math.ceil(self.n_taps / self.step)

    def taps(self) -> np.ndarray:
        """(n_taps,) complex, oldest sample first. A cosine in the band comes out with its own amplitude."""
        low, high = self.band
        age = (self.n_taps // 2 - np.arange(self.n_taps)) / self.sfreq
        window = np.hamming(self.n_taps)
        lowpass = window * np.sinc((high - low) * age)
        taps = 2 * lowpass / lowpass.sum() * np.exp(1j * np.pi * (low + high) * age)
        # Amplifiers' offsets are thousands of times the signal, so the gain at 0 Hz must be exactly zero.
        return taps - window * taps.sum() / window.sum()


class FilterBank:
    """One ring of input samples, and the filters that read it."""

    def __init__(self, filters: tuple[BandFilter, ...], n_channels: int, hop: int) -> None:
        self._taps = {band: np.float32([band.taps().real, band.taps().imag]) for band in filters}
        self._hop = hop
        self._reach = max(band.n_taps for band in filters) + hop
        self._ring = Ring(2 * self._reach, self._reach, (n_channels,))

    def step(self, samples: np.ndarray, valid_from: np.ndarray) -> dict[BandFilter, np.ndarray]:
        """Each band's (outputs, 2, channels) real and imaginary parts for one hop of (samples, channels).

        An output is NaN if its filter reaches back before its channel's `valid_from`.
        """
        start = self._ring.position
        self._ring.append(samples)
        end = start + self._hop
        recent = self._ring.span(end, self._reach)
        signals = {}
        for band, taps in self._taps.items():
            out = np.zeros((end // band.step - start // band.step, 2, samples.shape[1]), np.float32)
            oldest = (start // band.step + 1) * band.step - band.n_taps
            _convolve(recent, end - self._reach, taps, oldest, band.step, valid_from, out)
            signals[band] = out
        return signals


@kernel
def _convolve(
    recent: np.ndarray,
    origin: int,
    taps: np.ndarray,
    oldest: int,
    step: int,
    valid_from: np.ndarray,
    out: np.ndarray,
) -> None:
    """`origin` is the position of `recent[0]`, and `oldest` that of the first output's first tap."""
    n_channels = recent.shape[1]
    for k in range(out.shape[0]):
        first = oldest + k * step
        for t in range(taps.shape[1]):
            real, imag, row = taps[0, t], taps[1, t], np.uint64(first - origin + t)
            for channel in range(n_channels):
                out[k, 0, channel] += real * recent[row, channel]
                out[k, 1, channel] += imag * recent[row, channel]
        for channel in range(n_channels):
            if first < valid_from[channel]:
                out[k, 0, channel] = out[k, 1, channel] = np.nan
