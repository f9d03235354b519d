"""The demo's brain: cortical sources whose couplings switch on and off, seen by a 64-channel cap."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from syncscope.core.measures import MEASURES
from syncscope.demo.truth import MONTAGE, true_head
from syncscope.settings.measures import DEFAULT_PAIRS, bands_of
from syncscope.settings.parsing import NAMED_BANDS, Band
from syncscope.simulate.couplings import coupling_for
from syncscope.simulate.signals import pink_noise
from syncscope.sources.cache import Report
from syncscope.sources.electrodes import read_montage
from syncscope.stream.chunks import Channel, Chunk, Header, StampedText, pieces, with_markers

SFREQ = 250.0
PERIOD = 48
_FADE_SECONDS = 1
_MICROVOLTS = 10.0


@dataclass(frozen=True)
class Planted:
    name: str
    measure: str
    band: str
    source: str
    target: str
    on: float
    off: float
    """Seconds into each period."""
    strength: float
    rhythm: Band | None = None
    """Hz, if it fills only a part of its band."""

    @property
    def bands(self) -> tuple[Band, ...]:
        if self.rhythm:
            return (self.rhythm,)
        setting = MEASURES[self.measure].bands
        return bands_of(setting, (NAMED_BANDS if setting == "bands" else DEFAULT_PAIRS[setting])[self.band])

    @property
    def feature(self) -> str:
        return f"{self.measure}:{self.band}:{self.source}/{self.target}"

    def is_on(self, times: np.ndarray) -> np.ndarray:
        return (self.on <= times % PERIOD) & (times % PERIOD < self.off)


# The phase coupling fills most of the network's first 20 s. It keeps clear of 13 Hz, where the beta filter would
# pass it too. Each period ends with nothing on, to show false findings.
PLANTED = (
    Planted("phase", "iplv", "alpha", "superiorparietal-lh", "rostralmiddlefrontal-rh", 2, 30, 0.33, (8.0, 11.5)),
    Planted("bi-phase", "bplv", "alpha-beta", "lateraloccipital-rh", "middletemporal-lh", 15, 31, 0.2),
    Planted("envelope", "aec_orth", "beta", "precentral-lh", "supramarginal-rh", 18, 33, 0.55),
    Planted("phase-amplitude", "mi", "theta-gamma", "rostralmiddlefrontal-lh", "superiorparietal-rh", 21, 35, 0.28),
)


class Brain:
    def __init__(self, seed: int, report: Report) -> None:
        channels = tuple(Channel(name, "eeg", "microvolts") for name in read_montage(MONTAGE))
        self.header = Header("syncscope-demo", SFREQ, channels)
        head = true_head(report)
        self._fields, self._background = head.fields, head.background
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
            gate = np.convolve(item.is_on(times), np.hanning(25) / np.hanning(25).sum(), "same").clip(0, 1)
            pair = coupling_for(item.measure)(random, item.bands, gate, SFREQ)
            data += item.strength * np.array([self._fields[item.source], self._fields[item.target]]).T @ pair
        return _MICROVOLTS * data


def _switches(period: int) -> list[StampedText]:
    return [
        StampedText(period * PERIOD + time, f"{item.name} {word}")
        for item in PLANTED
        for word, time in (("on", item.on), ("off", item.off))
    ]
