"""Sham feedback: an earlier run's readings, block by block, held back by whatever holds true feedback back now."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from syncscope.core.frame import Feedback, Reading
from syncscope.core.phrases import counted, first_few
from syncscope.core.protocol import Protocol
from syncscope.pipeline.inhibits import watched_features
from syncscope.pipeline.rewards import Pacing
from syncscope.pipeline.sham_donor import Donor, Turn, turn_of
from syncscope.pipeline.sham_reel import Reel
from syncscope.settings import Settings

_MAY_BE_UNKNOWN = ("value", "p", "z", "threshold", "evidence", "target")


class Sham:
    """The n-th feedback block is filled from the donor's n-th, and what lies between from what lay between."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._donor = settings, Donor(settings)
        self._pacing = {name: Pacing(settings, settings.hop) for name in settings.rewards}
        # A level that inhibits is seen to be passed, so its feature must be the participant's own.
        own = watched_features(settings.inhibits, list(settings.features)) - set(settings.rewards)
        self._names = [name for name in settings.features if name not in own]
        self._reels: dict[Turn | None, dict[str, Reel]] = {}
        self._played: Counter[Turn | None] = Counter()
        self._paused_hops = 0
        self._index = -1
        self._turn: Turn | None = None
        self.notices = self._notices()

    def readings(self, true: Feedback, protocol: Protocol) -> dict[str, Reading]:
        block = true.block
        if block.index != self._index:
            self._begin(block.index, protocol)
        # In a pause the values go on, and afterwards the block takes up where it stopped.
        self._paused_hops = self._paused_hops + 1 if block.paused else 0
        self._played[self._turn] += not block.paused
        place = self._played[self._turn] + self._paused_hops - 1
        sent = {name: self._sent(name, reel[place], true) for name, reel in self._reels[self._turn].items()}
        return {**true.features, **sent}

    def _begin(self, index: int, protocol: Protocol) -> None:
        settings, donor = self._settings, self._donor
        number, feedback = turn_of(protocol.blocks, index)
        number = number % donor.n_blocks if feedback else min(number, donor.n_blocks)
        turn = (number, feedback) if settings.blocks or settings.block_start else None
        self._index, self._turn = index, turn
        if turn not in self._reels:
            length = round(settings.blocks[index].seconds / settings.hop) if feedback and settings.blocks else None
            self._reels[turn] = {name: donor.reel(name, turn, length) for name in self._names}

    def _sent(self, name: str, donated: Reading, true: Feedback) -> Reading:
        own = true.features[name]
        # What the present run cannot know yet, as during its calibration, the sham does not know either.
        unknown: dict[str, Any] = {part: math.nan for part in _MAY_BE_UNKNOWN if math.isnan(getattr(own, part))}
        sent = replace(donated, **unknown, reward=False)
        if name not in self._pacing:
            return sent
        has_target = "target" not in unknown or math.isnan(donated.target)
        pacing = self._pacing[name]
        # The donor's rewards have had their dwell, but not after the present run's own interruptions.
        held = pacing.has_held(own.valid and has_target and true.block.feedback and name not in true.inhibits)
        return replace(sent, reward=pacing.rewards(held and donated.reward))

    def _notices(self) -> tuple[str, ...]:
        settings, donor, notices = self._settings, self._donor, []
        if settings.block_start and not settings.blocks:
            notices.append(
                f"The sham run has {counted(donor.n_blocks, 'feedback block')}. Further blocks use them again in turn."
            )
        elif not (settings.blocks or settings.duration):
            notices.append(f"The sham feedback repeats after {donor.seconds_of_feedback:.0f} s.")
        if scant := sorted({number for name in self._names for number in donor.scant_blocks(name)}):
            notices.append(
                f"The sham run has too little clean data in its feedback block {first_few(list(map(str, scant)), 6)}, "
                "so its other blocks stand in, with their reward rate."
            )
        return tuple(notices)
