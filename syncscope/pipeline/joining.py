"""A pipeline that can join a run that is under way, as when settings change."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from syncscope.core.events import Control
from syncscope.pipeline.pipeline import Pipeline


class JoiningPipeline(Pipeline):
    _caught_up = _hops_ready = 0
    _were_valid: frozenset[str] = frozenset()

    @property
    def dead_features(self) -> list[str]:
        """Those that had no value in all that it has caught up on, though there was time."""
        seconds = self._hops_ready * self.layout.hop
        waiting = (item for item in self.layout.features if item.name not in self._were_valid)
        return [item.name for item in waiting if seconds > 2 * item.delay + 1]

    @property
    def calibrating(self) -> bool:
        return self._preprocessor.calibration.progress < 1 or self._preprocessor.front_end.waiting

    def keep_band(self, earlier: Pipeline) -> None:
        """Before the first sample. An individual band stays, though a later calibration may have another peak."""
        if self._preprocessor.band.waiting and earlier._preprocessor.band.settled:
            self._preprocessor.band.adopt(earlier._preprocessor.band)
            self._preprocessor.front_end.filter_waiting()

    def catch_up(self, data: np.ndarray, stamps: np.ndarray | None, position: int, controls: Sequence[Control]) -> None:
        """Take in whole hops that began at a `position` of a run, without the work of making frames."""
        self._skipped, self._caught_up = position - self._caught_up, self._caught_up + data.shape[1]
        self._preprocessor.front_end.follow(
            [replace(item, position=item.position - self._skipped) for item in controls]
        )
        for hop in self._preprocessor.push(data, stamps):
            moment = self._moment(hop, 0.0)
            if true := self._feedback.step(hop, moment, None)[0]:
                self._were_valid |= {name for name, reading in true.features.items() if reading.valid}
                self._hops_ready += hop.calibration == 1
            for track in self._connectivity.tracks:
                track.follow(hop)
            self._networks.add(hop)
            self._changes.step(hop, moment[1])

    def take_over(self, earlier: Pipeline) -> None:
        """Go on in the place of one that has come as far as this has caught up."""
        for band in self.layout.networks:
            self._networks.renew(band.band, (self._caught_up + self._skipped - 1) / self.layout.sfreq)
        self._feedback.take_over(earlier._feedback)
        for control in earlier._scheduled:
            self.schedule(control)
        self.layout = self._describe()
