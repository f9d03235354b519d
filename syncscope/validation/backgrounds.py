"""Channels that cannot be coupled: simulated, or taken from separate recordings and moments."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from syncscope.core.errors import InputError
from syncscope.preprocessing.preprocessor import Preprocessor
from syncscope.replay.inputs import open_input
from syncscope.settings import Settings
from syncscope.simulate.signals import bursty_eeg
from syncscope.stream.chunks import Channel

_LONGEST_SECONDS = 900
_MOST_CHANNELS = 64


class Background(Protocol):
    name: str
    sfreq: float
    notices: tuple[str, ...]
    paths: tuple[Path, ...]

    def longest(self, least: float) -> float:
        """The most seconds that a draw can have, if that is at least `least`; otherwise 0."""

    def draw(self, random: np.random.Generator, n_nodes: int, seconds: float) -> np.ndarray: ...


class Simulated:
    name = "simulated"
    notices: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq

    def longest(self, least: float) -> float:
        return math.inf

    def draw(self, random: np.random.Generator, n_nodes: int, seconds: float) -> np.ndarray:
        return bursty_eeg(random, n_nodes, round(seconds * self.sfreq), self.sfreq)


class Recorded:
    """Each node is a random channel of its own file. Nodes that must share a file are rotated far apart in time."""

    name = "recorded"

    def __init__(self, paths: Sequence[Path], settings: Settings) -> None:
        loaded = {path.resolve(): _load(path, settings) for path in paths}
        rates = Counter(rate for rate, _ in loaded.values())
        self.sfreq = rates.most_common(1)[0][0]
        self._files = [data for rate, data in loaded.values() if rate == self.sfreq]
        self.paths = tuple(path for path, (rate, _) in loaded.items() if rate == self.sfreq)
        self.notices: tuple[str, ...] = ()
        if len(rates) > 1:
            self.notices = (
                f"The recordings have different rates: {', '.join(f'{rate:g}' for rate in sorted(rates))} Hz. "
                f"The windows' verdicts are validated only on those at {self.sfreq:g} Hz.",
            )

    def longest(self, least: float) -> float:
        return min((length for data in self._files if (length := data.shape[1] / self.sfreq) >= least), default=0.0)

    def draw(self, random: np.random.Generator, n_nodes: int, seconds: float) -> np.ndarray:
        count = round(seconds * self.sfreq)
        files = [data for data in self._files if data.shape[1] >= count]
        nodes = []
        for place, index in enumerate(random.permutation(len(files))[:n_nodes]):
            data, sharing = files[index], len(range(place, n_nodes, len(files)))
            start = random.integers(data.shape[1] - count + 1)
            channels = np.resize(random.permutation(len(data)), sharing)
            for turn, channel in enumerate(channels):
                nodes.append(np.roll(data[channel], -start - turn * data.shape[1] // sharing)[:count])
        return np.array(nodes, float)[random.permutation(n_nodes)]


def read_channels(path: Path, settings: Settings) -> tuple[float, tuple[Channel, ...], np.ndarray]:
    """A recording's rate, its brain channels, and their start in volts, with NaN where they are invalid."""
    source = open_input(path, settings)
    preprocessor = Preprocessor(settings.changed(skew="off"), source.wait_for_header(), continuous=False)
    count, pieces = len(preprocessor.selection.brain), []
    for chunk in source.chunks():
        for hop in preprocessor.push_chunk(chunk):
            pieces.append(np.where(hop.invalid[:, :count], np.nan, hop.samples[:, :count]))
        if len(pieces) * preprocessor.front_end.hop >= _LONGEST_SECONDS * preprocessor.sfreq:
            break
    return preprocessor.sfreq, preprocessor.selection.brain, np.concatenate(pieces or [np.zeros((0, count))]).T


def _load(path: Path, settings: Settings) -> tuple[float, np.ndarray]:
    sfreq, _, data = read_channels(path, settings)
    data = data[:: -(-len(data) // _MOST_CHANNELS)]
    # Without the padding that many files end in, and without dead channels.
    changes = np.abs(np.diff(data, axis=1)) > 0
    alive = changes.mean(axis=1) > 0.3 if changes.size else np.zeros(len(data), bool)
    if not alive.any():
        raise InputError(f"{path} has no channel with a signal.", "Leave it out.")
    data = data[alive, : np.flatnonzero(changes[alive].any(axis=0))[-1]]
    # The ends are brought level, so that a rotation leaves no step.
    ends = np.nan_to_num(data[:, [0, -1]])
    return sfreq, data - np.linspace(ends[:, 0], ends[:, 1], data.shape[1], axis=1)
