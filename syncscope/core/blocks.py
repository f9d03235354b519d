"""The blocks of a protocol: as planned, as they stand in one frame, and as they turned out."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True, slots=True)
class PlannedBlock:
    """One entry of `Settings.blocks`."""

    name: str
    seconds: float
    feedback: bool = False
    instruction: str = ""

    def __str__(self) -> str:
        """As `--block` takes it."""
        instruction = f":instruction={self.instruction}" if self.instruction else ""
        return f"{self.name}={str(self.seconds).removesuffix('.0')}{':feedback' * self.feedback}{instruction}"


@dataclass(frozen=True, slots=True)
class BlockStatus:
    """Where a protocol stands. A run without one is a single block of feedback, without a name or an end."""

    name: str = ""
    feedback: bool = True
    """Whether feedback is given now: in a feedback block, and not paused."""
    paused: bool = False
    instruction: str = ""
    index: int = 0
    """Counts the blocks from 0. It is -1 while the protocol waits to be begun, and `count` after its last block."""
    count: int = 0
    """How many timed blocks there are."""
    elapsed: float = 0.0
    """Seconds of the block so far, without its pauses."""
    left: float = math.inf
    """Seconds to go."""

    @property
    def waiting(self) -> bool:
        return self.index < 0

    @property
    def over(self) -> bool:
        return 0 < self.count <= self.index


@dataclass(frozen=True, slots=True)
class Block:
    """A block as it was run. It holds the frames with `start <= time < end`, in seconds from the first sample."""

    name: str
    start: float
    end: float
    feedback: bool
    instruction: str = ""
    pauses: tuple[tuple[float, float], ...] = ()
    """The start and end of each pause within it."""

    @property
    def stretches(self) -> list[tuple[float, float]]:
        """What is left of it without the pauses."""
        edges = [self.start, *(edge for pause in self.pauses for edge in pause), self.end]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]

    def holds(self, times: "np.ndarray") -> "np.ndarray":
        """Which of these times, such as `run.times`, are in the block and not in a pause."""
        # Imported here, because the settings import this file, and --help is not to wait for NumPy.
        import numpy as np

        held = np.zeros(len(times), bool)
        for start, end in self.stretches:
            held |= (times >= start) & (times < end)
        return held
