"""Finding bursts of muscle activity: power that rises both below and above the mains frequency, and lasts."""

import math

import numpy as np

from syncscope.core.events import Quality
from syncscope.core.jit import lean_kernel
from syncscope.core.simd import BLOCK, LANES, aligned_zeros, load, multiply, padded, plus, store, zeros
from syncscope.preprocessing.channels import Selection

_LOWER, _UPPER, _SLOW_BANDS = (28.0, 44.0), (66.0, 94.0), ((26.0, 35.0), (35.0, 44.0))
"""Hz. The last pair is for inputs that are too slow for the second band."""
_LEAST_RATE, _RATE_FOR_UPPER, _WORKING_RATE, _OUTPUT_RATE = 95.0, 155.0, 250.0, 80.0
_FILTER_SECONDS, _BLOCK_SECONDS = 0.3, 0.1
_ZEROS, _HARMONICS = (0.0, 49.7, 50.3, 59.7, 60.3), (150.0, 180.0, 250.0, 300.0)
_RISE, _LEAST_RISE = 9.0, 2.5
"""Of power over its usual level: in the geometric mean of the two bands, and in each."""
_LEAST_ABOVE = 0.1
"""The upper band's rise over the lower one's. Less is a gamma rhythm."""
_EMPTY = 0.01
"""An upper band with less than this share of the lower one's power was filtered away by the amplifier."""
_LEAST_BLOCKS, _MOST_UNEVEN = 3, 12.0
"""A burst lasts so many blocks, of similar power. The filters' response to an electrode's pop can be as long."""
_LEARNING_BLOCKS, _USUAL_BLOCKS, _TENSE_BLOCKS, _AFTER_BLOCKS = 20, 100, 18_000, 10
_MUSCLE, _UNUSABLE = int(Quality.MUSCLE), int(Quality.unusable())
_SUM, _USUAL, _EARLIER, _AGE, _RUN, _HELD, _WAIT, _TENSE = 0, 2, 4, 6, 7, 8, 9, 10


class MuscleCheck:
    """Flags EEG and MEG channels against their own usual level, in blocks of 0.1 s whatever the hop."""

    def __init__(self, selection: Selection, sfreq: float, hop: int) -> None:
        self._judged = np.array([item.kind in ("eeg", "mag", "grad") for item in selection.channels])
        self._judged &= sfreq >= _LEAST_RATE
        stride = max(1, int(sfreq / _WORKING_RATE))
        rate = max(sfreq / stride, _LEAST_RATE)
        step = max(1, int(rate / _OUTPUT_RATE))
        self._taps, self._steps = _taps(rate, sfreq), (stride, step, round(_BLOCK_SECONDS * rate / step))
        rows = 2 * (self._taps.shape[2] + hop // stride + 2)
        self._recent = aligned_zeros((rows, padded(len(self._judged), BLOCK)))
        self._filtered = aligned_zeros((1, 2, self._recent.shape[1]))
        self._counts = np.zeros(4, np.int64)
        self._state = np.zeros((_TENSE + 1, len(self._judged)))
        self.resume()

    def resume(self) -> None:
        """The next samples do not follow on the last. What is known of each channel's usual level stays."""
        self._recent[:], self._counts[:] = 0, (self._taps.shape[2], 0, 0, 0)
        self._state[_WAIT], self._state[_RUN] = _FILTER_SECONDS / _BLOCK_SECONDS, 0

    def forget(self) -> None:
        """Take each channel's level from now on as its usual one."""
        self._state[[_AGE, _RUN, _HELD]] = 0

    def step(self, samples: np.ndarray, flags: np.ndarray) -> bool:
        """Amend the flags. True if any channel got one."""
        stride, step, block = self._steps
        return _step(
            samples,
            stride,
            step,
            block,
            self._taps,
            self._recent,
            self._filtered,
            self._counts,
            self._state,
            self._judged,
            flags,
        )


def _taps(rate: float, sfreq: float) -> np.ndarray:
    """(1, 2 bands, taps), which pass nothing at 0 Hz or the mains."""
    half = round(_FILTER_SECONDS * rate / 2)
    times, window = np.arange(-half, half + 1) / rate, np.hamming(2 * half + 1)
    bands = (_LOWER, (_UPPER[0], min(_UPPER[1], rate / 2))) if rate >= _RATE_FOR_UPPER else _SLOW_BANDS
    taps = np.array([2 * (high * np.sinc(2 * high * times) - low * np.sinc(2 * low * times)) for low, high in bands])
    taps *= window / rate
    # The reduction of the rate folds the harmonics into the bands.
    zeros = [hertz for hertz in (*_ZEROS, *_HARMONICS) if hertz < sfreq / 2]
    waves = np.cos(2 * math.pi * np.outer(zeros, times))
    taps -= np.linalg.lstsq(waves * window @ waves.T, waves @ taps.T)[0].T @ (waves * window)
    return taps[None].astype(np.float32)


@lean_kernel
def _step(
    samples: np.ndarray,
    stride: int,
    step: int,
    block: int,
    taps: np.ndarray,
    recent: np.ndarray,
    out: np.ndarray,
    counts: np.ndarray,
    state: np.ndarray,
    judged: np.ndarray,
    flags: np.ndarray,
) -> bool:
    """Sums of `stride` samples are filtered at every `step`-th, and judged once `block` of those are in."""
    row, summed, skipped, squared = counts[0], counts[1], counts[2], counts[3]
    n_taps, width, found = taps.shape[2], len(flags), False
    wide = recent.shape[1]
    for channel in range(width):
        state[_TENSE, channel] = 0
        if flags[channel] & _UNUSABLE:
            state[_WAIT, channel] = (len(samples) / stride + n_taps) / (step * block) + 1
            state[_AGE, channel] = state[_RUN, channel] = state[_HELD, channel] = 0
    for t in range(len(samples)):
        for column in range(0, wide, LANES):
            before = load(recent, row * wide + column) if summed else zeros(recent)
            store(recent, row * wide + column, plus(before, load(samples, t * wide + column)))
        summed += 1
        if summed < stride:
            continue
        row, summed, skipped = row + 1, 0, skipped + 1
        if skipped == step:
            multiply(taps, recent, row - n_taps, step, out)
            for band in range(2):
                for channel in range(width):
                    state[_SUM + band, channel] += np.float64(out[0, band, channel]) ** 2
            skipped, squared = 0, squared + 1
            if squared == block:
                _judge(state)
                squared = 0
        if row == len(recent):
            for kept in range(0, n_taps * wide, LANES):
                store(recent, kept, load(recent, (row - n_taps) * wide + kept))
            row = n_taps
    counts[0], counts[1], counts[2], counts[3] = row, summed, skipped, squared
    for channel in range(width):
        if judged[channel] and (state[_TENSE, channel] or state[_RUN, channel] >= _LEAST_BLOCKS):
            flags[channel] |= _MUSCLE
            found = True
    return found


@lean_kernel
def _judge(state: np.ndarray) -> None:
    for channel in range(state.shape[1]):
        lower, upper = state[_SUM, channel], state[_SUM + 1, channel]
        state[_SUM, channel] = state[_SUM + 1, channel] = 0
        if state[_WAIT, channel] > 0:
            state[_WAIT, channel] -= 1
            continue
        state[_AGE, channel] += 1
        age, usual_lower, usual_upper = state[_AGE, channel], state[_USUAL, channel], state[_USUAL + 1, channel]
        raised = False
        if age > _LEARNING_BLOCKS and usual_lower > 0:
            below = lower / usual_lower
            above = upper / usual_upper if usual_upper > _EMPTY * usual_lower else below
            # A block holds few independent samples, so a burst that has begun may dip further.
            ease = 0.5 if state[_RUN, channel] else 1.0
            raised = below * above > (ease * _RISE) ** 2 and min(below, above) > _LEAST_RISE
            raised &= above > ease * _LEAST_ABOVE * below
        latest = lower, state[_EARLIER, channel], state[_EARLIER + 1, channel]
        state[_EARLIER, channel], state[_EARLIER + 1, channel] = latest[:2]
        if not raised:
            state[_RUN, channel] = 0
        elif state[_RUN, channel] != _LEAST_BLOCKS - 1 or max(latest) < _MOST_UNEVEN * min(latest):
            state[_RUN, channel] += 1
        state[_TENSE, channel] += state[_RUN, channel] >= _LEAST_BLOCKS
        state[_HELD, channel] = _AFTER_BLOCKS if state[_RUN, channel] >= _LEAST_BLOCKS else state[_HELD, channel] - 1
        # Lasting tension must not become the usual level, or it would be rewarded again.
        weight = 1 / (_TENSE_BLOCKS if raised or state[_HELD, channel] > 0 else min(age, _USUAL_BLOCKS))
        for band in range(2):
            power, usual = upper if band else lower, state[_USUAL + band, channel]
            limited = min(power, 4 * usual) if age > _LEARNING_BLOCKS and usual > 0 else power
            state[_USUAL + band, channel] += weight * (limited - usual)
