"""The stage that turns each hop into what the participant gets: features, alarms and rewards, true or sham."""

from collections.abc import Callable, Mapping

from syncscope.core.events import Alarm
from syncscope.core.frame import Feedback, Reading
from syncscope.pipeline.feature_definitions import Definition
from syncscope.pipeline.features import Features
from syncscope.pipeline.sham import Sham
from syncscope.preprocessing.front_end import Hop
from syncscope.preprocessing.nodes import Nodes
from syncscope.settings import Settings

Moment = tuple[int, float, float]
"""A frame's number, time and LSL time."""


class FeedbackLoop:
    def __init__(self, settings: Settings, definitions: Mapping[str, Definition], nodes: Nodes) -> None:
        self._features = features = Features(settings, definitions, nodes)
        self.described, self.tracks, self.learners = features.described, [*features.tracks.values()], features.learners
        self._sham = Sham(settings) if settings.sham else None
        self.lagged = features.lagged
        self._alarms, self._sham_alarms = _Alarms(), _Alarms()

    @property
    def notices(self) -> tuple[str, ...]:
        return (*(text for track in self.tracks for text in track.notices), *(self._sham.notices if self._sham else ()))

    def step(
        self, hop: Hop, moment: Moment, send: Callable[[Feedback], None] | None
    ) -> tuple[Feedback | None, Feedback | None]:
        """The true features, and those that were sent, which differ under sham."""
        if not self.described:
            return None, None
        rewards = self._features.rewards
        for control in hop.controls:
            if control.action in ("open", "close"):
                rewards.block_open = control.action == "open"
        true = sent = self._alarms.added_to(self._features.read(hop), moment)
        if self._sham:
            sham = self._sham.readings(true.seq, true.features, block_open=rewards.block_open)
            sent = self._sham_alarms.added_to(sham, moment)
        if send:
            send(sent)
        for track in self.tracks:
            track.draw_ahead()
        return true, sent


class _Alarms:
    """Turns readings into the onsets and ends of alarms."""

    def __init__(self) -> None:
        self._raised: set[str] = set()

    def added_to(self, readings: Mapping[str, Reading], moment: Moment) -> Feedback:
        changed = [name for name, reading in readings.items() if reading.alarm != (name in self._raised)]
        self._raised ^= set(changed)
        alarms = (Alarm(*moment[1:], name, "onset" if name in self._raised else "end") for name in changed)
        return Feedback(*moment, readings, tuple(alarms))
