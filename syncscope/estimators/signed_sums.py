"""The inner loop of the sign flips: every edge's sum over the blocks, under each draw's signs.

Four blocks have only sixteen signed sums. These are tabulated for a few edges at a time, so that a draw
takes one addition for every four blocks, where a matrix product would take four multiplications and four additions.
"""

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
    plus,
    repeat,
    store,
    times,
    zeros,
)

GROUP = 4
"""Blocks that share a table."""
STRIP = 256
"""Edges whose blocks lie together in memory."""
_PATTERNS = 2**GROUP


def summarise(signs: np.ndarray, scaled: np.ndarray, n_edges: int) -> np.ndarray:
    """(2, draws): each draw's largest signed sum by size, and the total of their squares.

    `signs` is (draws, blocks), and `scaled` is (strips, blocks, STRIP) float32, with zeros to fill up the last strip
    and the last group of blocks. Unlike BLAS's, these sums do not depend on a number of threads.
    """
    n_draws, n_blocks = signs.shape
    negated = np.zeros((n_draws, scaled.shape[1]), np.uint8)
    negated[:, :n_blocks] = signs < 0
    patterns = np.packbits(negated.reshape(n_draws, -1, GROUP), axis=2, bitorder="little").reshape(n_draws, -1)
    lanes, totals = np.zeros((n_draws, 2, LANES), np.float32), np.zeros((n_draws, LANES))
    table = _aligned(patterns.shape[1] * _PATTERNS * BLOCK)
    _summarise(patterns, scaled, n_edges, np.ones(1, np.float32), table, lanes, totals)
    return np.array([np.sqrt(lanes[:, 0].max(axis=1), dtype=float), totals.sum(axis=1)])


def _aligned(size: int) -> np.ndarray:
    """Empty float32 that starts with a line of the cache, so that no vector straddles two."""
    spare = np.empty(size + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][:size]


@intrinsic
def _larger(typing: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return first(first, first), generate


@kernel
def _summarise(
    patterns: np.ndarray,
    scaled: np.ndarray,
    n_edges: int,
    ones: np.ndarray,
    table: np.ndarray,
    lanes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """`lanes` holds each draw's largest squares, and their sums within one strip, which then go to `totals`."""
    (n_draws, n_groups), one, zero = patterns.shape, repeat(ones, 0), zeros(scaled)
    for strip in range(len(scaled)):
        for column in range(0, min(STRIP, n_edges - strip * STRIP), BLOCK):
            for group in range(n_groups):
                for lane in range(0, BLOCK, LANES):
                    at = (strip * n_groups + group) * GROUP * STRIP + column + lane
                    x0, x1 = load(scaled, at), load(scaled, at + STRIP)
                    x2, x3 = load(scaled, at + 2 * STRIP), load(scaled, at + 3 * STRIP)
                    low_sum, low_difference = plus(x0, x1), minus_product(x0, one, x1)
                    high_sum, high_difference = plus(x2, x3), minus_product(x2, one, x3)
                    negative = minus_product(zero, one, high_sum), minus_product(zero, one, high_difference)
                    at = group * _PATTERNS * BLOCK + lane
                    for high in (high_sum, negative[1], high_difference, negative[0]):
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
                store(lanes, at, _larger(load(lanes, at), _larger(_larger(a, b), _larger(c, d))))
                store(lanes, at + LANES, plus(load(lanes, at + LANES), plus(plus(a, b), plus(c, d))))
        for draw in range(n_draws):
            accumulate(totals, draw * LANES, load(lanes, (2 * draw + 1) * LANES), 1)
            store(lanes, (2 * draw + 1) * LANES, zero)
