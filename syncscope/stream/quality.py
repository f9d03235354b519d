"""Screening of samples before they reach a filter."""

import numpy as np

from syncscope.frame import Quality
from syncscope.jit import kernel

FLAT_SECONDS = 0.1
BRIDGED_SECONDS = 0.02
_LEAST_FLAT_SAMPLES = 8
_LARGEST = 1e15
_MISSING, _FLAT, _BRIDGED = int(Quality.MISSING), int(Quality.FLAT), int(Quality.BRIDGED)


class Screen:
    """Finds missing and flat stretches, bridges short dropouts, and takes each channel's offset away."""

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self.valid_from = np.zeros(n_channels, np.int64)
        """For each channel, the position after its latest invalid sample."""
        self._position = 0
        self._flat_run = max(_LEAST_FLAT_SAMPLES, round(FLAT_SECONDS * sfreq))
        self._longest_bridge = max(1, int(BRIDGED_SECONDS * sfreq))
        self._levels = np.full((2, n_channels), np.nan)
        self._runs = np.zeros((2, n_channels), np.int64)

    def step(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Finite float32 samples and each channel's `Quality` flags, from (samples, channels) float64."""
        samples = np.empty(block.shape, np.float32)
        flags = np.zeros(block.shape[1], np.uint8)
        limits = self._flat_run, self._longest_bridge
        _screen(block, self._position, limits, self._levels, self._runs, self.valid_from, samples, flags)
        self._position += len(block)
        return samples, flags


@kernel
def _screen(
    block: np.ndarray,
    position: int,
    limits: tuple[int, int],
    levels: np.ndarray,
    runs: np.ndarray,
    valid_from: np.ndarray,
    samples: np.ndarray,
    flags: np.ndarray,
) -> None:
    flat_run, longest_bridge = limits
    for channel in range(block.shape[1]):
        last, offset = levels[0, channel], levels[1, channel]
        repeats, missing = runs[0, channel], runs[1, channel]
        for t in range(block.shape[0]):
            value = block[t, channel]
            fault = 0
            if abs(value) < _LARGEST:
                repeats = repeats + 1 if value == last else 1
                last, missing = value, 0
            else:
                missing += 1
                if missing > longest_bridge or np.isnan(last):
                    fault = _MISSING
                else:
                    flags[channel] |= _BRIDGED
            if repeats >= flat_run and not fault:
                fault = _FLAT
            if fault:
                flags[channel] |= fault
                valid_from[channel] = position + t + 1
                samples[t, channel] = 0
                continue
            # A large offset would use up the precision of float32. It may change while no filter looks.
            if valid_from[channel] == position + t:
                offset = last
            samples[t, channel] = last - offset
        levels[0, channel], levels[1, channel] = last, offset
        runs[0, channel], runs[1, channel] = repeats, missing
