"""The sequential sign-flip test of lasting lagged coupling.

A mixture of independent sources looks the same played backwards, which negates the imaginary part
of every cross-spectrum at once (Haufe and others, 2013). So a surrogate gives each block one sign.
"""

import math
from dataclasses import dataclass

import numpy as np

from syncscope.core.jit import kernel
from syncscope.core.simd import padded
from syncscope.estimators.signed_sums import GROUP, STRIP, summarise

STOP_AT = 10
"""Drawing stops once this many surrogates have reached the observed value (Besag and Clifford, 1991)."""
LEAST_BLOCKS = 10
"""An edge with fewer valid blocks is not tested."""
ROUNDING = 1e-4
"""An imaginary coherency below this is the rounding of float32, as between copies of a channel."""
_TIE = 1 - 1e-5
"""A surrogate within rounding of the observed value has reached it."""
_FIRST_BATCH = 40
_LARGEST_BATCH = 200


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
    reached, surrogates = np.asarray(observed, float) * _TIE, np.ascontiguousarray(surrogates, float)
    p = np.empty(reached.size)
    _stopped_p(reached.ravel(), surrogates, np.full(STOP_AT, -np.inf), np.empty(len(surrogates)), p)
    return p.reshape(reached.shape)


def mean_lags(lags: np.ndarray) -> np.ndarray:
    """(edges,) float32: the mean of (blocks, edges) over the valid blocks, or NaN if they are too few to test."""
    means = lags.sum(axis=0, dtype=float) / (len(lags) if len(lags) >= LEAST_BLOCKS else np.nan)
    if len(holed := np.flatnonzero(np.isnan(means))):
        counts = np.count_nonzero(~np.isnan(part := lags[:, holed]), axis=0)
        means[holed] = np.nansum(part, axis=0, dtype=float) / np.where(counts < LEAST_BLOCKS, np.nan, counts)
    return means.astype(np.float32)


def sign_flip_test(
    lags: np.ndarray,
    random: np.random.Generator,
    alpha: float = 0.05,
    run: int = 1,
    inflation: float = 1.0,
    oldest: int = 0,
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
    oldest : the row of the first block, if the rows are a ring
    """
    n_blocks, n_edges = lags.shape
    n_runs = max(1, n_blocks // run)
    scaled = np.empty((padded(n_edges, STRIP) // STRIP, padded(n_runs, GROUP), STRIP), np.float32)
    values, observed = np.empty(n_edges, np.float32), np.empty(n_edges)
    lags, runs = np.ascontiguousarray(lags, np.float32), run_numbers(n_blocks, run)
    # The sum of T² ranks the draws as its mean does.
    top, total = _standardise(lags, oldest, runs, least_runs(alpha), float(inflation), scaled, values, observed)
    if top < 0:
        return SignFlips(values, observed, math.nan, 0)
    most, batch, drawn = most_draws(alpha), _FIRST_BATCH, np.empty((2, 0))
    while (draws := drawn.shape[1]) < most:
        signs = draw_signs(random, min(batch, _LARGEST_BATCH, most - draws), n_runs)
        drawn = np.hstack([drawn, summarise(signs, scaled, n_edges)])
        reached = np.cumsum(drawn >= [[top * _TIE], [total * _TIE]], axis=1).min(axis=0)
        if reached[-1] >= STOP_AT:
            drawn = drawn[:, : 1 + np.argmax(reached >= STOP_AT)]
            break
        # As many as should settle it, at the rate so far. The size of a batch changes the cost and never the outcome.
        batch = max(_FIRST_BATCH, len(reached) * (STOP_AT - reached[-1]) // max(1, reached[-1]))
    return SignFlips(values, sequential_p(observed, drawn[0]), float(sequential_p(total, drawn[1])), drawn.shape[1])


@kernel
def _standardise(
    lags: np.ndarray,
    oldest: int,
    runs: np.ndarray,
    least: int,
    inflation: float,
    scaled: np.ndarray,
    values: np.ndarray,
    observed: np.ndarray,
) -> tuple[float, float]:
    """Fill `scaled` with the runs' sums over their norm, so that any signed sum of them is a T.

    Returns the largest observed T, which is -1 if no edge is tested, and the sum of T².
    """
    n_blocks, n_edges = lags.shape
    counts, sums = np.empty((3, STRIP), np.int32), np.empty((3, STRIP))
    n_valid, n_runs, latest, total, squares, factor = counts[0], counts[1], counts[2], sums[0], sums[1], sums[2]
    top, whole = -1.0, 0.0
    for strip in range(len(scaled)):
        first, own = strip * STRIP, scaled[strip]
        width = min(STRIP, n_edges - first)
        for edge in range(STRIP):
            n_valid[edge], n_runs[edge], latest[edge], total[edge], squares[edge] = 0, 0, -1, 0.0, 0.0
        for run in range(len(own)):
            for edge in range(STRIP):
                own[run, edge] = 0
        for block in range(n_blocks):
            row, into, number = lags[(oldest + block) % n_blocks][first:], own[runs[block]], np.int32(runs[block])
            for edge in range(width):
                valid = row[edge] == row[edge]
                into[edge] += row[edge] if valid else np.float32(0)
                n_valid[edge] += valid
                n_runs[edge] += valid & (latest[edge] != number)
                latest[edge] = number if valid else latest[edge]
        for run in range(len(own)):
            for edge in range(STRIP):
                value = np.float64(own[run, edge])
                total[edge] += value
                squares[edge] += value * value
        for edge in range(width):
            factor[edge] = 0
            if n_valid[edge] < LEAST_BLOCKS or n_runs[edge] < least:
                values[first + edge] = observed[first + edge] = np.nan
                continue
            # T knows no scale, so rounding that happens to keep its sign would be as significant as anything.
            if squares[edge] * n_runs[edge] > ROUNDING * n_valid[edge] * ROUNDING * n_valid[edge]:
                factor[edge] = 1 / math.sqrt(squares[edge])
            square = total[edge] * factor[edge] * total[edge] * factor[edge]
            # T is bounded by the number of runs. It is the Student's t that it stands for which is deflated.
            square /= inflation - (inflation - 1) * square / n_runs[edge]
            values[first + edge], observed[first + edge] = total[edge] / n_valid[edge], math.sqrt(square)
            top, whole = max(top, observed[first + edge]), whole + square
        for run in range(len(own)):
            for edge in range(width):
                own[run, edge] *= np.float32(factor[edge])
    return top, whole


@kernel
def _stopped_p(
    observed: np.ndarray, surrogates: np.ndarray, leaders: np.ndarray, tenth: np.ndarray, p: np.ndarray
) -> None:
    """`leaders` comes as minus infinity, and holds the ten largest surrogates so far, with the smallest first."""
    n_draws = len(surrogates)
    for draw in range(n_draws):
        place = 0
        while place < STOP_AT and surrogates[draw] > leaders[place]:
            if place:
                leaders[place - 1] = leaders[place]
            leaders[place] = surrogates[draw]
            place += 1
        tenth[draw] = leaders[0]
    for index in range(len(observed)):
        value = observed[index]
        if value <= leaders[0]:
            # The tenth largest so far only rises, so a value's tenth exceedance is found by bisection.
            low, high = STOP_AT - 1, STOP_AT - 1 if value <= tenth[STOP_AT - 1] else n_draws - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (low, middle) if value <= tenth[middle] else (middle + 1, high)
            p[index] = STOP_AT / (1 + low)
        else:
            count = 0
            for place in range(STOP_AT):
                count += leaders[place] >= value
            p[index] = (1 + count) / (1 + n_draws) if value == value else np.nan
