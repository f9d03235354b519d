"""The demo's brain: cortical sources whose couplings switch on and off, seen by a 64-channel cap."""

import itertools
from collections.abc import Iterator

import numpy as np

from syncscope.demo.planted import PERIOD, PLANTED, SFREQ
from syncscope.demo.truth import MONTAGE, true_head
from syncscope.simulate.couplings import coupling_for
from syncscope.simulate.signals import pink_noise
from syncscope.sources.cache import Report
from syncscope.sources.electrodes import read_montage
from syncscope.stream.chunks import Channel, Chunk, Header, StampedText, pieces, with_markers

_FADE_SECONDS = 1
_MICROVOLTS = 10.0


def cap_header(name: str) -> Header:
    return Header(name, SFREQ, tuple(Channel(label, "eeg", "microvolts") for label in read_montage(MONTAGE)))


class Brain:
    def __init__(self, seed: int, report: Report) -> None:
        self.header = cap_header("syncscope-demo")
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
