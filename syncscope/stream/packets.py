"""Samples that were lost on the way from a board, found from its package counter."""

from collections import Counter

import numpy as np

_LEAST_PERIOD = 256


class PacketCounter:
    """Learns how a board counts: some step by two, and some give all the samples of a packet one number.

    Without a `period`, the counter is taken to wrap at a power of two, or where it does so a second time.
    """

    def __init__(self, period: int | None = None) -> None:
        self._period = period
        self._last: int | None = None
        self._highest = 0
        self._steps: Counter[int] = Counter()
        self._lengths: Counter[int] = Counter()
        self._held = 0
        self._wraps: set[tuple[int, int]] = set()

    @property
    def is_counting(self) -> bool:
        """Whether most of its steps are alike. Some boards leave the counter at zero."""
        return bool(self._steps) and 2 * max(self._steps.values()) > self._steps.total()

    def restart(self) -> None:
        """The next number does not follow on the last."""
        self._last = None

    def lost_before(self, numbers: np.ndarray) -> np.ndarray:
        """For each of the next samples' package numbers, how many samples are missing just before it."""
        changes = []
        for index, number in enumerate(np.nan_to_num(numbers, posinf=0, neginf=0).astype(np.int64).tolist()):
            if self._last is not None and number != self._last:
                changes.append((index, self._last, number))
                self._lengths[self._held] += 1
                self._steps.update([number - self._last] if number > self._last else [])
                self._held = 0
            self._last, self._highest, self._held = number, max(self._highest, number), self._held + 1
        lost = np.zeros(len(numbers), np.int64)
        if changes and self.is_counting:
            # Of equally common ones the least step and the longest packet, which a loss cannot have made.
            step = max(self._steps, key=lambda size: (self._steps[size], -size))
            length = max(self._lengths, key=lambda size: (self._lengths[size], size))
            for index, before, after in changes:
                lost[index] = length * self._packets_between(before, after, step)
        return lost

    def _packets_between(self, before: int, after: int, step: int) -> int:
        if (before, after) in self._wraps:
            return 0
        if after < step + 1 and before == self._highest and not self._period:
            self._wraps.add((before, after))
        period = self._period or max(_LEAST_PERIOD, 1 << self._highest.bit_length())
        return max(0, ((after - before) % period - 1) // step)
