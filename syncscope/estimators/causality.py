"""Pairwise spectral Granger causality (Geweke, 1982), net and corrected by time reversal (Winkler and others, 2016).

Each pair gets an autoregressive model of its own from its autocovariance, by Whittle's recursion. That gives
the model of the reversed signals along with it. The kernels work on eight pairs at once.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from syncscope.core.jit import kernel
from syncscope.core.simd import (
    LANES,
    accumulate,
    load,
    minus_product,
    plus_product,
    quotient,
    repeat,
    store,
    times,
    zeros,
)
from syncscope.estimators.sums import AMPLITUDE, REAL, Sums

ORDER = 10
FREQUENCIES = 8
"""A band's value is the mean over the centres of this many equal parts."""
NOISE_FLOOR = 1e-4
"""The share of white noise that each node is taken to have, so that a node and its copy still have a model."""
TAPERED = 0.1
"""The share of a stretch that fades at each end. An abrupt end would leak the spectrum's peaks into its troughs."""
_LAGS_A_PASS = 8
_FORWARD, _BACKWARD = range(2)
_MATRIX = 4 * LANES
"""The size of a 2 × 2 matrix for each of the pairs, by rows."""


class GrangerSums(Sums):
    """It fits the real part of the last of its bands, which is the broad-band signal."""

    planes = 1
    slides = False
    held_for = 1.0

    def prepare(self, *bands: np.ndarray) -> np.ndarray:
        return bands[-1][:, REAL, None] * bands[-1][:, AMPLITUDE, None]

    def _allocate(self, height: int, width: int) -> tuple[np.ndarray, ...]:
        return (np.zeros((height, width), self._dtype),)

    def _add(self, rows: np.ndarray, columns: np.ndarray, sign: np.floating) -> None:
        assert self._tuning
        order = self._tuning.order or ORDER
        taper = _taper(self.trial_length or len(rows))
        own = _spaced(rows[:, 0], taper, order)
        other = own if columns is rows else _spaced(columns[:, 0], taper, order)
        waves = _waves(self._tuning.band(), self._tuning.rate, order, rows.dtype)
        _fit_pairs(own, other, self.n_rows, waves, self._arrays[0])

    def fill_surrogate(
        self, rows: np.ndarray, unrelated: np.ndarray, random: np.random.Generator | None = None
    ) -> None:
        """In a window, a random half of its frequencies are played backwards, at all nodes alike.

        That keeps the spectra and the mixing, which set the scatter, and gives every lag a random sign. Trials are
        shuffled as usual, which keeps their locking to the event.
        """
        if random is None:
            self.fill(rows, unrelated)
            return
        spectra = fft.rfft(rows * _taper(len(rows)).astype(rows.dtype)[:, None, None], axis=0)
        spectra.imag[random.random(len(spectra)) < 0.5] *= -1
        surrogate = np.ascontiguousarray(fft.irfft(spectra, len(rows), axis=0))
        self.fill(surrogate, surrogate)

    def read(self, measure: str) -> np.ndarray:
        return self._triangle_of(self._arrays[0])


@lru_cache(maxsize=64)
def _taper(length: int) -> np.ndarray:
    to_an_end = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(to_an_end / (TAPERED * length), 1)) ** 2


@lru_cache(maxsize=256)
def _waves(band: tuple[float, float], rate: float, order: int, dtype: np.dtype) -> np.ndarray:
    """(frequencies, lags from 1, 2): the real and imaginary parts of each lag's turn."""
    frequencies = band[0] + (band[1] - band[0]) * (np.arange(FREQUENCIES) + 0.5) / FREQUENCIES
    waves = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(1, order + 1)) / rate)
    return np.dstack([waves.real, waves.imag]).astype(dtype)


@kernel
def _spaced(samples: np.ndarray, taper: np.ndarray, order: int) -> np.ndarray:
    """(samples, nodes) tapered and of norm 1, with zeros around each stretch so that no lag reaches another."""
    length, width = len(taper), samples.shape[1]
    count, scales = len(samples) // length, np.zeros(width)
    for t in range(len(samples)):
        weight = taper[t % length]
        for j in range(width):
            scales[j] += (weight * samples[t, j]) ** 2
    for j in range(width):
        scales[j] = 1 / np.sqrt(scales[j]) if scales[j] > 0 else 0
    out = np.zeros((count * (length + order) + order + _LAGS_A_PASS, width), samples.dtype)
    for t in range(len(samples)):
        weight, row = taper[t % length], out[t + (t // length + 1) * order]
        for j in range(width):
            row[j] = weight * scales[j] * samples[t, j]
    return out


@kernel
def _autocovariances(signals: np.ndarray, order: int) -> np.ndarray:
    """(lags, nodes)."""
    width = signals.shape[1]
    out = np.zeros((order + 1, width), signals.dtype)
    for lag in range(1, order + 1):
        for j in range(0, width, LANES):
            total = zeros(signals)
            for at in range(j, (len(signals) - lag) * width, width):
                total = plus_product(total, load(signals, at), load(signals, at + lag * width))
            accumulate(out, lag * width + j, total, 1)
    out[0] = 1 + NOISE_FLOOR
    return out


@kernel
def _cross_covariances(row: np.ndarray, columns: np.ndarray, j: int, order: int, out: np.ndarray) -> None:
    """out[order + lag, lane] = Σ row(t + lag) columns(t, j + lane), for lags from −order."""
    out[:] = 0
    width = columns.shape[1]
    for first in range(0, len(out), _LAGS_A_PASS):
        a = b = c = d = e = f = g = h = zeros(columns)
        at = order * width + j
        for t in range(first, first + len(row) - 2 * order - _LAGS_A_PASS):
            x = load(columns, at)
            a, b = plus_product(a, repeat(row, t), x), plus_product(b, repeat(row, t + 1), x)
            c, d = plus_product(c, repeat(row, t + 2), x), plus_product(d, repeat(row, t + 3), x)
            e, f = plus_product(e, repeat(row, t + 4), x), plus_product(f, repeat(row, t + 5), x)
            g, h = plus_product(g, repeat(row, t + 6), x), plus_product(h, repeat(row, t + 7), x)
            at += width
        for index, total in enumerate((a, b, c, d, e, f, g, h)):
            accumulate(out, (first + index) * LANES, total, 1)


@kernel
def _matrix(array: np.ndarray, index: int) -> Any:
    at = index * _MATRIX
    return load(array, at), load(array, at + LANES), load(array, at + 2 * LANES), load(array, at + 3 * LANES)


@kernel
def _less_product(total: Any, left: Any, right: Any) -> Any:
    return (
        minus_product(minus_product(total[0], left[0], right[0]), left[1], right[2]),
        minus_product(minus_product(total[1], left[0], right[1]), left[1], right[3]),
        minus_product(minus_product(total[2], left[2], right[0]), left[3], right[2]),
        minus_product(minus_product(total[3], left[2], right[1]), left[3], right[3]),
    )


@kernel
def _store(array: np.ndarray, index: int, matrix: Any) -> None:
    for cell in range(4):
        store(array, index * _MATRIX + cell * LANES, matrix[cell])


@kernel
def _over(top: Any, bottom: Any) -> Any:
    """top · bottom⁻¹, for a symmetric bottom."""
    a, b, _, d = bottom
    determinant = minus_product(times(a, d), b, b)
    return (
        quotient(minus_product(times(top[0], d), top[1], b), determinant),
        quotient(minus_product(times(top[1], a), top[0], b), determinant),
        quotient(minus_product(times(top[2], d), top[3], b), determinant),
        quotient(minus_product(times(top[3], a), top[2], b), determinant),
    )


@kernel
def _whittle(covariances: np.ndarray, models: np.ndarray) -> None:
    """From (lags, 2, 2, pairs) of ⟨x(t + lag) x(t)ᵀ⟩, the models of x forwards and backwards in time.

    Each is as large as the covariances: the covariance of its errors, and then each lag's coefficients.
    """
    forward, backward = models[_FORWARD], models[_BACKWARD]
    ahead = behind = _matrix(covariances, 0)
    for order in range(1, len(covariances)):
        left = _matrix(covariances, order)
        for lag in range(1, order):
            left = _less_product(left, _matrix(forward, lag), _matrix(covariances, order - lag))
        flipped = left[0], left[2], left[1], left[3]
        newest, oldest = _over(left, behind), _over(flipped, ahead)
        for lag in range(1, order):
            one, other = _matrix(forward, lag), _matrix(backward, order - lag)
            _store(forward, lag, _less_product(one, newest, other))
            _store(backward, order - lag, _less_product(other, oldest, one))
        _store(forward, order, newest)
        _store(backward, order, oldest)
        ahead, behind = _less_product(ahead, newest, flipped), _less_product(behind, oldest, left)
    _store(forward, 0, ahead)
    _store(backward, 0, behind)


@kernel
def _less_lags(total: Any, model: np.ndarray, cell: int, waves: np.ndarray) -> Any:
    """Real and imaginary parts of `total` less one cell's coefficients at one frequency."""
    real, imag = total, zeros(model)
    for lag in range(len(waves)):
        coefficient = load(model, (lag + 1) * _MATRIX + cell * LANES)
        real = minus_product(real, coefficient, repeat(waves, 2 * lag))
        imag = minus_product(imag, coefficient, repeat(waves, 2 * lag + 1))
    return real, imag


@kernel
def _power_ratio(own: Any, into: Any, variance: Any, shared: Any, determinant: Any) -> Any:
    """The target's power over the part of it that the source does not explain.

    `own` and `into` are the source's column of the model's spectrum, and `variance` is the target's error.
    """
    real = minus_product(times(variance, own[0]), shared, into[0])
    imag = minus_product(times(variance, own[1]), shared, into[1])
    intrinsic = plus_product(times(real, real), imag, imag)
    caused = plus_product(times(into[0], into[0]), into[1], into[1])
    return quotient(plus_product(intrinsic, determinant, caused), intrinsic)


@kernel
def _net_ratio(model: np.ndarray, waves: np.ndarray, one: Any) -> Any:
    """At one frequency, the exponential of the first node's causality on the second less the opposite one."""
    first, shared, _, second = _matrix(model, 0)
    determinant, zero = minus_product(times(first, second), shared, shared), zeros(model)
    onward = _power_ratio(
        _less_lags(one, model, 0, waves), _less_lags(zero, model, 2, waves), second, shared, determinant
    )
    back = _power_ratio(_less_lags(one, model, 3, waves), _less_lags(zero, model, 1, waves), first, shared, determinant)
    return quotient(onward, back)


@kernel
def _fit_pairs(rows: np.ndarray, columns: np.ndarray, n_rows: int, waves: np.ndarray, out: np.ndarray) -> None:
    order, width, dtype = waves.shape[1], columns.shape[1], rows.dtype
    own, other = _autocovariances(rows, order), _autocovariances(columns, order)
    crossed = np.empty((-(-(2 * order + 1) // _LAGS_A_PASS) * _LAGS_A_PASS, LANES), dtype)
    covariances, models = np.empty((order + 1, 2, 2, LANES), dtype), np.empty((2, order + 1, 2, 2, LANES), dtype)
    ratios, one = np.empty((len(waves), LANES), dtype), repeat(np.ones(1, dtype), 0)
    for i in range(n_rows):
        row = rows[:, i].copy()
        for j in range((i + 1) // LANES * LANES, width, LANES):
            _cross_covariances(row, columns, j, order, crossed)
            for lag in range(order + 1):
                later, earlier = load(crossed, (order + lag) * LANES), load(crossed, (order - lag) * LANES)
                _store(covariances, lag, (repeat(own, lag * width + i), later, earlier, load(other, lag * width + j)))
            _whittle(covariances, models)
            for k in range(len(waves)):
                forward, backward = (
                    _net_ratio(models[_FORWARD], waves[k], one),
                    _net_ratio(models[_BACKWARD], waves[k], one),
                )
                store(ratios, k * LANES, quotient(forward, backward))
            for lane in range(LANES):
                product = 1.0
                for k in range(len(waves)):
                    product *= ratios[k, lane]
                out[i, j + lane] = np.log(product) / len(waves)
