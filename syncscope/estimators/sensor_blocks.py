"""What is kept of the sensors' blocks, so that pairs can be sought later."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from syncscope.estimators.blocks import cross_spectrum

_MANY_CHANNELS = 128
_STEPS = 2**15 - 1


class _Rounded(NamedTuple):
    """Samples in 16 bits. That moves a coherency by about 1e-5, a tenth of what the tests take for rounding."""

    counts: np.ndarray
    """(samples, 2, channels) int16"""
    steps: np.ndarray
    """(channels,) the size of a count, NaN for an invalid channel."""


SensorBlock = np.ndarray | _Rounded
"""A cross-spectrum, or the samples that give it."""


def keep_block(signals: np.ndarray) -> SensorBlock:
    """(samples, 2, channels) in the form that is smallest. Few channels always keep their cross-spectrum."""
    length, _, n_channels = signals.shape
    if not _keeps_samples(length, n_channels):
        return cross_spectrum(signals)
    peaks = np.abs(signals).max(axis=(0, 1))
    steps = np.where(np.isfinite(peaks) & (peaks > _STEPS * np.finfo(np.float32).tiny), peaks / _STEPS, np.nan)
    counts = np.rint(signals / steps)
    counts[:, :, np.isnan(steps)] = 0
    return _Rounded(counts.astype(np.int16), steps)


def kept_bytes(length: int, n_channels: int) -> int:
    return 4 * n_channels * (length + 1 if _keeps_samples(length, n_channels) else 2 * n_channels)


class CrossSpectra(Sequence[np.ndarray]):
    """Each block's (channels, channels) complex64. Where samples were kept, it is worked out each time it is read."""

    def __init__(self, blocks: tuple[SensorBlock, ...]) -> None:
        self._blocks = blocks

    def __len__(self) -> int:
        return len(self._blocks)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return CrossSpectra(self._blocks[index])
        block = self._blocks[index]
        return cross_spectrum(block.counts * block.steps) if isinstance(block, _Rounded) else block


def _keeps_samples(length: int, n_channels: int) -> bool:
    return n_channels >= _MANY_CHANNELS and length < 2 * n_channels
