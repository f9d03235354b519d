"""The sequential sign-flip test of lasting lagged coupling.

A mixture of independent sources looks the same played backwards, which negates the imaginary part
of every cross-spectrum at once (Haufe and others, 2013). So a surrogate gives each block one sign.
"""

import math
from dataclasses import dataclass

import numpy as np

from syncscope.core.jit import lean_kernel
from syncscope.core.nulls import STOP_AT, most_draws
from syncscope.estimators.signed_sums import RunSums

LEAST_BLOCKS = 10
"""An edge with fewer valid blocks is not tested."""
ROUNDING = 1e-4
"""An imaginary coherency below this is the rounding of float32, as between copies of a channel."""
_TIE = 1 - 1e-5
"""A surrogate within rounding of the observed value has reached it."""
_FIRST_BATCH = 40
_LARGEST_BATCH = 200
_FEW_LAGS = 150_000
"""Up to so many edges times runs, a second batch would cost more than the draws that it might save."""


@dataclass(frozen=True)
class SignFlips:
    """The outcome of a test. Edges that were not tested are NaN, and so is `p_global` if none was."""

    values: np.ndarray
    """(edges,) float32: the mean over valid blocks."""
    p: np.ndarray
    """(edges,) float64, corrected for all the edges."""
    p_global: float
    draws: int


def least_runs(alpha: float) -> int:
    """The fewest independent signs that can give a p within `alpha`: one draw in 2^(runs - 1) ties with the data."""
    return math.floor(math.log2(1 / alpha)) + 2


def run_numbers(n_blocks: int, run: int) -> np.ndarray:
    """(blocks,): the run that each block is in. Blocks left over lengthen runs, so that none is short."""
    return np.arange(n_blocks) * max(1, n_blocks // run) // max(1, n_blocks)


def draw_signs(random: np.random.Generator, n_draws: int, n_blocks: int, run: int = 1) -> np.ndarray:
    """(draws, blocks) float32 of 1 and -1, in which at least `run` neighbouring blocks share a sign."""
    negated = _draw_negated(random, n_draws, max(1, n_blocks // run))
    return np.where(negated, np.float32(-1), np.float32(1)).take(run_numbers(n_blocks, run), axis=1)


def _draw_negated(random: np.random.Generator, n_draws: int, n_runs: int) -> np.ndarray:
    return random.random((n_draws, n_runs)) >= 0.5


def sequential_p(observed: np.ndarray, surrogates: np.ndarray) -> np.ndarray:
    """Besag and Clifford's p of each non-negative `observed` value against (draws,) surrogates, in their order.

    Each value stops at its own tenth exceedance, so drawing on for the sake of another does not
    change it. A value with fewer must have had all the draws that were allowed.
    """
    reached, surrogates = np.asarray(observed, float) * _TIE, np.ascontiguousarray(surrogates, float)
    # Divided here, since a kernel may multiply by the reciprocal, and so put a p of just alpha a last digit above it.
    p, unstopped = np.empty(reached.size), np.arange(1, STOP_AT + 1) / (1 + len(surrogates))
    _stopped_p(reached.ravel(), surrogates, np.full(STOP_AT, -np.inf), np.empty(len(surrogates)), unstopped, p)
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
    lengths = np.bincount(run_numbers(len(lags), run))
    sums = RunSums(lags, oldest, lengths)
    tested = (sums.n_valid >= LEAST_BLOCKS) & (sums.n_runs >= least_runs(alpha))
    values = sums.total / np.where(tested, sums.n_valid, np.nan)
    if not tested.any():
        return SignFlips(values, values.astype(float), math.nan, 0)
    # T knows no scale, so rounding that happens to keep its sign would be as significant as anything.
    above_rounding = sums.squares * sums.n_runs > np.square(ROUNDING * sums.n_valid)
    factors = 1 / np.sqrt(np.where(tested & above_rounding, sums.squares, np.inf))
    # T is bounded by the number of runs. It is the Student's t that it stands for which is deflated.
    squares = np.square(sums.total * factors)
    squares /= inflation - (inflation - 1) * squares / np.maximum(sums.n_runs, 1)
    # The sum of T² ranks the draws as its mean does.
    top, total = float(np.sqrt(squares.max())), squares.sum(dtype=float)
    observed = np.sqrt(np.where(tested, squares, np.nan))
    most, drawn = most_draws(alpha), np.empty((2, 0))
    batch = most if len(values) * len(lengths) <= _FEW_LAGS else _FIRST_BATCH
    while (draws := drawn.shape[1]) < most:
        negated = _draw_negated(random, min(batch, _LARGEST_BATCH, most - draws), len(lengths))
        drawn = np.concatenate([drawn, sums.summarise(negated, factors)], axis=1)
        reached = np.minimum((drawn[0] >= top * _TIE).cumsum(), (drawn[1] >= total * _TIE).cumsum())
        if reached[-1] >= STOP_AT:
            drawn = drawn[:, : 1 + reached.searchsorted(STOP_AT)]
            break
        # As many as should settle it, at the rate so far. The size of a batch changes the cost and never the outcome.
        batch = max(_FIRST_BATCH, len(reached) * (STOP_AT - reached[-1]) // max(1, reached[-1]))
    return SignFlips(values, sequential_p(observed, drawn[0]), float(sequential_p(total, drawn[1])), drawn.shape[1])


@lean_kernel
def _stopped_p(
    observed: np.ndarray,
    surrogates: np.ndarray,
    leaders: np.ndarray,
    tenth: np.ndarray,
    unstopped: np.ndarray,
    p: np.ndarray,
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
            p[index] = unstopped[count] if value == value else np.nan
