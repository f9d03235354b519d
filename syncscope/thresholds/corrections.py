"""Corrections for testing many edges. The family is always the edges of one series in one frame."""

import numpy as np

from syncscope.core.jit import lean_kernel

_STRIP = 2048
"""Edges that stay in the cache while every surrogate is held against them."""


def count_exceedances(correction: str, observed: np.ndarray, maxima: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """For each edge, how many surrogates count against it; NaN where `observed` is.

    `maxima` is each surrogate's largest edge, and `pool` (surrogates, edges).
    """
    if correction == "max":
        counts = np.empty(len(observed))
        _count_reaching(maxima, observed, counts, np.empty(_STRIP, np.int32))
        return counts
    if correction == "none":
        counts = len(pool) - np.count_nonzero(pool < observed, axis=0)
    else:
        counts = _false_discoveries(observed, pool)
    return np.where(np.isnan(observed), np.nan, counts)


def threshold_of(
    correction: str, observed: np.ndarray, significant: np.ndarray, maxima: np.ndarray, pool: np.ndarray, allowed: int
) -> float:
    """The value to exceed. Under `none` each edge has its own, and this is their median."""
    rank = -1 - max(allowed, 0)
    if correction == "none":
        return float(np.median(np.sort(pool[:, ~np.isnan(observed)], axis=0)[rank]))
    by_maximum = float(np.sort(maxima)[rank])
    if correction == "max":
        return by_maximum
    failed = float(np.fmax.reduce(observed[~significant], initial=-np.inf))
    return failed if significant.any() else max(failed, by_maximum)


def _false_discoveries(observed: np.ndarray, pool: np.ndarray) -> np.ndarray:
    """Surrogate edges above each value for each observed edge above it, at the best cut that takes it in."""
    order = np.argsort(observed)[: np.count_nonzero(~np.isnan(observed))]
    ordered = observed[order]
    surrogates = np.sort(pool, axis=None)
    surrogates = surrogates[: np.searchsorted(surrogates, np.float32("nan"))]
    counts = np.full(len(observed), np.nan)
    ratio = _at_least(surrogates, ordered) / _at_least(ordered, ordered)
    counts[order] = np.minimum(np.minimum.accumulate(ratio), len(pool))
    return counts


def _at_least(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    return len(ordered) - np.searchsorted(ordered, values)


@lean_kernel
def _count_reaching(maxima: np.ndarray, observed: np.ndarray, counts: np.ndarray, below: np.ndarray) -> None:
    """Comparing in vectors is quicker than bisecting, whose branches cannot be foreseen."""
    for first in range(0, len(observed), len(below)):
        values = observed[first : first + len(below)]
        for edge in range(len(values)):
            below[edge] = 0
        for draw in range(0, len(maxima), 4):
            left, beyond = len(maxima) - draw, np.float32(np.inf)
            a, b = maxima[draw], maxima[draw + 1] if left > 1 else beyond
            c, d = maxima[draw + 2] if left > 2 else beyond, maxima[draw + 3] if left > 3 else beyond
            for edge in range(len(values)):
                value = values[edge]
                below[edge] += np.int32((a < value) + (b < value) + (c < value) + (d < value))
        for edge in range(len(values)):
            counts[first + edge] = len(maxima) - below[edge] if values[edge] == values[edge] else np.nan
