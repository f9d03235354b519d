"""Each channel's delay, fitted freely: the delays that leave the cross-spectra most nearly real.

Volume conduction has real cross-spectra. If that is all there is, the likeliest delays minimise log det Re C,
summed over the bands. Unlike a fit to each pair's phase, this counts a source once, however strong it is and
however many channels see it, so a true lag pulls it little.

`spectra` are (bands, bins, segments, channels) complex, and zero where a channel was invalid. `slopes` are
the same under the window's derivative. With them a delay moves the window too, and not just the phase.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from syncscope.core.skew import LARGEST_SPREAD

MIDWAY = True
"""Yielded within a round, which takes 0.1 s for 300 channels."""
_LEAST_COHERENCE = 0.1
_TRIAL_ROUNDS = 3
_ROUNDS = 4
_LEAST_RIDGE = 0.003
_LONGEST_STEP = 2e-3


class DelayFit(NamedTuple):
    """Near the fit, band b alone would choose the delays d for which information[b] @ d = scores[b]."""

    centres: np.ndarray
    """(bands,) Hz."""
    information: np.ndarray
    """(bands, channels, channels), in inverse squared seconds as judged by how well the bands agree."""
    scores: np.ndarray
    """(bands, channels)."""


def levelled(both: np.ndarray) -> np.ndarray:
    """Spectra and slopes, stacked, with equal power in every channel and segment: no artifact outweighs the rest."""
    for axes in ((1, 2), (1, 3), (1, 2)):
        size = np.sqrt(np.mean(np.square(np.abs(both[0]), dtype=float), axis=axes, keepdims=True))
        both = both * (1 / np.where(size > 1e-30, size, np.inf)).astype(np.float32)
    return both


def coherent_channels(spectra: np.ndarray) -> np.ndarray:
    """Which channels have enough in common with some other one, in most bands, to be timed against it."""
    coherence = np.array([np.abs(_cross_spectrum(band)) ** 2 for band in spectra])
    best = (coherence * (1 - np.eye(spectra.shape[-1], dtype=np.float32))).max(axis=2)
    return np.median(best, axis=0) > _LEAST_COHERENCE


class Spectra:
    """What the fit reads. `frequencies` is (bands, bins)."""

    def __init__(self, spectra: np.ndarray, slopes: np.ndarray, frequencies: np.ndarray) -> None:
        self._bands = list(zip(spectra, slopes, frequencies, strict=True))
        self.centres = frequencies.mean(axis=1)
        self.count = spectra.shape[-1]
        self.n_samples = spectra[0, ..., 0].size
        # More channels need more ridge, since they are no better sampled.
        self._ridge = max(_LEAST_RIDGE, (self.count / 600) ** 2) * np.eye(self.count)

    def cross(self, delays: np.ndarray) -> np.ndarray:
        """The (bands, channels, channels) cross-spectra, once `delays` are taken out."""
        delays = (delays - delays.mean()).astype(np.float32)
        return np.array(
            [
                _cross_spectrum(
                    (band + slope * delays) * np.exp(-2j * np.pi * bins[:, None, None] * delays).astype(np.complex64)
                )
                for band, slope, bins in self._bands
            ]
        )

    def costs(self, delays: np.ndarray) -> np.ndarray:
        """Each band's log det Re C."""
        return np.linalg.slogdet(self.cross(delays).real + self._ridge)[1]

    def scoring(self, delays: np.ndarray) -> Generator[bool, None, tuple[np.ndarray, np.ndarray]]:
        """Each band's information and score, weighted by how well it agrees with the rest."""
        cross, omega = self.cross(delays), 2 * np.pi * self.centres[:, None]
        yield MIDWAY
        real = cross.real + self._ridge
        inverse = np.linalg.inv(real)
        information = omega[..., None] ** 2 * (inverse * real - np.eye(self.count))
        scores = -omega * (inverse * cross.imag).sum(axis=2)
        yield MIDWAY
        weights = _band_weights(information, scores)[:, None]
        return weights[..., None] * information, weights * scores


def fit_delays(spectra: Spectra) -> Generator[bool | None, None, DelayFit]:
    """Fisher scoring, which yields after each round."""
    zero = np.zeros(spectra.count)
    # The rough delays reach long skews, but follow a strong true lag too. Starting from none does neither.
    tries = [zero, _rough_delays(spectra.cross(zero), spectra.centres)]
    for index in [0, 1] * _TRIAL_ROUNDS:
        yield None
        tries[index] = tries[index] + _step(*(yield from spectra.scoring(tries[index])))
    yield None
    delays = tries[int(np.median(spectra.costs(tries[1]) - spectra.costs(tries[0])) < 0)]
    for _ in range(_ROUNDS):
        yield None
        information, scores = yield from spectra.scoring(delays)
        start, delays = delays, delays + _step(information, scores)
    yield None
    left = scores - information @ (delays - start)
    variance = max(float(np.mean(_misfits(information, left))) / (spectra.count - 1), 1e-9)
    information = (information + information.transpose(0, 2, 1)) / 2
    scores = scores + information @ start
    # Rounding must not make the information negative between groups of channels that have nothing in common.
    information += 1e-5 * information.max(axis=(1, 2), keepdims=True) * np.eye(spectra.count)
    return DelayFit(spectra.centres, information / variance, scores / variance)


def solve(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The delays of zero mean. A delay that all channels share cannot be seen."""
    return np.linalg.solve(information + 1e-9 * np.trace(information) * np.eye(len(scores)), scores)


def _cross_spectrum(band: np.ndarray) -> np.ndarray:
    flat = band.reshape(-1, band.shape[-1])
    return flat.T @ flat.conj() / len(flat)


def _rough_delays(cross: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each channel timed against its most coherent partner, lest the fit settle half a cycle from a long delay."""
    likeness = np.median(np.abs(cross), axis=0)
    lags = np.linspace(-LARGEST_SPREAD, LARGEST_SPREAD, 401)
    turns = np.exp(-2j * np.pi * np.outer(lags, centres))
    delays, waiting = np.zeros(len(likeness)), np.arange(len(likeness)) > 0
    partners, best = np.zeros(len(likeness), int), likeness[0]
    while waiting.any():
        channel = np.where(waiting, best, -1).argmax()
        partner = partners[channel]
        delays[channel] = delays[partner] + lags[np.abs((turns @ cross[:, channel, partner]).real).argmax()]
        waiting[channel] = False
        partners[likeness[channel] > best] = channel
        best = np.maximum(best, likeness[channel])
    return delays


def _step(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return np.clip(solve(information.sum(axis=0), scores.sum(axis=0)), -_LONGEST_STEP, _LONGEST_STEP)


def _misfits(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return np.array([score @ solve(own, score) for own, score in zip(information, scores, strict=True)])


def _band_weights(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Less for a band that disagrees with the rest, as one with a true lag or an aliased mains line does."""
    misfits = _misfits(information, scores) + 1e-12
    return np.minimum(1, np.quantile(misfits, 0.3) / misfits) ** 2
