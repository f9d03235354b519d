"""Dealing trials out anew, for the tests of edges and of features alike."""

from collections.abc import Callable, Sequence

import numpy as np

from syncscope.trials.estimation import Estimator
from syncscope.trials.spectra import Spectra

_CENTRING_DRAWS = 50


def orders_within(runs: np.ndarray, count: int, seed: int) -> np.ndarray:
    """(count, trials) permutations in which each trial stays in its run, since runs may differ in other ways."""
    random, orders = np.random.default_rng(seed), np.tile(np.arange(len(runs), dtype=np.int32), (count, 1))
    for run in np.unique(runs):
        orders[:, runs == run] = random.permuted(orders[:, runs == run], axis=1)
    return orders


def share_a_run(spectra: Spectra, first: str, second: str) -> bool:
    return bool(np.intersect1d(*(spectra.runs[spectra.trials_of(name)] for name in (first, second))).size)


class Relabelling:
    """The trials of two conditions, and orders whose first `n_first` trials count as the first condition's."""

    def __init__(self, spectra: Spectra, first: str, second: str, permutations: int, seed: int) -> None:
        own, other = spectra.trials_of(first), spectra.trials_of(second)
        self.trials, self.n_first = np.r_[own, other], len(own)
        runs = spectra.runs[self.trials] if share_a_run(spectra, first, second) else np.zeros(len(self.trials))
        unequal = len(own) != len(other)
        self.observed = np.arange(len(self.trials))
        orders = orders_within(runs, permutations + _CENTRING_DRAWS * unequal, seed)
        self.orders, self._centring = orders[:permutations], orders[permutations:]
        self._without_mean = unequal and spectra.evoked_removed

    def sides(self, estimator: Estimator, bands: Sequence[np.ndarray]) -> Callable[[np.ndarray], list[np.ndarray]]:
        """For the coefficients of `trials`: a function from an order to the edges of its two conditions."""
        samples = estimator.prepare(bands)

        def edges(part: np.ndarray) -> np.ndarray:
            if self._without_mean:
                # Each true condition lost its own mean, which costs the smaller one more. So must these.
                return estimator.edges(estimator.prepare([z[part] - z[part].mean(axis=0) for z in bands]))
            return estimator.edges(samples[part])

        return lambda order: [edges(part) for part in np.split(order, [self.n_first])]

    def bias(self, difference: Callable[[np.ndarray], np.ndarray]) -> np.ndarray | float:
        """What the numbers of trials alone make of a difference. Left in, it would hide effects of the other sign."""
        if not len(self._centring):
            return 0.0
        draws = np.array([difference(order) for order in self._centring])
        return np.nansum(draws, axis=0) / np.maximum(np.sum(~np.isnan(draws), axis=0), 1)
