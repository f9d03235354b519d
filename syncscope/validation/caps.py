"""Whole caps with volume conduction and no coupling, into which a lagged pair can be planted."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import subspace_angles

from syncscope.core.errors import InputError
from syncscope.core.pair import Pair
from syncscope.settings import Settings
from syncscope.settings.parsing import Band
from syncscope.simulate.couplings import lagged
from syncscope.simulate.signals import bursty_eeg
from syncscope.sources.electrodes import read_montage
from syncscope.stream.chunks import Channel
from syncscope.validation.backgrounds import read_channels
from syncscope.validation.full_cap import FullCapNull

_MOST_INVALID = 0.2
"""Of the time, beyond the median channel's share. The null drops each sample that any channel lacks."""
_SIMULATED_SECONDS = 180
_PATTERNS = 12
"""A planted source has the field of one of this many strongest components."""
_WIDEST_ANGLE = np.pi / 4
"""Between a pair's plane and the planted one, for it to be that pair."""


class Cap:
    """The full-cap null of (channels, samples) in volts or tesla."""

    def __init__(self, name: str, sfreq: float, channels: Sequence[Channel], data: np.ndarray, seed: int) -> None:
        invalid = np.isnan(data).mean(axis=1) if data.size else np.ones(len(data))
        sound = (invalid < 1) & (invalid <= np.median(invalid) + _MOST_INVALID)
        if sound.sum() < 2:
            raise InputError(
                f"A network needs 2 channels with a signal, and it has {sound.sum()}.", "Give more channels."
            )
        self.name, self.sfreq = name, sfreq
        # With their kinds as a header states them, so that --reference auto treats them as it does the recording.
        self.channels = tuple(
            replace(channel, kind="ieeg") if channel.kind == "intracranial" else channel
            for channel in itertools.compress(channels, sound)
        )
        # Each kind of channel gets one size, or tesla would pass for the rounding of volts.
        kinds, sizes = np.array([item.kind for item in self.channels]), np.nanstd(data[sound], axis=1)
        self._units = np.array([[np.median(sizes[kinds == kind]) or 1.0] for kind in kinds])
        self._data, self._seed = data[sound] / self._units, seed
        self.seconds = float(np.isfinite(self._data).all(axis=0).sum() / sfreq)
        """Of valid data. A draw is a little shorter."""

    def settings_for(self, settings: Settings) -> Settings:
        """The same analysis of a draw, whose channels are already chosen and scaled, and have no skew."""
        names = [channel.name for channel in self.channels]
        return settings.changed(skew="off", channels=names, exclude=(), labels=(), unit="V", sfreq=None)

    def decompose(self) -> None:
        """The slow step, which must come before any draw."""
        self._null = FullCapNull(self._data, self.sfreq, self._seed)
        del self._data

    def draw(self, random: np.random.Generator, seconds: float) -> np.ndarray:
        """(channels, samples) without coupling, for as much of `seconds` as the recording has."""
        return self._units * self._null.draw(random)[:, : round(min(seconds, self.seconds) * self.sfreq)]

    def lagged_pair(
        self, random: np.random.Generator, background: np.ndarray, band: Band
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (channels, 2) fields and (2, samples) signals of two sources a quarter of a cycle apart.

        Each is as strong over the cap as the background in that band. They keep to the band's middle
        half, since a neighbouring band's filter would pass its edges.
        """
        mixing, count = self._null.mixing, background.shape[1]
        sizes = np.sqrt(np.mean(_without_reference(mixing) ** 2, axis=0))
        chosen = random.choice(np.argsort(-sizes)[:_PATTERNS], 2, replace=False)
        frequencies = np.fft.rfftfreq(count, 1 / self.sfreq)
        inside = np.fft.rfft(background / self._units)[:, (band[0] <= frequencies) & (frequencies <= band[1])]
        amplitude = np.sqrt(2 * np.sum(np.abs(_without_reference(inside)) ** 2) / len(inside)) / count
        margin = (band[1] - band[0]) / 4
        signals = lagged(random, ((band[0] + margin, band[1] - margin),), np.ones(count), self.sfreq)
        return amplitude * self._units * mixing[:, chosen] / sizes[chosen], signals

    def matches(self, pair: Pair, fields: np.ndarray) -> bool:
        """Whether a pair's patterns span those (channels, 2) fields, under any reference."""
        used = np.isfinite(pair.patterns).all(axis=0)
        planted = np.column_stack([fields / self._units, np.ones(len(fields))])
        return bool(subspace_angles((pair.patterns.T / self._units)[used], planted[used]).max() < _WIDEST_ANGLE)


def recorded_cap(path: Path, settings: Settings) -> Cap:
    return Cap(path.name, *read_channels(path, settings), settings.seed)


def simulated_cap(sfreq: float, seed: int) -> Cap:
    """32 electrodes over as many dipoles, whose rhythms burst independently."""
    random, montage = np.random.default_rng(seed), read_montage("biosemi32")
    electrodes = np.array(list(montage.values()))
    centre = electrodes.mean(axis=0)
    dipoles = centre + (electrodes - centre) * random.uniform(0.4, 0.7, (len(electrodes), 1))
    apart = electrodes[:, None] - dipoles
    mixing = (apart * random.normal(size=dipoles.shape)).sum(axis=2) / np.linalg.norm(apart, axis=2) ** 3
    mixing /= np.sqrt(np.sum(mixing**2) / len(mixing))
    data = mixing @ bursty_eeg(random, len(dipoles), round(_SIMULATED_SECONDS * sfreq), sfreq)
    return Cap("the simulated cap", sfreq, [Channel(name, "eeg", "V") for name in montage], data, seed)


def _without_reference(rows: np.ndarray) -> np.ndarray:
    """Less the mean over channels, unless they are so few that this would take out most of the signal."""
    return rows - rows.mean(axis=0) if len(rows) > 3 else rows
