"""Cutting stretches of signal into blocks of one length, the units of a comparison within one person."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from syncscope.preprocessing.filters import Signals
from syncscope.thresholds.two_conditions import least_p

Stretch = tuple[float, float]
"""From and to, in seconds."""

SHORTEST_BLOCK, LONGEST_BLOCK = 5.0, 10.0
"""Coupling drifts, so shorter blocks are too alike to be shuffled, and longer ones are too few."""
_ENOUGH_BLOCKS = 6
_NEARLY_ALL = 0.85
_GRID_SECONDS = 0.02
_SLACK = 1e-6


def valid_stretches(signals: Signals, within: Sequence[Stretch] = ((0.0, math.inf),)) -> list[Stretch]:
    """The parts of those stretches in which at least half of the nodes that ever have a signal have one.

    Times are those that the samples describe, so each filter's delay is taken off.
    """
    end = min(len(analytic) / item.rate - item.delay for item, analytic in signals.items())
    times = np.arange(0, max(end, 0), _GRID_SECONDS)
    usable = np.ones(len(times), bool)
    for item, analytic in signals.items():
        counts = np.isfinite(analytic[:, 0]).sum(axis=1)
        enough = 2 * counts >= counts.max(initial=1)
        usable &= enough[np.minimum(((times + item.delay) * item.rate).astype(int), len(counts) - 1)]
    runs = np.flatnonzero(np.diff(usable, prepend=False, append=False)).reshape(-1, 2) * _GRID_SECONDS
    parts = ((max(start, first), min(stop, last, end)) for start, stop in within for first, last in runs.tolist())
    return [(start, stop) for start, stop in parts if stop > start]


def block_length(sides: Sequence[Sequence[Stretch]], window: float, alpha: float) -> float | None:
    """The longest that wastes little and leaves each side enough blocks. None if no p-value could reach `alpha`.

    Blocks are shorter than usual only where a side's stretches are, as in a task that alternates quickly.
    """
    lengths = [np.array([stop - start for start, stop in side if stop - start >= window - _SLACK]) for side in sides]
    if not all(map(len, lengths)):
        return None
    shortest = max(window, min(SHORTEST_BLOCK, 0.9 * min(map(_typical, lengths))))
    longest = max(window, LONGEST_BLOCK)
    parts = (
        length / count
        for length in np.unique(np.concatenate(lengths)).tolist()
        for count in range(math.ceil(length / longest), min(math.floor(length / shortest), 200) + 1)
    )
    options = []
    for length in {shortest, longest, *parts}:
        counts = [int((own / length + _SLACK).astype(int).sum()) for own in lengths]
        if least_p("blocks", *counts) <= alpha:
            used = min(count * length / own.sum() for count, own in zip(counts, lengths, strict=True))
            options.append((used, min(*counts, _ENOUGH_BLOCKS), length))
    best = max(options, default=(0.0,))[0]
    return max((option[1:] for option in options if option[0] >= _NEARLY_ALL * best), default=(0, None))[1]


def blocks_in(stretches: Sequence[Stretch], length: float) -> list[Stretch]:
    """What a stretch has left over is shared out between its blocks."""
    blocks = []
    for start, stop in stretches:
        count = int((stop - start) / length + _SLACK)
        for first, last in itertools.pairwise(np.linspace(start, stop, count + 1).tolist()):
            blocks.append(((first + last - length) / 2, (first + last + length) / 2))
    return blocks


def _typical(lengths: np.ndarray) -> float:
    """Half of the time is in stretches that are at least this long."""
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
