"""The inner loops of the sign flips: every edge's sum over the runs of blocks, under each draw's signs.

Four runs have only sixteen signed sums. These are tabulated for a few edges at a time, so that a draw takes
one addition for every four runs, where a matrix product would take four multiplications and four additions.
"""

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.simd import (
    BLOCK,
    LANES,
    accumulate,
    aligned_zeros,
    filled,
    load,
    minus,
    padded,
    plus,
    plus_product,
    store,
    times,
    where_above,
    zeros,
)

_GROUP = 4
"""Runs that share a table."""
_PATTERNS = 2**_GROUP
_STRIP = 8 * BLOCK
"""Edges that are read from memory together."""
_BITS = 1 << np.arange(_GROUP, dtype=np.uint8)


class RunSums:
    """Each edge's sum over each run of blocks. Unlike BLAS's, its results do not depend on a number of threads.

    `lags` is (blocks, edges), with NaN where invalid, and is a ring that begins at the row `oldest`.
    `lengths` gives the blocks in each run. The attributes are (edges,) float32.
    """

    def __init__(self, lags: np.ndarray, oldest: int, lengths: np.ndarray) -> None:
        n_blocks, self._n_edges = lags.shape
        n_tiles = padded(self._n_edges, BLOCK) // BLOCK
        self._sums = np.empty((n_tiles, padded(len(lengths), _GROUP), BLOCK), np.float32)
        self._sums[:, len(lengths) :] = 0
        # The strip's rows are spaced so that they do not compete for the same lines of the cache.
        strip, moments = aligned_zeros((n_blocks, _STRIP + 2 * LANES)), np.empty((4, n_tiles * BLOCK), np.float32)
        _add_up(np.ascontiguousarray(lags, np.float32), oldest, lengths, strip, self._sums, moments)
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
        lanes, totals = aligned_zeros((n_draws, 2, LANES)), np.zeros((n_draws, LANES))
        _summarise(patterns, self._sums, scales, aligned_zeros((depth // _GROUP, _PATTERNS, BLOCK)), lanes, totals)
        return np.array([np.sqrt(lanes[:, 0].max(axis=1), dtype=float), totals.sum(axis=1)])


@lean_kernel
def _add_up(
    lags: np.ndarray,
    oldest: int,
    lengths: np.ndarray,
    strip: np.ndarray,
    sums: np.ndarray,
    moments: np.ndarray,
) -> None:
    (n_blocks, n_edges), width = lags.shape, moments.shape[1]
    zero, one, lowest = zeros(sums), filled(sums, 1), filled(sums, -np.inf)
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
                    own = plus(own, where_above(x, lowest, x, zero))
                    counted = plus(counted, where_above(x, lowest, one, zero))
                    at += strip.shape[1]
                store(sums, (edge // BLOCK * sums.shape[1] + run) * BLOCK + edge % BLOCK, own)
                n_valid, n_runs = plus(n_valid, counted), plus(n_runs, where_above(counted, zero, one, zero))
                total, squares = plus(total, own), plus_product(squares, own, own)
            store(moments, edge, n_valid)
            store(moments, width + edge, n_runs)
            store(moments, 2 * width + edge, total)
            store(moments, 3 * width + edge, squares)


@lean_kernel
def _summarise(
    patterns: np.ndarray,
    sums: np.ndarray,
    scales: np.ndarray,
    table: np.ndarray,
    lanes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """`lanes` holds each draw's largest squares, and their sums within one strip, which then go to `totals`."""
    (n_draws, n_groups), zero = patterns.shape, zeros(sums)
    for tile in range(len(sums)):
        for group in range(n_groups):
            for lane in range(0, BLOCK, LANES):
                at, scale = (tile * n_groups + group) * _GROUP * BLOCK + lane, load(scales, tile * BLOCK + lane)
                x0, x1 = times(scale, load(sums, at)), times(scale, load(sums, at + BLOCK))
                x2, x3 = times(scale, load(sums, at + 2 * BLOCK)), times(scale, load(sums, at + 3 * BLOCK))
                low_sum, low_difference = plus(x0, x1), minus(x0, x1)
                high_sum, high_difference = plus(x2, x3), minus(x2, x3)
                at = group * _PATTERNS * BLOCK + lane
                # A set bit of the pattern negates its run.
                for high in (high_sum, minus(x3, x2), high_difference, minus(zero, high_sum)):
                    store(table, at, plus(high, low_sum))
                    store(table, at + BLOCK, minus(high, low_difference))
                    store(table, at + 2 * BLOCK, plus(high, low_difference))
                    store(table, at + 3 * BLOCK, minus(high, low_sum))
                    at += 4 * BLOCK
        for draw in range(n_draws):
            a = b = c = d = zero
            for group in range(n_groups):
                at = (group * _PATTERNS + patterns[draw, group]) * BLOCK
                a, b = plus(a, load(table, at)), plus(b, load(table, at + LANES))
                c, d = plus(c, load(table, at + 2 * LANES)), plus(d, load(table, at + 3 * LANES))
            a, b, c, d, at = times(a, a), times(b, b), times(c, c), times(d, d), draw * 2 * LANES
            # Compared last, the old value would make this a masked store, which some processors are slow at.
            top, first, second = load(lanes, at), where_above(a, b, a, b), where_above(c, d, c, d)
            top = where_above(top, first, top, first)
            store(lanes, at, where_above(top, second, top, second))
            store(lanes, at + LANES, plus(load(lanes, at + LANES), plus(plus(a, b), plus(c, d))))
        if (tile + 1) * BLOCK % _STRIP == 0 or tile + 1 == len(sums):
            for draw in range(n_draws):
                accumulate(totals, draw * LANES, load(lanes, (2 * draw + 1) * LANES), 1)
                store(lanes, (2 * draw + 1) * LANES, zero)
