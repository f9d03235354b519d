"""Telling all of a run's outputs, in their order."""

from collections.abc import Sequence
from dataclasses import replace

from syncscope.core.events import Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.setting_change import SettingChange
from syncscope.core.status import Status
from syncscope.outputs.base import Output
from syncscope.pipeline import Pipeline
from syncscope.stream.chunks import Chunk, Header


class Broadcast:
    """Results that are `old` would be taken for new by whatever listens live, which then gets only their alarms."""

    def __init__(self, outputs: Sequence[Output]) -> None:
        self.outputs = outputs

    @property
    def drops(self) -> int:
        return sum(output.drops for output in self.outputs)

    @property
    def needs_start(self) -> bool:
        """Whether one of them asks to have the analysis begin afresh."""
        return any(getattr(output, "needs_start", False) for output in self.outputs)

    def describe(self) -> tuple[str, ...]:
        return tuple(output.describe() for output in self.outputs)

    def start(self, header: Header, pipeline: Pipeline) -> None:
        for output in self.outputs:
            output.on_start(header, pipeline.settings, pipeline.layout)

    def change(self, pipeline: Pipeline, change: SettingChange) -> None:
        for output in self.outputs:
            output.on_change(pipeline.settings, pipeline.layout, change)

    def chunk(self, chunk: Chunk) -> None:
        for output in self.outputs:
            output.on_chunk(chunk)

    def feedback(self, feedback: Feedback, *, old: bool) -> None:
        for output in self.outputs:
            output.on_feedback(replace(feedback, features={}) if old and output.live else feedback)

    def frames(self, frames: Sequence[Frame], *, old: bool) -> None:
        for frame in frames:
            for output in self.outputs:
                if not (old and output.live):
                    output.on_frame(frame)

    def markers(self, markers: Sequence[Marker]) -> None:
        for marker in markers:
            for output in self.outputs:
                output.on_marker(marker)

    def status(self, status: Status) -> None:
        for output in self.outputs:
            output.on_status(status)
