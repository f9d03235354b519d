"""An array in memory as a recording."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from syncscope.core.errors import InputError
from syncscope.stream.chunks import Channel, Chunk, Header, pieces


class ArrayRecording:
    """(channels, samples) of EEG in volts. The `labels` setting names the channels."""

    def __init__(self, data: ArrayLike, sfreq: float | None) -> None:
        self._data = np.asarray(data)
        if self._data.ndim != 2 or self._data.dtype.kind not in "fiu" or not 0 < len(self._data) <= self._data.shape[1]:
            raise InputError(
                f"a {type(data).__name__} of shape {self._data.shape} and type {self._data.dtype} is not a recording.",
                "Give a path, an mne.io.Raw, mne.Epochs, or real numbers as (channels, samples).",
            )
        if sfreq is None:
            raise InputError("an array does not state its sampling rate.", "Give it as Settings(sfreq=…).")
        self.header = Header("the array", sfreq, (Channel("", "eeg", "V"),) * len(self._data))
        self.n_samples = self._data.shape[1]

    def chunks(self) -> Iterator[Chunk]:
        whole = Chunk(self._data, np.arange(self.n_samples) / self.header.sfreq)
        return pieces([whole], max(1, round(self.header.sfreq)))
