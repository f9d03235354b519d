"""The search for one network's pairs, put off until someone asks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from syncscope.core.pair import Pair
from syncscope.estimators.localisation import LeadField


@dataclass(frozen=True, eq=False)
class PairSearch:
    """All that the search needs, so that a stored run finds the pairs that the live one would have."""

    cross_spectra: Sequence[np.ndarray]
    """The sensors', for each block of the horizon."""
    block: int
    """How many blocks had been completed."""
    run: int
    inflation: float
    alpha: float
    seed: int
    lead_field: LeadField | None

    def __call__(self) -> tuple[Pair, ...]:
        # Imported here, because SciPy's optimisers would slow every start.
        from syncscope.estimators.pairs import find_pairs

        return find_pairs(
            np.array(list(self.cross_spectra)),
            alpha=self.alpha,
            random=np.random.default_rng([self.seed, self.block, 1]),
            run=self.run,
            inflation=self.inflation,
            lead_field=self.lead_field,
        )
