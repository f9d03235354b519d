"""One LSL inlet, with its clock offset."""

import contextlib
import ctypes
import math
import time

import numpy as np

from syncscope.stream.lsl import Found, load_pylsl

_CONNECT_SECONDS = 2.0
_CAUGHT_UP_SECONDS = 0.2
_BUFFER_SECONDS = 120
_MOST_MARKERS = 2048


class Connection:
    """One inlet. Every wait is finite, and a lost sender raises RuntimeError."""

    def __init__(self, found: Found) -> None:
        self.found = found
        self.offset = 0.0
        self._pylsl = load_pylsl()
        # liblsl's own recovery would hide a loss, and keep the old header.
        self._inlet = self._pylsl.StreamInlet(found.info, max_buflen=_BUFFER_SECONDS, recover=False)
        self.xml: str = self._inlet.info(_CONNECT_SECONDS).as_xml()
        self._opened = False
        self._caught_up = time.monotonic()
        self._offset_due = time.monotonic() + _CONNECT_SECONDS
        self._measure_offset()

    def pull(self, wait: float) -> tuple[np.ndarray, np.ndarray]:
        """(samples, channels) and their stamps."""
        if not self._opened:
            self._inlet.open_stream(_CONNECT_SECONDS)
            self._opened = True
        self._measure_offset()
        # Samples stay queued until they can be put on this machine's clock.
        if time.monotonic() < self._offset_due:
            time.sleep(wait)
            return np.empty((0, self.found.n_channels)), np.empty(0)
        most = int(np.clip(self.found.sfreq, 256, math.inf if self.found.is_signal else _MOST_MARKERS))
        try:
            return self._inlet.pull_chunk(timeout=wait, max_samples=most, min_samples=1, as_numpy=True)
        except NotImplementedError:
            self._pull_as_doubles()
            return self._inlet.pull_chunk(timeout=wait, max_samples=most, min_samples=1, as_numpy=True)

    def backlog(self) -> float:
        """How long the queued samples have waited. A burst that has only just come is not old."""
        queued, now = self._inlet.samples_available() / self.found.sfreq, time.monotonic()
        if queued < _CAUGHT_UP_SECONDS or now < self._offset_due:
            self._caught_up = now
        return min(queued, now - self._caught_up)

    def _pull_as_doubles(self) -> None:
        """pylsl pulls no int64 on Windows or on 32-bit systems, but liblsl converts them."""
        self._inlet.do_pull_chunk = self._pylsl.lib.fmt2pull_chunk[self._pylsl.cf_double64]
        self._inlet.value_type, self._inlet.np_dtype = ctypes.c_double, np.float64

    def _measure_offset(self) -> None:
        with contextlib.suppress(self._pylsl.util.TimeoutError):
            self.offset = self._inlet.time_correction(0.0)
            self._offset_due = 0.0
