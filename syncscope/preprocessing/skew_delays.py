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

_LEAST_COHERENCE = 0.1
_RIDGES = (1.0, 0.3, 0.1, 0.03, 0.0, 0.0, 0.0)
"""One for each round. The first rounds are blunt, and so converge from further away."""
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


def fit_delays(spectra: np.ndarray, slopes: np.ndarray, frequencies: np.ndarray) -> Generator[None, None, DelayFit]:
    """Fisher scoring, which yields after each round. `frequencies` is (bands, bins)."""
    centres, count = frequencies.mean(axis=1), spectra.shape[-1]
    delays = _rough_delays(spectra, centres)
    yield
    for ridge in _RIDGES:
        # More channels need more ridge, since they are no better sampled.
        parts = [
            _score(band, slope, bins, delays, max(ridge, _LEAST_RIDGE, (count / 600) ** 2))
            for band, slope, bins in zip(spectra, slopes, frequencies, strict=True)
        ]
        information, scores = (np.array(part) for part in zip(*parts, strict=True))
        weights = _band_weights(information, scores)
        information *= weights[:, None, None]
        scores *= weights[:, None]
        start, delays = (
            delays,
            delays + np.clip(solve(information.sum(0), scores.sum(0)), -_LONGEST_STEP, _LONGEST_STEP),
        )
        yield
    left = scores - information @ (delays - start)
    variance = max(np.mean(_misfits(information, left)) / (count - 1), 1e-9)
    return DelayFit(centres, information / variance, (scores + information @ start) / variance)


def solve(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The delays of zero mean. A delay that all channels share cannot be seen."""
    return np.linalg.solve(information + 1e-9 * np.trace(information) * np.eye(len(scores)), scores)


def _cross_spectrum(band: np.ndarray) -> np.ndarray:
    flat = band.reshape(-1, band.shape[-1])
    return flat.T @ flat.conj() / len(flat)


def _rough_delays(spectra: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each channel timed against its most coherent partner, lest the fit settle half a cycle from a long delay."""
    cross = np.array([_cross_spectrum(band) for band in spectra])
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


def _score(
    band: np.ndarray, slope: np.ndarray, bins: np.ndarray, delays: np.ndarray, ridge: float
) -> tuple[np.ndarray, np.ndarray]:
    """One band's information and score, once `delays` are taken out."""
    moved = band + slope * (delays - delays.mean()).astype(np.float32)
    cross = _cross_spectrum(moved * np.exp(-2j * np.pi * bins[:, None, None] * delays).astype(np.complex64))
    identity, omega = np.eye(len(delays)), 2 * np.pi * bins.mean()
    real = cross.real + ridge * identity
    inverse = np.linalg.inv(real)
    return omega**2 * (inverse * real - identity), -omega * (inverse * cross.imag).sum(axis=1)


def _misfits(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return np.array([score @ solve(own, score) for own, score in zip(information, scores, strict=True)])


def _band_weights(information: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Less for a band that disagrees with the rest, as one with a true lag or an aliased mains line does."""
    misfits = _misfits(information, scores) + 1e-12
    return np.minimum(1, np.quantile(misfits, 0.3) / misfits) ** 2
