"""A protocol's clock. The blocks follow from the plan and the controls alone, so a replay finds the same ones."""

import bisect
import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from syncscope.core.blocks import Block, BlockStatus, PlannedBlock
from syncscope.core.events import Control
from syncscope.core.frozen import quick_maker

OPERATOR_ACTIONS = ("pause", "resume", "skip")
GATE_ACTIONS = ("open", "close")
PAUSE_MARKER = "paused"

_make_status = quick_maker(BlockStatus)


class Protocol:
    """Timed blocks; else the stretches between the `opening` and `closing` markers; else one endless block.

    Given both, feedback needs a timed feedback block and an open gate. Timed blocks that are paused in the first `hop`
    have not begun, and the first starts at the resume.
    """

    def __init__(
        self,
        planned: Sequence[PlannedBlock],
        sfreq: float,
        hop: float,
        opening: Sequence[str] = (),
        closing: Sequence[str] = (),
    ) -> None:
        self._planned, self._sfreq, self._hop = planned, sfreq, hop
        self._opening, self._closing = ",".join(opening), ",".join(closing)
        ends = [round(seconds * sfreq) for seconds in itertools.accumulate(block.seconds for block in planned)]
        self._lengths = [max(1, end - start) for start, end in itertools.pairwise([0, *ends])]
        self._controls: list[Control] = []
        self._lay_out()

    def obey(self, controls: Iterable[Control]) -> None:
        """Take in controls, past or future. Those for other stages are passed over."""
        if own := [control for control in controls if control.action in (*OPERATOR_ACTIONS, *GATE_ACTIONS)]:
            self._controls = sorted([*self._controls, *own], key=lambda control: control.position)
            self._lay_out()

    def status(self, time: float) -> BlockStatus:
        """At a frame's time."""
        if not (self._planned or self._opening or self._controls):
            # Most runs have no protocol, and this is asked in every hop.
            return _make_status("", True, False, "", 0, 0, time + 1 / self._sfreq, math.inf)
        index, count = bisect.bisect_right(self.blocks, time, key=lambda block: block.end), len(self._planned)
        if index == len(self.blocks):
            return BlockStatus(feedback=False, index=count, count=count, left=0.0)
        block = self.blocks[index]
        if time < block.start:
            return BlockStatus(feedback=False, paused=True, index=-1, count=count, left=self._planned[0].seconds)
        paused = any(start <= time < end for start, end in block.pauses)
        now = time + 1 / self._sfreq
        elapsed = sum(min(end, now) - start for start, end in block.stretches if start < now)
        left = max(0.0, self._lengths[index] / self._sfreq - elapsed) if count else math.inf
        gate_open = not self._opening or bisect.bisect_right(self._gate, time) % 2 == 1
        feedback = block.feedback and gate_open and not paused
        return BlockStatus(block.name, feedback, paused, block.instruction, index, count, elapsed, left)

    def markers(self, after: float, until: float) -> list[tuple[float, str]]:
        """The time and text of each in that span: a timed block's name as it begins or resumes, and each pause."""
        first, last = (bisect.bisect_right(self._markers, time, key=lambda item: item[0]) for time in (after, until))
        return self._markers[first:last]

    def blocks_until(self, seconds: float) -> list[Block]:
        """The blocks of a run whose frames cover `seconds`. Samples after its last frame may have ended a block."""
        blocks = []
        for block in self.blocks:
            if block.start < seconds:
                end = block.end if block.end < seconds + self._hop - 0.5 / self._sfreq else seconds
                pauses = tuple((start, min(stop, end)) for start, stop in block.pauses if start < end)
                blocks.append(replace(block, end=end, pauses=pauses))
        return blocks

    def _lay_out(self) -> None:
        self._gate = self._switches("open", "close")
        edges = self._switches("pause", "resume")
        pauses = list(itertools.zip_longest(edges[::2], edges[1::2], fillvalue=math.inf))
        self.n_samples = math.inf
        """After how many samples the run ends, by the controls so far."""
        self.blocks = [
            replace(
                block,
                pauses=tuple(
                    (max(start, block.start), min(end, block.end))
                    for start, end in pauses
                    if max(start, block.start) < min(end, block.end)
                ),
            )
            for block in (self._timed() if self._planned else self._gated())
        ]
        begun = [(start, block.name) for block in self.blocks if self._planned for start, _ in block.stretches]
        halts = [(start, PAUSE_MARKER) for start, _ in pauses if self.blocks[0].start <= start < self.blocks[-1].end]
        self._markers = sorted([*begun, *halts])

    def _switches(self, on: str, off: str) -> list[float]:
        """The times at which something goes on, off, on and so forth."""
        times: list[float] = []
        for control in self._controls:
            if control.action == (off if len(times) % 2 else on):
                time = control.position / self._sfreq
                times = times[:-1] if times[-1:] == [time] else [*times, time]
        return times

    def _timed(self) -> Iterator[Block]:
        controls = deque(control for control in self._controls if control.action in OPERATOR_ACTIONS)
        position: float = 0
        paused, obeyed = False, -1
        if controls and controls[0].action == "pause" and controls[0].position < round(self._hop * self._sfreq):
            while controls and controls[0].action != "resume":
                controls.popleft()
            position = controls[0].position if controls else math.inf
        for planned, length in zip(self._planned, self._lengths, strict=True):
            start, left = position, float(length)
            while left and controls and (paused or controls[0].position < position + left):
                control = controls.popleft()
                left = 0 if control.action == "skip" else left if paused else left - (control.position - position)
                position = obeyed = control.position
                paused = paused if control.action == "skip" else control.action == "pause"
            position += math.inf if paused and left else left
            yield Block(
                planned.name, start / self._sfreq, position / self._sfreq, planned.feedback, planned.instruction
            )
            if position == math.inf:
                return
        # The hop in which the last block is skipped is completed, so that the skip is stored.
        self.n_samples = max(position, obeyed + 1)

    def _gated(self) -> Iterator[Block]:
        if not self._opening:
            yield Block("", 0.0, math.inf, True)
            return
        for index, (start, end) in enumerate(itertools.pairwise([0.0, *self._gate, math.inf])):
            yield Block(self._opening if index % 2 else self._closing if index else "", start, end, index % 2 == 1)
