"""What one redraw shows, worked out once for all the views."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from syncscope.core.edges import edge_ends, edge_index
from syncscope.core.events import Alarm, Marker
from syncscope.core.frame import Frame, Result
from syncscope.core.layout import Layout, Series
from syncscope.core.measures import MEASURES
from syncscope.outputs.board import Moment


@dataclass(frozen=True)
class Scene:
    frames: list[Frame]
    moments: list[Moment]
    events: list[Marker | Alarm]
    traces: np.ndarray
    series: Series
    lasting: bool
    """Whether marks show the accumulated evidence, rather than this window's verdict."""
    seed: int | None
    followed: tuple[tuple[int, int], ...]
    stale: bool
    trials: Any = None

    @property
    def frame(self) -> Frame:
        return self.frames[-1]

    @property
    def layout(self) -> Layout:
        return self.frame.layout

    @cached_property
    def result(self) -> Result:
        result = self.frame.results[self.series.key]
        return Result(np.full_like(result.edges, np.nan), None, "no data is coming") if self.stale else result

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        return edge_ends(self.series.symmetry, len(self.layout.nodes))

    @cached_property
    def marked(self) -> np.ndarray:
        """The edges beyond chance."""
        verdict = self.result.verdict
        if verdict is None:
            return np.zeros(len(self.result.edges), bool)
        return verdict.lasting if self.lasting else verdict.significant

    @cached_property
    def shown(self) -> np.ndarray:
        """The edges' values; power in decibels about the median node, since its unit varies."""
        edges = self.result.edges
        if MEASURES[self.series.measure].scale or np.isnan(edges).all():
            return edges
        return 10 * np.log10(np.maximum(edges / np.nanmedian(edges), 1e-9))

    @property
    def scale(self) -> tuple[float, float]:
        return MEASURES[self.series.measure].scale or (-12.0, 12.0)

    @property
    def blank_reason(self) -> str:
        """Why there is nothing to see; empty if there is."""
        return (self.result.pending or "no valid data") if np.isnan(self.result.edges).all() else ""

    def edge(self, row: int, column: int) -> int | None:
        if row == column and self.series.symmetry in ("symmetric", "antisymmetric"):
            return None
        return int(edge_index(self.series.symmetry, len(self.layout.nodes), np.array(row), np.array(column)))
