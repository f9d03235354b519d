"""What `--clean blinks` found in a calibration, and takes out."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from syncscope.core.layout import Layout


@dataclass(frozen=True)
class Blinks:
    """One person's blinks, as the calibration found them under ``clean="blinks"``.

    Attributes
    ----------
    person : str
        Whose they are. It is empty unless several people are recorded together.
    count : int
        How many were found.
    seconds : float
        The length of the valid signal that they were found in.
    channel : str
        Where the pattern is largest, spelt as in figures.
    size : float
        The average blink's height there, in volts.
    pattern : tuple of (float or None)
        A weight for each of the layout's channels: 1 at `channel`, and None for those that are not cleaned.
    positions : tuple of (tuple or None)
        The (x, y, z) of the same channels, in metres; None where unknown.
    times : tuple of float
        Seconds from a blink's peak.
    before : tuple of float
        The average blink at `channel` at those times, in volts.
    after : tuple of float
        The same once cleaned. Each blink is cleaned by the pattern of the others, as a later one would be.
    """

    person: str
    count: int
    seconds: float
    channel: str
    size: float
    pattern: tuple[float | None, ...]
    positions: tuple[tuple[float, float, float] | None, ...]
    times: tuple[float, ...]
    before: tuple[float, ...]
    after: tuple[float, ...]

    @property
    def phrase(self) -> str:
        """`amount`, with the reason why that channel is named."""
        return f"{self.amount}, where their pattern is largest"

    @property
    def amount(self) -> str:
        """Their number and size, as a phrase for the user."""
        whose = f" of {self.person}" if self.person else ""
        size = f"{1e6 * self.size:.0f} µV at {self.channel}"
        return f"{self.count} blinks{whose} in {self.seconds:.0f} s, on average {size}"

    def map_in(self, layout: "Layout") -> tuple["Layout", np.ndarray]:
        """Give the pattern in the form that `syncscope.plots.draw_nodes` takes.

        Parameters
        ----------
        layout : Layout
            That of the run in which they were found.

        Returns
        -------
        layout : Layout
            One whose nodes are the cleaned electrodes that have a position.
        pattern : ndarray, shape (n_nodes,)
            The weights at those electrodes.
        """
        rows = [row for row, place in enumerate(self.positions) if place and self.pattern[row] is not None]
        names, positions = tuple(layout.channels[row] for row in rows), np.array([self.positions[row] for row in rows])
        own = replace(layout, nodes=names, space="sensor", positions=positions, regions={}, units=(), masked=())
        return own, np.array([self.pattern[row] for row in rows])
