"""The quality check of single samples, before they reach a filter."""

from typing import Any

import numpy as np

from syncscope.core.events import Quality
from syncscope.core.jit import lean_kernel
from syncscope.core.simd import BLOCK, padded

FLAT_SECONDS = 0.1
BRIDGED_SECONDS = 0.02
_LEAST_FLAT_SAMPLES = 8
_LARGEST = 1e15
_FORGIVEN = 0.25
"""Missing samples for each good one: a channel that keeps losing over a fifth is not bridged."""
_RAIL_SAMPLES = 3
_RAIL_STEEPNESS = 3
"""A rounded peak is entered in the smallest steps that the converter makes; a rail is not."""
_MISSING, _FLAT, _BRIDGED = int(Quality.MISSING), int(Quality.FLAT), int(Quality.BRIDGED)
_RAILED, _COUNTER = int(Quality.RAILED), int(Quality.COUNTER)
_SAMPLE, _FLAGS = np.dtype(np.float32), np.dtype(np.uint16)
_STATE = np.dtype(
    [(name, "f8") for name in ("last", "offset", "step", "finest", "high", "low", "high_rail", "low_rail", "lost")]
    + [(name, "i8") for name in ("repeats", "held", "missing", "counting")]
)


class SampleCheck:
    """Finds missing, flat, railed and counting stretches, bridges short dropouts, and removes offsets."""

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self.valid_from = np.zeros(n_channels, np.int64)
        """For each channel, the position after its latest invalid sample."""
        self._position = 0
        self._flat_run = max(_LEAST_FLAT_SAMPLES, round(FLAT_SECONDS * sfreq))
        self._bridge = max(1, int(BRIDGED_SECONDS * sfreq))
        self._width = padded(n_channels, BLOCK)
        self._state = np.zeros(n_channels, _STATE)
        for name in ("last", "high_rail", "low_rail"):
            self._state[name] = np.nan
        self._state["finest"], self._state["high"], self._state["low"] = np.inf, -np.inf, np.inf

    @property
    def offsets(self) -> np.ndarray:
        """What was taken off each channel in the latest hop."""
        return self._state["offset"]

    def step(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Finite float32 (samples, padded channels) and each channel's flags, from (channels, samples)."""
        n_channels, count = block.shape
        samples, flags = np.zeros((count, self._width), _SAMPLE), np.zeros(n_channels, _FLAGS)
        _check(block, self._position, self._flat_run, self._bridge, self._state, self.valid_from, samples, flags)
        self._position += count
        return samples, flags


@lean_kernel
def _check(
    block: np.ndarray,
    position: int,
    flat_run: int,
    longest_bridge: int,
    states: np.ndarray,
    valid_from: np.ndarray,
    samples: np.ndarray,
    flags: np.ndarray,
) -> None:
    for channel in range(block.shape[0]):
        state = states[channel]
        if valid_from[channel] < position and _passes_at_a_glance(block, channel, state):
            for t in range(block.shape[1]):
                samples[t, channel] = block[channel, t] - state.offset
            continue
        for t in range(block.shape[1]):
            if abs(block[channel, t]) < _LARGEST:
                fault = _follow(block[channel, t], state, flat_run)
                # A status word, or a dead converter's last bit, has only ever had two values.
                if not fault and position + t >= flat_run and 0 < state.high - state.low <= state.finest:
                    fault = _FLAT
            else:
                state.missing += 1
                state.lost = min(state.lost + 1, 3 * longest_bridge + 3)
                rare = state.missing <= longest_bridge and state.lost <= 2 * longest_bridge + 2
                bridged = rare and not np.isnan(state.last)
                fault = _MISSING if not bridged else _FLAT if state.repeats >= flat_run else 0
                flags[channel] |= _BRIDGED if bridged else 0
            if fault:
                flags[channel] |= fault
                valid_from[channel] = position + t + 1
                continue
            # A large offset would use up the precision of float32. It may change while no filter looks.
            if valid_from[channel] == position + t:
                state.offset = state.last
            samples[t, channel] = state.last - state.offset


@lean_kernel
def _passes_at_a_glance(block: np.ndarray, channel: int, state: Any) -> bool:
    """Take in a hop that stays within the channel's extremes and never repeats a value or a step."""
    count = block.shape[1]
    if count < 3 or state.counting or block[channel, 0] == state.last:
        return False
    unusual = 0
    for t in range(np.uint64(count - 2)):
        first, second, third = block[channel, t], block[channel, t + np.uint64(1)], block[channel, t + np.uint64(2)]
        step = second - first
        plain = (state.low < first) & (first < state.high) & (abs(step) >= state.finest)
        unusual += not (plain & (abs(third - second - step) > 1e-6 * abs(step)))
    before, last = block[channel, count - 2], block[channel, count - 1]
    if unusual or not (state.low < min(before, last) and max(before, last) < state.high and abs(last - before) > 0):
        return False
    state.last, state.step, state.repeats, state.missing = last, last - before, 1, 0
    state.held, state.lost = 1, max(0, state.lost - _FORGIVEN * count)
    return True


@lean_kernel
def _follow(value: float, state: Any, flat_run: int) -> int:
    """Take in one sample, and tell what is wrong with it."""
    step = value - state.last
    state.last, state.missing, state.lost = value, 0, max(0, state.lost - _FORGIVEN)
    if step == 0:
        state.repeats += 1
        if state.repeats >= flat_run:
            return _FLAT
        if state.repeats < _RAIL_SAMPLES or abs(state.step) <= _RAIL_STEEPNESS * state.finest:
            return 0
        # One level stretch at an extreme can be chance. A second at the very same value cannot.
        if state.repeats == _RAIL_SAMPLES and value != state.high_rail and value != state.low_rail:
            state.high_rail = value if value == state.high else state.high_rail
            state.low_rail = value if value == state.low else state.low_rail
            state.step = 0
            return 0
        return _RAILED if value == state.high_rail == state.high or value == state.low_rail == state.low else 0
    counts = state.repeats == state.held and abs(step - state.step) <= 1e-6 * abs(step)
    state.counting = min(state.counting + 1, 4 * flat_run) if counts else max(state.counting - 2, 0)
    state.step, state.held, state.repeats = step, state.repeats, 1
    state.finest = abs(step) if abs(step) < state.finest else state.finest
    state.high, state.low = max(state.high, value), min(state.low, value)
    return _COUNTER if state.counting >= 2 * flat_run else 0
