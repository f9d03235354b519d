"""Gathering the band signals that covariances and baselines are learnt from."""

import math
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.labels import matching_labels
from syncscope.preprocessing.channels import select_channels
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.preprocessor import FrontEnd, Signals
from syncscope.replay.readers import open_recording
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Channel

_LONGEST_FILE_SECONDS = 600


class Calibration:
    """The first `seconds` of signal, and more if less than `least` seconds of that were valid."""

    def __init__(self, seconds: float, least: float, hop: float) -> None:
        self._hops_wanted = math.ceil(seconds / hop - 1e-6)
        self._valid_wanted = max(1, math.floor(least / hop), self._hops_wanted // 2)
        self._hops: deque[Signals] = deque(maxlen=3 * max(self._hops_wanted, self._valid_wanted))
        self._valid: deque[bool] = deque(maxlen=self._hops.maxlen)

    @property
    def progress(self) -> float:
        """The share that is done."""
        allowed_loss = max(0, self._hops_wanted - self._valid_wanted)
        return min(
            1.0, min(len(self._hops), sum(self._valid) + allowed_loss) / max(self._hops_wanted, self._valid_wanted)
        )

    def add(self, signals: Signals) -> None:
        newest = [analytic[-1, 0] for analytic in signals.values() if len(analytic)]
        before = bool(self._valid and self._valid[-1])
        self._valid.append(all(np.isnan(row).mean() <= 0.5 for row in newest) if newest else before)
        self._hops.append(signals)

    def signals(self) -> Signals:
        return _joined(self._hops)


def check_length(what: str, seconds: float, needed: float, purpose: str) -> None:
    if seconds < needed - 1e-6:
        raise InputError(
            f"{what} is too short: {purpose} needs {math.ceil(needed)} s.",
            f"Give --calibration {math.ceil(needed)} or more, or a recording of that length.",
        )


def read_calibration(
    path: Path, settings: Settings, channels: Sequence[Channel], filters: Sequence[BandFilter]
) -> tuple[Signals, float]:
    """A recording's band signals for the same channels and filters as the run's, and its length in seconds."""
    sfreq = filters[0].sfreq
    try:
        recording = open_recording(path)
    except InputError:
        if settings.sfreq is None:
            raise
        recording = open_recording(path, sfreq=settings.sfreq)
    header = recording.header
    labels = settings.labels if len(settings.labels) == len(header.channels) else ()
    selection = select_channels(
        header.channels, settings.changed(channels=(), exclude=(), eog=(), labels=labels), screen=False
    )
    found = [matching_labels(channel.name, selection.names) for channel in channels]
    if absent := [channel.name for channel, rows in zip(channels, found, strict=True) if len(rows) != 1]:
        raise InputError(
            f"the calibration {path} lacks the channels {', '.join(absent[:8])}{', …' if len(absent) > 8 else '.'}",
            "Give a recording with the same cap, or leave those channels out with --exclude.",
        )
    rows = [rows[0] for rows in found]
    own_rate = settings.sfreq or header.sfreq
    if (highest := max(item.band[1] for item in filters)) >= own_rate / 2:
        raise InputError(
            f"the calibration {path} is sampled at {own_rate:g} Hz, too slowly for {highest:g} Hz.",
            "Give a recording at the run's own rate.",
        )
    own_filters = {item: item.at_rate(own_rate) for item in filters}
    hop = max(1, round(settings.hop * own_rate))
    front_end = FrontEnd(tuple(own_filters.values()), [channel.kind for channel in channels], hop, settings)
    hops = []
    for chunk in recording.chunks():
        hops += [done.signals for done in front_end.push(chunk.data[rows] * selection.scales[rows, None], chunk.stamps)]
        if len(hops) * hop > _LONGEST_FILE_SECONDS * own_rate:
            break
    if not hops:
        return {}, 0.0
    signals = _joined(hops)
    if own_rate != sfreq:
        signals = {item: _nearest_samples(signals[own], own.rate / item.rate) for item, own in own_filters.items()}
    return signals, len(hops) * hop / own_rate


def _nearest_samples(analytic: np.ndarray, stride: float) -> np.ndarray:
    """Another output rate. All channels and bands keep common instants, which is all that the measures ask."""
    return analytic[np.arange(0, len(analytic) - 0.5, stride).round().astype(int).clip(max=len(analytic) - 1)]


def _joined(hops: Sequence[Signals]) -> Signals:
    return {item: np.concatenate([hop[item] for hop in hops]) for item in hops[0]}
