"""Samples in chunks of any length go in; each hop's band signals come out."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from syncscope.preprocessing.amplitude import AmplitudeWatch
from syncscope.preprocessing.filters import BandFilter, FilterBank
from syncscope.preprocessing.quality import Screen
from syncscope.settings.model import Settings
from syncscope.stream.clock import Clock

Signals = dict[BandFilter, np.ndarray]
"""Each band's analytic signal, (samples, 2, channels or nodes), NaN where invalid."""


class Hop(NamedTuple):
    signals: Signals
    quality: np.ndarray
    end: int
    """How many samples have come so far."""
    stamp: float
    """The newest sample's stamp."""
    samples: np.ndarray
    """(samples, padded channels) as screened."""
    valid_from: np.ndarray
    """For each channel, the position after its latest invalid sample. It changes with the next hop."""


class FrontEnd:
    """Cuts the input into hops, screens them, and filters them."""

    def __init__(self, filters: tuple[BandFilter, ...], kinds: Sequence[str], hop: int, settings: Settings) -> None:
        sfreq = filters[0].sfreq
        self.clock = Clock(sfreq, hop, check_rate=settings.sfreq is None)
        self._screen = Screen(len(kinds), sfreq)
        self._watch = AmplitudeWatch(kinds, sfreq, hop, reject=settings.reject)
        self._bank = FilterBank(filters, len(kinds), hop)
        self._hop = hop
        self._block = np.empty((len(kinds), hop))
        self._stamps = np.empty(hop)
        self._filled = 0
        self._position = 0

    def push(self, chunk: np.ndarray, stamps: np.ndarray | None) -> Iterator[Hop]:
        """The hops that (channels, samples) completes."""
        taken = 0
        while taken < chunk.shape[1]:
            count = min(self._hop - self._filled, chunk.shape[1] - taken)
            slots = slice(self._filled, self._filled + count)
            self._block[:, slots] = chunk[:, taken : taken + count]
            self._stamps[slots] = math.nan if stamps is None else stamps[taken : taken + count]
            taken += count
            self._filled += count
            if self._filled == self._hop:
                self._filled = 0
                yield self._finish_hop()

    def _finish_hop(self) -> Hop:
        start, self._position = self._position, self._position + self._hop
        valid_from = self._screen.valid_from
        samples, quality = self._screen.step(self._block)
        stamp = float(self._stamps[-1])
        if not math.isnan(stamp) and (fault := self.clock.step(self._stamps, start)):
            quality |= np.uint16(fault)
            valid_from[:] = self._position
        self._watch.step(samples, self._position, quality, valid_from)
        return Hop(self._bank.step(samples, valid_from), quality, self._position, stamp, samples, valid_from)
