"""The demo's brain: cortical sources whose couplings switch on and off, seen by a 64-channel cap."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from syncscope.core.measures import MEASURES
from syncscope.settings import Settings
from syncscope.settings.measures import DEFAULT_PAIRS, bands_of
from syncscope.settings.parsing import NAMED_BANDS, Band
from syncscope.simulate.couplings import coupling_for
from syncscope.simulate.signals import pink_noise
from syncscope.sources.atlas import load_atlas
from syncscope.sources.cache import Report
from syncscope.sources.collapse import parcel_gain
from syncscope.sources.electrodes import read_montage
from syncscope.sources.heads import load_head
from syncscope.stream.chunks import Channel, Chunk, Header, StampedText, pieces, with_markers

SFREQ = 250.0
PERIOD, ON_SECONDS = 32, 16
_FADE_SECONDS = 1
_MICROVOLTS = 10.0


@dataclass(frozen=True)
class Planted:
    name: str
    measure: str
    band: str
    source: str
    target: str
    first_on: float
    strength: float

    @property
    def bands(self) -> tuple[Band, ...]:
        setting = MEASURES[self.measure].bands
        return bands_of(setting, (NAMED_BANDS if setting == "bands" else DEFAULT_PAIRS[setting])[self.band])

    @property
    def feature(self) -> str:
        return f"{self.measure}:{self.band}:{self.source}/{self.target}"

    def seconds_on(self, time: np.ndarray | float) -> np.ndarray:
        """How long it has been on; negative for how long it has been off."""
        since = np.where(time < self.first_on, PERIOD - 1e-6, (time - self.first_on) % PERIOD)
        return np.where(since < ON_SECONDS, since, ON_SECONDS - since)


PLANTED = (
    Planted("phase", "iplv", "alpha", "superiorparietal-lh", "rostralmiddlefrontal-rh", 12, 0.33),
    Planted("bi-phase", "bplv", "alpha-beta", "lateraloccipital-rh", "middletemporal-lh", 15, 0.2),
    Planted("envelope", "aec_orth", "beta", "precentral-lh", "supramarginal-rh", 18, 0.55),
    Planted("phase-amplitude", "mi", "theta-gamma", "rostralmiddlefrontal-lh", "superiorparietal-rh", 21, 0.28),
)


class Brain:
    def __init__(self, seed: int, report: Report) -> None:
        channels = tuple(Channel(name, "eeg", "microvolts") for name in read_montage("biosemi64"))
        self.header = Header("syncscope-demo", SFREQ, channels)
        head = load_head(Settings(source="mne"), channels, report)
        atlas = load_atlas("desikan", head.cortex)
        gain = parcel_gain(head, atlas)
        self._fields = dict(zip(atlas.names, (gain / gain.std(axis=0)).T, strict=True))
        # Every source of the cortex is active; this matrix gives their joint field from 64 noises.
        values, vectors = np.linalg.eigh(head.normal_gain @ head.normal_gain.T)
        self._background = vectors * np.sqrt(values / values.mean())
        self._seed = seed

    def chunks(self) -> Iterator[Chunk]:
        """Without end, in microvolts, with a marker at each switch."""
        size, fade = int(PERIOD * SFREQ), int(_FADE_SECONDS * SFREQ)
        rising = np.sin(np.pi / 2 * np.arange(fade) / fade)
        tail = None
        for period in itertools.count():
            times = period * PERIOD + np.arange(size + fade) / SFREQ
            data = self._stretch(np.random.default_rng([self._seed, period]), times)
            if tail is not None:
                data[:, :fade] = data[:, :fade] * rising + tail * np.sqrt(1 - rising**2)
            tail = data[:, size:]
            chunk = Chunk(data[:, :size].astype(np.float32), times[:size])
            yield from pieces(with_markers([chunk], _switches(period)), int(SFREQ))

    def _stretch(self, random: np.random.Generator, times: np.ndarray) -> np.ndarray:
        shape = len(self._background), len(times), SFREQ
        data = self._background @ pink_noise(random, *shape) + 0.1 * pink_noise(random, *shape)
        for item in PLANTED:
            gate = np.convolve(item.seconds_on(times) >= 0, np.hanning(25) / np.hanning(25).sum(), "same").clip(0, 1)
            pair = coupling_for(item.measure)(random, item.bands, gate, SFREQ)
            data += item.strength * np.array([self._fields[item.source], self._fields[item.target]]).T @ pair
        return _MICROVOLTS * data


def _switches(period: int) -> list[StampedText]:
    return [
        StampedText(time, f"{item.name} {word}")
        for item in PLANTED
        for word, first in (("on", item.first_on), ("off", item.first_on + ON_SECONDS))
        if (time := period * PERIOD + first % PERIOD) >= first
    ]
