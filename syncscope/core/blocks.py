"""The blocks of a protocol: as planned, as they stand in one frame, and as they turned out."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True, slots=True)
class PlannedBlock:
    """One timed block of a protocol, as ``Settings(blocks=…)`` takes and holds it.

    Parameters
    ----------
    name : str
        What it is called in the window, the outputs and the report.
    seconds : float
        How long it lasts, without any pauses.
    feedback : bool, optional
        Whether the participant gets feedback in it.
    instruction : str, optional
        A text to show the participant.

    Examples
    --------
    >>> syncscope.Settings(blocks=["rest=30", "train=120:feedback"]).blocks[1]
    PlannedBlock(name='train', seconds=120.0, feedback=True, instruction='')
    """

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
    """Where a protocol stands in one frame.

    A run without a protocol is a single block of feedback, without a name or an end.

    Attributes
    ----------
    name : str
        The present block's name.
    feedback : bool
        Whether feedback is given now: in a feedback block, and not paused.
    paused : bool
        Whether the protocol's clock is stopped.
    instruction : str
        The text that the participant is shown.
    index : int
        Counts the blocks from 0. It is -1 while the protocol waits to be begun, and `count` after its last block.
    count : int
        How many timed blocks there are.
    elapsed : float
        Seconds of the block so far, without its pauses.
    left : float
        Seconds to go; infinite if the block has no end.
    """

    name: str = ""
    feedback: bool = True
    paused: bool = False
    instruction: str = ""
    index: int = 0
    count: int = 0
    elapsed: float = 0.0
    left: float = math.inf

    @property
    def waiting(self) -> bool:
        """Whether the protocol has yet to be begun."""
        return self.index < 0

    @property
    def over(self) -> bool:
        """Whether the last timed block has ended."""
        return 0 < self.count <= self.index


@dataclass(frozen=True, slots=True)
class Block:
    """A block as it was run. It holds the frames with ``start <= time < end``.

    Attributes
    ----------
    name : str
        As it was planned.
    start, end : float
        Seconds from the first sample.
    feedback : bool
        Whether it was a feedback block.
    instruction : str
        The text that the participant was shown.
    pauses : tuple of (float, float)
        The start and end of each pause within it, in seconds from the first sample.
    """

    name: str
    start: float
    end: float
    feedback: bool
    instruction: str = ""
    pauses: tuple[tuple[float, float], ...] = ()

    @property
    def stretches(self) -> list[tuple[float, float]]:
        """The (start, end), in seconds, of each part of it between the pauses."""
        edges = [self.start, *(edge for pause in self.pauses for edge in pause), self.end]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]

    def holds(self, times: "np.ndarray") -> "np.ndarray":
        """Tell which times are in the block and not in a pause.

        Parameters
        ----------
        times : ndarray, shape (n_times,)
            Seconds from the first sample, such as ``run.times``.

        Returns
        -------
        ndarray of bool, shape (n_times,)
            True for those that are.
        """
        # Imported here, because the settings import this file, and --help is not to wait for NumPy.
        import numpy as np

        held = np.zeros(len(times), bool)
        for start, end in self.stretches:
            held |= (times >= start) & (times < end)
        return held
