"""What the samples of a marker stream mean, whether live or in an XDF file."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.events import event_of
from syncscope.stream.description import read_header

_TIME_LABEL = re.compile(r"time|stamp|clock|latency|onset", re.IGNORECASE)
_UNIX_TIME = 1e9
_IDLE = {"", "0", "-0", "-1", "nan"}
_LEAST_SAMPLED_RATE = 20.0
"""Senders of single events often claim a rate, and at a slow one their repeats would pass for one held code."""


class MarkerDecoder:
    """Tells a stream's events from the samples between them, and an event's code from the times beside it."""

    def __init__(self, info: Element, sfreq: float) -> None:
        self._sfreq = sfreq
        self._times = np.array([bool(_TIME_LABEL.search(item.name)) for item in read_header(info).channels])
        self._is_bracketed = len(self._times) == 3
        """Whether all samples so far look like a code between two times in whole milliseconds."""
        self._is_sampled = False
        """Whether it is known to send a sample at every tick, with or without an event."""
        self._last: tuple[float, np.ndarray] | None = None

    def events(self, samples: np.ndarray, stamps: np.ndarray) -> list[int]:
        """Which of the next (samples, channels) are events."""
        if not len(stamps):
            return []
        before, self._last = self._last, (float(stamps[-1]), samples[-1])
        if before:
            samples, stamps = np.concatenate([before[1][None], samples]), np.r_[before[0], stamps]
        old = int(before is not None)
        if samples.dtype != object and samples.shape[1] > 1:
            self._times |= _time_columns(samples.astype(float), stamps)
        self._is_bracketed = self._is_bracketed and samples.dtype != object and _bracketed(samples.astype(float))
        rows = range(old, len(stamps)) if not self._sfreq else self._onsets(samples, stamps, old)
        return [row - old for row in rows]

    def text(self, sample: np.ndarray) -> str:
        """One event as text. Several values are joined by commas."""
        values = self._values(sample)
        return ",".join(filter(None, values) if self._is_sampled else values)

    def _codes(self, samples: np.ndarray) -> np.ndarray:
        if self._is_bracketed:
            return samples[..., 1:2]
        return samples if self._times.all() else samples[..., ~self._times]

    def _values(self, sample: np.ndarray) -> list[str]:
        values = self._codes(sample).tolist()
        return [value.decode(errors="replace") if isinstance(value, bytes) else f"{value:.10g}" for value in values]

    def _onsets(self, samples: np.ndarray, stamps: np.ndarray, start: int) -> list[int]:
        """Of a stream with a rate: the samples that are neither idle nor a code that is still held."""
        follows = np.r_[False, np.abs(np.diff(stamps)) < 1.5 / self._sfreq] & (self._sfreq >= _LEAST_SAMPLED_RATE)
        codes = self._codes(samples)
        repeats = np.r_[False, (codes[1:] == codes[:-1]).all(axis=1)]
        onsets = []
        for row in range(start, len(stamps)):
            if repeats[row] and self._is_sampled:
                continue
            values = {value.strip() for value in self._values(samples[row])}
            # A lone 0 can be a code, unless it is how the stream begins.
            if values == {""} or (values <= _IDLE and (self._is_sampled or row == 0 or follows[row : row + 2].any())):
                self._is_sampled |= bool(follows[row : row + 2].any())
            elif not (repeats[row] and follows[row]):
                onsets.append(row)
        return onsets


def _time_columns(values: np.ndarray, stamps: np.ndarray) -> np.ndarray:
    """The columns that hold a clock: Unix time, the LSL clock, or seconds or milliseconds that keep pace with it."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    fractional = values != np.round(values)
    steps, seconds = np.diff(values, axis=0), np.diff(stamps)[:, None]
    in_seconds, in_milliseconds = (np.abs(steps / unit - seconds) < 0.05 * seconds for unit in (1, 1000))
    times = (
        (values >= _UNIX_TIME).any(axis=0)
        | (fractional & (np.abs(values - stamps[:, None]) < 1)).any(axis=0)
        | ((in_seconds & (fractional[1:] | fractional[:-1])) | (in_milliseconds & (values[:-1] > 1e4))).any(axis=0)
    )
    # A code between two times shows in the very first sample, or in their common pace.
    if len(times) == 3 and not fractional[:, 1].any():
        together = fractional[:, ::2].any(axis=1) & (np.abs(values[:, 0] - values[:, 2]) < 1) & (values[:, 0] > 1)
        times[::2] |= together.any() or (in_seconds | in_milliseconds)[:, ::2].all(axis=1).any()
    return times


def _bracketed(values: np.ndarray) -> bool:
    """Whether the outer of three columns are large, nearly equal and rising, and the middle one is unlike them."""
    first, code, last = values.T
    alike = (first > 255) & (np.abs(last - first) <= np.clip(first / 100, 20, 1000)) & (np.abs(code - first) > 100)
    return bool(alike.all() and (np.diff(first) >= 0).all() and not (code % 1).any())


def mixed_events(streams: Mapping[str, Counter[str]], events: Sequence[str]) -> str:
    """A phrase about the first of `events` that more than one of the streams has; empty if there is none."""
    for event in events if len(streams) > 1 else ():
        counts = {
            name: sum(count for text, count in texts.items() if event_of(text, [event]))
            for name, texts in streams.items()
        }
        if len(sources := [name for name, count in counts.items() if count]) > 1:
            return f"the marker {event} comes from several streams: {', '.join(sources)}"
    return ""


def refuse_mixed_events(streams: Mapping[str, Counter[str]], events: Sequence[str]) -> None:
    """One code rarely means the same to two programs, so their events are not pooled."""
    if mixed := mixed_events(streams, events):
        counts = ", ".join(f"{name} has {texts.total()}" for name, texts in streams.items())
        raise InputError(f"{mixed}.", f"Choose one with --markers, by its name or number. Of all markers, {counts}.")
