"""The inner loops of the sign flips: every edge's sum over the runs of blocks, under each draw's signs.

Four runs have only sixteen signed sums. These are tabulated for a few edges at a time, so that a draw takes
one addition for every four runs, where a matrix product would take four multiplications and four additions.
"""

import math
from typing import Any

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.simd import (
    BLOCK,
    LANES,
    accumulate,
    intrinsic,
    load,
    minus_product,
    padded,
    plus,
    plus_product,
    repeat,
    store,
    times,
    zeros,
)

_GROUP = 4
"""Runs that share a table."""
_PATTERNS = 2**_GROUP
_STRIP = 8 * BLOCK
"""Edges that are read from memory together."""
_BITS = 1 << np.arange(_GROUP, dtype=np.uint8)
_ONE = np.ones(1, np.float32)


class RunSums:
    """Each edge's sum over each run of blocks. Unlike BLAS's, its results do not depend on a number of threads.

    `lags` is (blocks, edges), with NaN where invalid, and is a ring that begins at the row `oldest`.
    `lengths` gives the blocks in each run. The attributes are (edges,) float32.
    """

    def __init__(self, lags: np.ndarray, oldest: int, lengths: np.ndarray) -> None:
        n_blocks, self._n_edges = lags.shape
        n_tiles = padded(self._n_edges, BLOCK) // BLOCK
        self._sums = _aligned(n_tiles, padded(len(lengths), _GROUP), BLOCK)
        self._sums[:, len(lengths) :] = 0
        # The strip's rows are spaced so that they do not compete for the same lines of the cache.
        strip, moments = _aligned(n_blocks, _STRIP + 2 * LANES), np.empty((4, n_tiles * BLOCK), np.float32)
        _add_up(np.ascontiguousarray(lags, np.float32), oldest, lengths, _ONE, strip, self._sums, moments)
        self.n_valid, self.n_runs, self.total, self.squares = moments[:, : self._n_edges]
        """Of valid blocks; of runs that have one; of the runs' sums; of their squares."""

    def summarise(self, negated: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """(2, draws): the largest size among the edges' signed sums, and the total of their squares.

        `negated` is (draws, runs) bool. Each edge's sum is first multiplied by its entry in `factors`.
        """
        (n_draws, n_runs), (n_tiles, depth, _) = negated.shape, self._sums.shape
        bits, scales = np.zeros((n_draws, depth), np.uint8), np.zeros(n_tiles * BLOCK, np.float32)
        bits[:, :n_runs], scales[: self._n_edges] = negated, factors
        patterns = bits.reshape(n_draws, -1, _GROUP) @ _BITS
        lanes, totals = _aligned(n_draws, 2, LANES), np.zeros((n_draws, LANES))
        lanes[:] = 0
        _summarise(patterns, self._sums, scales, _ONE, _aligned(depth // _GROUP, _PATTERNS, BLOCK), lanes, totals)
        return np.array([np.sqrt(lanes[:, 0].max(axis=1), dtype=float), totals.sum(axis=1)])


def _aligned(*shape: int) -> np.ndarray:
    """Empty float32 that starts with a line of the cache, so that no vector straddles two."""
    spare = np.empty((size := math.prod(shape)) + 16, np.float32)
    return spare[-spare.__array_interface__["data"][0] % 64 // 4 :][:size].reshape(shape)


@intrinsic
def _larger(typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return first(first, first), generate


@intrinsic
def _smaller(typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return first(first, first), generate


@intrinsic
def _unless_nan(typing: Any, tested: Any, value: Any) -> Any:
    """`value`, but zero in the lanes where `tested` is NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        known = builder.fcmp_ordered("ord", arguments[0], arguments[0])
        return builder.select(known, arguments[1], arguments[1].type(None))

    return value(tested, value), generate


@kernel
def _add_up(
    lags: np.ndarray,
    oldest: int,
    lengths: np.ndarray,
    ones: np.ndarray,
    strip: np.ndarray,
    sums: np.ndarray,
    moments: np.ndarray,
) -> None:
    (n_blocks, n_edges), width, one, zero = lags.shape, moments.shape[1], repeat(ones, 0), zeros(sums)
    for first in range(0, n_edges, _STRIP):
        count = min(_STRIP, n_edges - first)
        for block in range(n_blocks):
            row = (oldest + block) % n_blocks
            for column in range(0, count - count % LANES, LANES):
                store(strip, block * strip.shape[1] + column, load(lags, row * n_edges + first + column))
            for column in range(count - count % LANES, min(_STRIP, width - first)):
                strip[block, column] = lags[row, first + column] if column < count else np.float32(0)
        for edge in range(first, min(first + _STRIP, width), LANES):
            n_valid = n_runs = total = squares = zero
            at = edge - first
            for run in range(len(lengths)):
                own, counted = zero, zero
                for _ in range(lengths[run]):
                    x = load(strip, at)
                    own, counted = plus(own, _unless_nan(x, x)), plus(counted, _unless_nan(x, one))
                    at += strip.shape[1]
                store(sums, (edge // BLOCK * sums.shape[1] + run) * BLOCK + edge % BLOCK, own)
                n_valid, n_runs = plus(n_valid, counted), plus(n_runs, _smaller(counted, one))
                total, squares = plus(total, own), plus_product(squares, own, own)
            store(moments, edge, n_valid)
            store(moments, width + edge, n_runs)
            store(moments, 2 * width + edge, total)
            store(moments, 3 * width + edge, squares)


@kernel
def _summarise(
    patterns: np.ndarray,
    sums: np.ndarray,
    scales: np.ndarray,
    ones: np.ndarray,
    table: np.ndarray,
    lanes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """`lanes` holds each draw's largest squares, and their sums within one strip, which then go to `totals`."""
    (n_draws, n_groups), one, zero = patterns.shape, repeat(ones, 0), zeros(sums)
    for tile in range(len(sums)):
        for group in range(n_groups):
            for lane in range(0, BLOCK, LANES):
                at, scale = (tile * n_groups + group) * _GROUP * BLOCK + lane, load(scales, tile * BLOCK + lane)
                x0, x1 = times(scale, load(sums, at)), times(scale, load(sums, at + BLOCK))
                x2, x3 = times(scale, load(sums, at + 2 * BLOCK)), times(scale, load(sums, at + 3 * BLOCK))
                low_sum, low_difference = plus(x0, x1), minus_product(x0, one, x1)
                high_sum, high_difference = plus(x2, x3), minus_product(x2, one, x3)
                at = group * _PATTERNS * BLOCK + lane
                # A set bit of the pattern negates its run.
                for high in (high_sum, minus_product(x3, one, x2), high_difference, minus_product(zero, one, high_sum)):
                    store(table, at, plus(high, low_sum))
                    store(table, at + BLOCK, minus_product(high, one, low_difference))
                    store(table, at + 2 * BLOCK, plus(high, low_difference))
                    store(table, at + 3 * BLOCK, minus_product(high, one, low_sum))
                    at += 4 * BLOCK
        for draw in range(n_draws):
            a = b = c = d = zero
            for group in range(n_groups):
                at = (group * _PATTERNS + patterns[draw, group]) * BLOCK
                a, b = plus(a, load(table, at)), plus(b, load(table, at + LANES))
                c, d = plus(c, load(table, at + 2 * LANES)), plus(d, load(table, at + 3 * LANES))
            a, b, c, d, at = times(a, a), times(b, b), times(c, c), times(d, d), draw * 2 * LANES
            # Compared last, the old value would make this a masked store, which some processors are slow at.
            store(lanes, at, _larger(_larger(load(lanes, at), _larger(a, b)), _larger(c, d)))
            store(lanes, at + LANES, plus(load(lanes, at + LANES), plus(plus(a, b), plus(c, d))))
        if (tile + 1) * BLOCK % _STRIP == 0 or tile + 1 == len(sums):
            for draw in range(n_draws):
                accumulate(totals, draw * LANES, load(lanes, (2 * draw + 1) * LANES), 1)
                store(lanes, (2 * draw + 1) * LANES, zero)
