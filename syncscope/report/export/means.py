"""Means over edges."""

import numpy as np

from syncscope.core.edges import edge_sizes
from syncscope.core.measures import Symmetry


def mean_over_edges(edges: np.ndarray, symmetry: Symmetry, chance: float) -> tuple[np.ndarray, np.ndarray]:
    """Over the valid ones of (..., edges), and their count.

    An antisymmetric edge counts by its size, since the nodes' order gives its sign.
    """
    counts = (~np.isnan(edges)).sum(axis=-1)
    totals = np.nansum(edge_sizes(edges, symmetry, chance), axis=-1, dtype=float)
    return totals / np.where(counts, counts, np.nan), counts
