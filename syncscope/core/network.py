"""One band's network: the lagged coupling that has lasted over the horizon."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from syncscope.core.edges import to_matrix
from syncscope.core.pair import Pair

LEADER_CAUTION = "Who leads can be read only between places, not between scalp patterns, and is no proof of cause."


@dataclass(frozen=True, eq=False)
class Network:
    """The test of one horizon. It never changes, and its matrices are new arrays."""

    band: str
    time: float
    """Of the frame in which it was renewed."""
    seconds: float
    """Of valid data in it."""
    p_global: float
    """Whether there is any lasting lagged coupling in this band."""
    draws: int
    alpha: float
    n_nodes: int
    edges: np.ndarray = field(repr=False)
    """`values` as an edge vector, float32."""
    edge_p: np.ndarray = field(repr=False)
    """`p` as an edge vector, float64."""
    notice: str
    """A caution to show beside it, such as skew that is known and not taken out."""
    _find_pairs: Callable[[], tuple[Pair, ...]] = field(repr=False)

    @property
    def values(self) -> np.ndarray:
        """(nodes, nodes): the blocks' mean imaginary coherency. [i, j] is positive if i leads; NaN if untested."""
        return to_matrix(self.edges, "antisymmetric", self.n_nodes, signed=True)

    @property
    def p(self) -> np.ndarray:
        """(nodes, nodes), corrected for all the band's edges."""
        return to_matrix(self.edge_p, "antisymmetric", self.n_nodes)

    @property
    def significant(self) -> np.ndarray:
        return to_matrix(self.edge_p <= self.alpha, "antisymmetric", self.n_nodes)

    @cached_property
    def n_edges(self) -> int:
        """How many are significant."""
        return int(np.count_nonzero(self.edge_p <= self.alpha))

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """The significant interacting pairs of sources, strongest first. They are worked out when first read."""
        return self._find_pairs()


@dataclass(frozen=True, slots=True)
class NetworkWait:
    """Why a band has no network in a frame."""

    reason: str
    seconds: float = math.nan
    """Until it can have one, if the data stay valid; NaN if that is not known."""

    def __str__(self) -> str:
        return f"verdict in {math.ceil(self.seconds)} s: {self.reason}" if math.isfinite(self.seconds) else self.reason


def most_evident(networks: Iterable[Network]) -> Network | None:
    """The one with the most evidence. p has a floor, so the number of edges settles a tie."""
    return min(networks, key=lambda item: (not item.n_edges, item.p_global, -item.n_edges), default=None)
