"""One band's network: the lagged coupling that has lasted over the horizon."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from syncscope.core.edges import to_matrix
from syncscope.core.layout import Layout
from syncscope.core.pair import Pair
from syncscope.core.phrases import counted

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEADER_CAUTION = "Who leads can be read only between places, not between scalp patterns, and is no proof of cause."


@dataclass(frozen=True, eq=False, repr=False)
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
    edges: np.ndarray
    """`values` as an edge vector, float32."""
    edge_p: np.ndarray
    """`p` as an edge vector, float64."""
    notice: str
    """A caution to show beside it, such as skew that is known and not taken out."""
    _find_pairs: Callable[[], tuple[Pair, ...]]
    _layout: Layout | None = None

    def __repr__(self) -> str:
        return (
            f"<Network in {self.band} at {self.time:.0f} s: {counted(self.n_edges, 'significant edge')} among "
            f"{self.n_nodes} nodes, p = {self.p_global:.2g} for the whole, from {self.seconds:.0f} s"
            f"{'; may be skew' * bool(self.notice)}>"
        )

    @property
    def layout(self) -> Layout:
        """Its nodes' names and places."""
        return self._layout or Layout(tuple(map(str, range(self.n_nodes))), (), 0, 0, ())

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

    def to_xarray(self) -> "xarray.Dataset":
        """`values`, `p` and `significant` as `network_values` and so on, over `source` and `target`."""
        from syncscope.core.labelled import label_network

        return label_network(self)

    def plot_matrix(self, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Every edge, with a dot on the significant ones. Keywords go to `syncscope.plots.draw_matrix`."""
        from syncscope.plots.lagged import plot_edges

        return plot_edges("matrix", self, ax, **options)

    def plot_network(self, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """The significant edges on the scalp or the cortex. `seed` keeps one node's."""
        from syncscope.plots.lagged import plot_edges

        return plot_edges("network", self, ax, **options)

    def plot_circle(self, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """The significant edges on a circle."""
        from syncscope.plots.lagged import plot_edges

        return plot_edges("circle", self, ax, **options)

    def plot_pairs(self, most: int = 2, *, ax: "Sequence[Axes] | None" = None) -> "Figure":
        """The two scalp patterns of each of the strongest pairs. `ax` needs two axes for each."""
        from syncscope.plots.lagged import plot_pairs

        return plot_pairs(self, most, ax)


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
