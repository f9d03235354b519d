"""The phase slope index (Nolte and others, 2008), from the spectra of half-overlapping segments."""

from functools import lru_cache

import numpy as np

from syncscope.core.jit import kernel
from syncscope.estimators.phase import add_products
from syncscope.estimators.sums import AMPLITUDE, IMAG, REAL, Sums

STEPS = 4
"""From a band's lower edge to its upper one. A segment lasts as long as it takes to resolve one step."""


def segment_length(width: float, rate: float) -> int:
    """In samples, for a band `width` Hz wide."""
    return round(STEPS * rate / width)


class SlopeSums(Sums):
    """Im Σ C*(f) C(f + δf) over the band, for the coherency C."""

    planes = 2
    slides = False
    _at_zero_lag: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    """The latest surrogate's rows, their real coherency, and the room that this leaves."""

    def prepare(self, *bands: np.ndarray) -> np.ndarray:
        return bands[0][:, :AMPLITUDE] * bands[0][:, AMPLITUDE:]

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        return (np.zeros((STEPS + 1, 2, height, width), self._dtype),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        assert self._tuning
        starts, waves = _segments(len(rows), self.trial_length, self._tuning.band(), self._tuning.rate, rows.dtype)
        own = _unit_spectra(rows, starts, waves)
        other = own if columns is rows else _unit_spectra(columns, starts, waves)
        for coherency, first, second in zip(self._arrays[0], own, other, strict=True):
            add_products(coherency, first, second, sign, 0, True)

    def fill_surrogate(
        self, rows: np.ndarray, unrelated: np.ndarray, random: np.random.Generator | None = None
    ) -> None:
        """Only the lagged part of the coherency is left to chance, within what the part at zero lag leaves over.

        The index scatters more between coherent nodes, so plain surrogates would let volume conduction pass.
        """
        (coherency,) = self._arrays
        if self._at_zero_lag is None or not np.array_equal(rows, self._at_zero_lag[0]):
            self.fill(rows, rows)
            real = coherency[:, REAL].copy()
            self._at_zero_lag = rows.copy(), real, _room(real)
        self.fill(rows, unrelated)
        coherency[:, IMAG] *= self._at_zero_lag[2] / _room(coherency[:, REAL])
        coherency[:, REAL] = self._at_zero_lag[1]

    def read(self, measure: str) -> np.ndarray:
        lower, upper = self._arrays[0][:-1], self._arrays[0][1:]
        return self._triangle_of((lower[:, REAL] * upper[:, IMAG] - lower[:, IMAG] * upper[:, REAL]).sum(axis=0))


def _room(real: np.ndarray) -> np.ndarray:
    """The largest imaginary coherency that goes with this real one, but never 0."""
    return np.sqrt(np.maximum(1 - real**2, 1e-7))


@lru_cache(maxsize=256)
def _segments(
    count: int, trial_length: int, band: tuple[float, float], rate: float, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """Where the segments start, and the (frequencies, samples, 2) tapered waves that give their spectra."""
    stretch = trial_length or count
    # The coherency of a single segment is 1 whatever the signals, so a short window gets shorter segments.
    length = min(segment_length(band[1] - band[0], rate), trial_length or count // 2)
    starts = np.linspace(0, stretch - length, round(2 * stretch / length) - 1).round().astype(np.int64)
    turns = np.outer(np.linspace(*band, STEPS + 1), np.arange(length) / rate)
    waves = np.hanning(length) * np.exp(-2j * np.pi * turns)
    return np.add.outer(np.arange(0, count, stretch), starts).ravel(), np.dstack([waves.real, waves.imag]).astype(dtype)


@kernel
def _unit_spectra(samples: np.ndarray, starts: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """(frequencies, segments, 2, nodes), each node's of norm 1 at each frequency."""
    width = samples.shape[2]
    spectra = np.empty((len(waves), len(starts), 2, width), samples.dtype)
    real, imag, scales = np.empty(width, samples.dtype), np.empty(width, samples.dtype), np.empty(width)
    for k in range(len(waves)):
        scales[:] = 0
        for segment in range(len(starts)):
            real[:] = imag[:] = 0
            for t in range(waves.shape[1]):
                sample, cosine, sine = samples[starts[segment] + t], waves[k, t, REAL], waves[k, t, IMAG]
                for j in range(width):
                    real[j] += cosine * sample[REAL, j] - sine * sample[IMAG, j]
                    imag[j] += cosine * sample[IMAG, j] + sine * sample[REAL, j]
            for j in range(width):
                spectra[k, segment, REAL, j], spectra[k, segment, IMAG, j] = real[j], imag[j]
                scales[j] += np.float64(real[j]) ** 2 + np.float64(imag[j]) ** 2
        for j in range(width):
            scales[j] = 1 / np.sqrt(scales[j]) if scales[j] > 0 else 0
        for segment in range(len(starts)):
            for part in range(2):
                for j in range(width):
                    spectra[k, segment, part, j] *= scales[j]
    return spectra
