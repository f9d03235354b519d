"""The sequential sign-flip test of lasting lagged coupling.

A mixture of independent sources looks the same played backwards, which negates the imaginary part
of every cross-spectrum at once (Haufe and others, 2013). So a surrogate gives each block one sign.
"""

import math
from dataclasses import dataclass

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.simd import BLOCK, LANES, accumulate, load, padded, plus_product, repeat, times, zeros

STOP_AT = 10
"""Drawing stops once this many surrogates have reached the observed value (Besag and Clifford, 1991)."""
LEAST_BLOCKS = 10
"""An edge with fewer valid blocks is not tested."""
ROUNDING = 1e-4
"""An imaginary coherency below this is the rounding of float32, as between copies of a channel."""
_TIE = 1 - 1e-5
"""A surrogate within rounding of the observed value has reached it."""
_BATCH = 40
_STRIP = 256
"""Edges that stay in the cache for a batch of draws."""


@dataclass(frozen=True)
class SignFlips:
    """The outcome of a test. Edges that were not tested are NaN, and so is `p_global` if none was."""

    values: np.ndarray
    """(edges,) float32: the mean over valid blocks."""
    p: np.ndarray
    """(edges,) float64, corrected for all the edges."""
    p_global: float
    draws: int


def most_draws(alpha: float) -> int:
    return math.ceil(STOP_AT / alpha - 1e-9) - 1


def least_runs(alpha: float) -> int:
    """The fewest independent signs that can give a p within `alpha`: one draw in 2^(runs - 1) ties with the data."""
    return math.floor(math.log2(1 / alpha)) + 2


def run_numbers(n_blocks: int, run: int) -> np.ndarray:
    """(blocks,): the run that each block is in. Blocks left over lengthen runs, so that none is short."""
    return np.arange(n_blocks) * max(1, n_blocks // run) // max(1, n_blocks)


def draw_signs(random: np.random.Generator, n_draws: int, n_blocks: int, run: int = 1) -> np.ndarray:
    """(draws, blocks) float32 of 1 and -1, in which at least `run` neighbouring blocks share a sign."""
    heads = random.random((n_draws, max(1, n_blocks // run))) < 0.5
    return np.where(heads, np.float32(1), np.float32(-1)).take(run_numbers(n_blocks, run), axis=1)


def sequential_p(observed: np.ndarray, surrogates: np.ndarray) -> np.ndarray:
    """Besag and Clifford's p of each non-negative `observed` value against (draws,) surrogates, in their order.

    Each value stops at its own tenth exceedance, so drawing on for the sake of another does not
    change it. A value with fewer must have had all the draws that were allowed.
    """
    reached = np.asarray(observed, float) * _TIE
    p = _stopped_p(reached.ravel(), np.asarray(surrogates, float))
    return p.reshape(reached.shape)


def mean_lags(lags: np.ndarray) -> np.ndarray:
    """(edges,) float32: the mean of (blocks, edges) over the valid blocks, or NaN if they are too few to test."""
    valid = ~np.isnan(lags)
    counts = valid.sum(axis=0)
    return (np.where(valid, lags, 0).sum(axis=0) / np.where(counts < LEAST_BLOCKS, np.nan, counts)).astype(np.float32)


def sign_flip_test(
    lags: np.ndarray, random: np.random.Generator, alpha: float = 0.05, run: int = 1, inflation: float = 1.0
) -> SignFlips:
    """Test whether each edge's lag keeps its sign from block to block.

    An edge's statistic is T = |ΣX| / √ΣX², over the runs' sums X. It is judged against the
    surrogates' largest T, and the whole network by the mean of T².

    Parameters
    ----------
    lags : (blocks, edges) float32
        Each block's imaginary coherency, and NaN where the block is invalid for the edge.
    random : draws the signs
    alpha : the level, which allows 10 / alpha - 1 draws
    run : how many neighbouring blocks share a sign
    inflation : the factor by which correlation between runs may have raised the variance of ΣX
    """
    n_blocks, n_edges = lags.shape
    n_runs = max(1, n_blocks // run)
    scaled = np.zeros((n_runs, padded(n_edges, BLOCK)), np.float32)
    values, observed = np.empty(n_edges, np.float32), np.empty(n_edges)
    _standardise(
        np.ascontiguousarray(lags, np.float32),
        run_numbers(n_blocks, run),
        least_runs(alpha),
        inflation,
        scaled,
        values,
        observed,
    )
    tested = observed[~np.isnan(observed)]
    if not len(tested):
        return SignFlips(values, observed, math.nan, 0)
    # The sum of T² ranks the draws as its mean does.
    top, total, most = tested.max(), np.square(tested).sum(), most_draws(alpha)
    tops, totals = np.empty(padded(most, _BATCH)), np.empty(padded(most, _BATCH))
    for start in range(0, most, _BATCH):
        _summarise(draw_signs(random, _BATCH, n_runs), scaled, tops[start:], totals[start:])
        draws = min(start + _BATCH, most)
        reached = np.flatnonzero(tops[:draws] >= top * _TIE), np.flatnonzero(totals[:draws] >= total * _TIE)
        if min(map(len, reached)) >= STOP_AT:
            draws = 1 + int(max(found[STOP_AT - 1] for found in reached))
            break
    return SignFlips(values, sequential_p(observed, tops[:draws]), float(sequential_p(total, totals[:draws])), draws)


@kernel
def _standardise(
    lags: np.ndarray,
    runs: np.ndarray,
    least: int,
    inflation: float,
    scaled: np.ndarray,
    values: np.ndarray,
    observed: np.ndarray,
) -> None:
    """Fill `scaled` with the runs' sums over their norm, so that any signed sum of its rows is a T."""
    n_edges = lags.shape[1]
    n_valid, n_runs, latest = np.zeros(n_edges, np.int32), np.zeros(n_edges, np.int32), np.full(n_edges, -1, np.int32)
    for block in range(len(lags)):
        row, sums, number = lags[block], scaled[runs[block]], np.int32(runs[block])
        for edge in range(n_edges):
            valid = row[edge] == row[edge]
            sums[edge] += row[edge] if valid else np.float32(0)
            n_valid[edge] += valid
            n_runs[edge] += valid & (latest[edge] != number)
            latest[edge] = number if valid else latest[edge]
    total, squares, factor = np.zeros(n_edges), np.zeros(n_edges), np.zeros(n_edges, np.float32)
    for run in range(len(scaled)):
        for edge in range(n_edges):
            total[edge] += scaled[run, edge]
            squares[edge] += np.float64(scaled[run, edge]) ** 2
    for edge in range(n_edges):
        if n_valid[edge] < LEAST_BLOCKS or n_runs[edge] < least:
            values[edge] = observed[edge] = np.nan
            continue
        # T knows no scale, so rounding that happens to keep its sign would be as significant as anything.
        if squares[edge] * n_runs[edge] > (ROUNDING * n_valid[edge]) ** 2:
            factor[edge] = 1 / np.sqrt(squares[edge])
        values[edge], square = total[edge] / n_valid[edge], (total[edge] * factor[edge]) ** 2
        # T is bounded by the number of runs. It is the Student's t that it stands for which is deflated.
        observed[edge] = np.sqrt(square / (inflation - (inflation - 1) * square / n_runs[edge]))
    for run in range(len(scaled)):
        for edge in range(n_edges):
            scaled[run, edge] *= factor[edge]


@kernel
def _summarise(signs: np.ndarray, scaled: np.ndarray, tops: np.ndarray, totals: np.ndarray) -> None:
    """Each draw's largest T and sum of T². Unlike BLAS's, these sums do not depend on a number of threads."""
    (n_draws, n_runs), width = signs.shape, scaled.shape[1]
    statistics, largest = np.empty((2, _STRIP), np.float32), np.zeros(n_draws, np.int32)
    # The sizes of floats are in the order of their bits, and integers can be compared in vectors.
    bits = statistics.view(np.int32)
    totals[:n_draws] = 0
    for first in range(0, width, _STRIP):
        for draw in range(0, n_draws, 2):
            statistics[:] = 0
            for column in range(min(_STRIP, width - first) // BLOCK):
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zeros(scaled)
                for run in range(n_runs):
                    upper, lower = repeat(signs, draw * n_runs + run), repeat(signs, (draw + 1) * n_runs + run)
                    at = run * width + first + column * BLOCK
                    x0, x1 = load(scaled, at), load(scaled, at + LANES)
                    x2, x3 = load(scaled, at + 2 * LANES), load(scaled, at + 3 * LANES)
                    a0, b0 = plus_product(a0, upper, x0), plus_product(b0, lower, x0)
                    a1, b1 = plus_product(a1, upper, x1), plus_product(b1, lower, x1)
                    a2, b2 = plus_product(a2, upper, x2), plus_product(b2, lower, x2)
                    a3, b3 = plus_product(a3, upper, x3), plus_product(b3, lower, x3)
                for index, (a, b) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
                    accumulate(statistics, column * BLOCK + index * LANES, times(a, a), 1)
                    accumulate(statistics, _STRIP + column * BLOCK + index * LANES, times(b, b), 1)
            for row in range(2):
                top, total = largest[draw + row], np.float32(0)
                for edge in range(_STRIP):
                    top, total = max(top, bits[row, edge]), total + statistics[row, edge]
                largest[draw + row] = top
                totals[draw + row] += total
    tops[:n_draws] = np.sqrt(largest.view(np.float32))


@kernel
def _stopped_p(observed: np.ndarray, surrogates: np.ndarray) -> np.ndarray:
    # The tenth largest surrogate so far only rises, so a value's tenth exceedance is found by bisection.
    leaders, tenth = np.full(STOP_AT, -np.inf), np.empty(len(surrogates))
    for draw in range(len(surrogates)):
        if surrogates[draw] > leaders.min():
            leaders[leaders.argmin()] = surrogates[draw]
        tenth[draw] = leaders.min()
    p = np.full(len(observed), np.nan)
    for index, value in enumerate(observed):
        if value <= tenth[-1]:
            p[index] = STOP_AT / (1 + np.searchsorted(tenth, value))
        elif not np.isnan(value):
            p[index] = (1 + np.sum(leaders >= value)) / (1 + len(surrogates))
    return p
