"""What has changed since the calibration."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from syncscope.core.edges import to_matrix
from syncscope.core.measures import Symmetry


@dataclass(frozen=True, eq=False, repr=False)
class Change:
    """One series over the horizon, against the calibration. `edges`, `before` and `edge_p` are edge vectors."""

    measure: str
    band: str
    time: float
    """When it was renewed."""
    seconds: float
    """Of valid data in the horizon."""
    p_global: float
    """For the series as a whole."""
    alpha: float
    symmetry: Symmetry
    n_nodes: int
    edges: np.ndarray
    """The mean over the horizon's windows."""
    before: np.ndarray
    """The mean over the calibration's."""
    edge_p: np.ndarray
    decibels: float
    """By how much the band's power has changed, on average over the nodes. For `mi`, that is the fast band."""

    @property
    def difference(self) -> np.ndarray:
        """(nodes, nodes), or (nodes,) for `power`: the horizon less the calibration."""
        return to_matrix(self.edges - self.before, self.symmetry, self.n_nodes, signed=True)

    @property
    def p(self) -> np.ndarray:
        """Shaped like `difference`, and corrected over the series' edges."""
        return to_matrix(self.edge_p, self.symmetry, self.n_nodes)

    @property
    def significant(self) -> np.ndarray:
        return self.p <= self.alpha

    def __repr__(self) -> str:
        count = np.count_nonzero(self.edge_p <= self.alpha)
        return f"<Change of {self.measure}/{self.band} at {self.time:.0f} s: p = {self.p_global:.3f}, {count} changed>"


class Changes(Protocol):
    """The data of one renewal, shared by its frames."""

    @property
    def time(self) -> float: ...

    @property
    def pending(self) -> str:
        """Why a series may have no comparison yet."""

    def of(self, key: tuple[str, str]) -> Change | None: ...
