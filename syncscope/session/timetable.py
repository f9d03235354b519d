"""A session's side of its protocol: when the run ends, and the blocks as markers."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from syncscope.core.blocks import PlannedBlock
from syncscope.core.events import Control, Marker
from syncscope.core.protocol import Protocol
from syncscope.stream.chunks import Chunk


class Timetable:
    """It hears of each control before the samples that it acts on, so it can cut a chunk where the protocol ends."""

    def __init__(self, blocks: Sequence[PlannedBlock], sfreq: float, hop: float, *, lsl_clock: bool) -> None:
        self._protocol = Protocol(blocks, sfreq, hop)
        self._sfreq, self._hop, self._lsl_clock = sfreq, round(hop * sfreq), lsl_clock

    @property
    def n_samples(self) -> float:
        """Infinite without timed blocks, and while paused."""
        return self._protocol.n_samples

    def obey(self, controls: Iterable[Control]) -> None:
        """Each acts at the end of its hop, as in the pipeline."""
        self._protocol.obey(
            replace(control, position=(control.position // self._hop + 1) * self._hop - 1) for control in controls
        )

    def with_markers(self, others: Sequence[Marker], chunk: Chunk, position: int) -> list[Marker]:
        """Adds those of the chunk at `position`. They are not stored as input, so a replay has them once."""
        span = ((edge - 0.5) / self._sfreq for edge in (position, position + len(chunk.stamps)))
        offset = chunk.clock_offset if self._lsl_clock else math.nan
        own = [
            Marker(time, float(chunk.stamps[round(time * self._sfreq) - position] + offset), text)
            for time, text in self._protocol.markers(*span)
        ]
        return sorted([*own, *others], key=lambda marker: marker.time)
