"""What has changed since the calibration."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from syncscope.core.edges import to_matrix
from syncscope.core.measures import Symmetry


@dataclass(frozen=True, eq=False, repr=False)
class Change:
    """One series over the horizon, tested against the calibration. `Frame.changed` returns it.

    Attributes
    ----------
    measure, band : str
        The series.
    time : float
        When it was renewed, in seconds from the first sample.
    seconds : float
        The length of the valid data in the horizon.
    p_global : float
        The p-value of the series as a whole.
    alpha : float
        The family-wise error rate at which edges are significant.
    symmetry : str
        That of the `Series`, which gives the order of an edge vector.
    n_nodes : int
        How many nodes there are.
    edges : ndarray, shape (n_edges,)
        The mean over the horizon's windows, as an edge vector.
    before : ndarray, shape (n_edges,)
        The mean over the calibration's windows.
    edge_p : ndarray, shape (n_edges,)
        `p` as an edge vector.
    decibels : float
        By how much the band's power has changed, on average over the nodes. For ``mi``, that is the fast band.
    """

    measure: str
    band: str
    time: float
    seconds: float
    p_global: float
    alpha: float
    symmetry: Symmetry
    n_nodes: int
    edges: np.ndarray
    before: np.ndarray
    edge_p: np.ndarray
    decibels: float

    @property
    def difference(self) -> np.ndarray:
        """The horizon less the calibration, with shape (n_nodes, n_nodes), or (n_nodes,) for ``power``."""
        return to_matrix(self.edges - self.before, self.symmetry, self.n_nodes, signed=True)

    @property
    def p(self) -> np.ndarray:
        """The p-values, shaped like `difference` and corrected over the series' edges."""
        return to_matrix(self.edge_p, self.symmetry, self.n_nodes)

    @property
    def significant(self) -> np.ndarray:
        """Which edges have changed, as booleans shaped like `difference`."""
        return self.p <= self.alpha

    def __repr__(self) -> str:
        count = np.count_nonzero(self.edge_p <= self.alpha)
        return f"<Change of {self.measure}/{self.band} at {self.time:.0f} s: p = {self.p_global:.3f}, {count} changed>"


class Changes(Protocol):
    """The data of one renewal of the horizon, shared by its frames. Read it through `Frame.changed`."""

    @property
    def time(self) -> float:
        """When it was renewed, in seconds from the first sample."""

    @property
    def pending(self) -> str:
        """Why a series may have no comparison yet."""

    def of(self, key: tuple[str, str]) -> Change | None:
        """Compare one series with the calibration.

        Parameters
        ----------
        key : (str, str)
            The measure and the band.

        Returns
        -------
        Change or None
            None if there is no comparison yet.
        """
