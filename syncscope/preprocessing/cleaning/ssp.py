"""A file's signal-space projectors, applied as MNE-Python applies them."""

from collections.abc import Sequence

import numpy as np

from syncscope.preprocessing.cleaning.stage import Stage
from syncscope.preprocessing.filters import Signals
from syncscope.preprocessing.linear import LinearMap
from syncscope.sources.head import ssp_basis
from syncscope.stream.chunks import SspProjector


def ssp_vectors(projectors: Sequence[SspProjector], picks: np.ndarray) -> np.ndarray | None:
    """(vectors, channels) over the input's rows in `picks`; None if they reach none of those."""
    vectors = []
    for projector in projectors:
        column_of = {row: column for column, row in enumerate(projector.rows)}
        padded = np.c_[projector.vectors, np.zeros(len(projector.vectors))]
        vectors += [vector for vector in padded[:, [column_of.get(row, -1) for row in picks]] if vector.any()]
    return np.array(vectors) if vectors else None


class Ssp(Stage):
    def __init__(self, vectors: np.ndarray) -> None:
        self._count = len(vectors)
        self._columns = np.flatnonzero(vectors.any(axis=0)).tolist()
        self._map = _Projection(vectors[:, self._columns])

    @property
    def notices(self) -> tuple[str, ...]:
        count = "SSP projector is" if self._count == 1 else f"{self._count} SSP projectors are"
        return (f"The recording's {count} applied; --ignore-ssp leaves that out.",)

    def apply(self, signals: Signals) -> Signals:
        return {item: self._map.clean(analytic, self._columns) for item, analytic in signals.items()}


class _Projection(LinearMap):
    """Made anew for the channels that are left, as it is for those that a file marks as bad."""

    def __init__(self, vectors: np.ndarray) -> None:
        self._vectors = vectors
        super().__init__(self.without(np.zeros(vectors.shape[1], bool)), np.eye(vectors.shape[1]))

    def without(self, missing: np.ndarray) -> np.ndarray:
        basis = ssp_basis(self._vectors * ~missing)
        return np.eye(len(missing)) - basis @ basis.T
