"""The last seconds of the analysed channels, as they were recorded."""

import numpy as np

from syncscope.preprocessing.channels import Selection

LONGEST_SECONDS = 20.0
_LEAST_SECONDS = 4.0
_MOST_BYTES = 32e6


class RecentSignal:
    """One thread adds, and others read without a lock or a copy, because a sample is never overwritten."""

    def __init__(self, selection: Selection, sfreq: float) -> None:
        self._picks, self._scales = selection.picks, selection.scales[:, None]
        affordable = _MOST_BYTES / (4 * len(self._picks) * sfreq)
        self._kept = round(sfreq * min(max(affordable, _LEAST_SECONDS), LONGEST_SECONDS))
        self._buffer = np.empty((len(self._picks), 0), np.float32)
        self._filled = 0
        self.newest = self._buffer, 0
        """(channels, samples) in volts or tesla, and how many samples have come up to its end."""

    def add(self, data: np.ndarray) -> None:
        """Takes a chunk's (input rows, samples)."""
        samples, count = self.newest
        piece = data[self._picks, -self._kept :]
        if self._filled + piece.shape[1] > self._buffer.shape[1]:
            self._buffer, self._filled = np.empty((len(piece), 2 * self._kept), np.float32), samples.shape[1]
            self._buffer[:, : self._filled] = samples
        start, self._filled = self._filled, self._filled + piece.shape[1]
        with np.errstate(all="ignore"):
            self._buffer[:, start : self._filled] = piece * self._scales
        self.newest = self._buffer[:, max(0, self._filled - self._kept) : self._filled], count + data.shape[1]
