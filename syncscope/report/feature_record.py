"""One feature over a whole session, and its means by block."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from syncscope.core.blocks import Block
from syncscope.core.errors import InputError
from syncscope.report import meanings
from syncscope.report.meanings import Meaning
from syncscope.storage.blocks import all_blocks, stored_protocol
from syncscope.storage.run import Run


@dataclass(frozen=True)
class Tally:
    """Of some frames that were all made in one way. NaN where they give no such number."""

    seconds: float
    valid: float
    """The share of the frames."""
    inhibited: float
    mean: float
    z: float
    rewarded: float
    """The share of the frames with feedback; under sham, that which would have been rewarded."""
    sent_mean: float
    sent_rewarded: float


@dataclass(frozen=True)
class BlockTally:
    """A block, or under a change of settings each piece of it."""

    number: int
    block: Block
    start: float
    end: float
    kind: int
    """Its place in `FeatureRecord.meanings`."""
    tally: Tally


class FeatureRecord:
    """Arrays are (frames,), over all the run's parts. The run must have frames."""

    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name, self._parts = run, name, run.parts
        self.feature = run.layout.features[run.layout.feature_index(name)]
        self.sham = bool(run.settings.sham)
        self.times = np.concatenate([part.times for part in self._parts])
        self.blocks = all_blocks(run)
        protocol = stored_protocol(run)
        self.fed_back = np.array([protocol.status(time).feedback for time in self.times.tolist()])
        """Where feedback was given: never in rest, before the gate opened, or in a pause."""
        self.meanings: list[Meaning] = []
        """Each way in which it was worked out. There are several only after a change of settings."""
        self.kinds = np.concatenate([*self._kinds()])
        self.main = int(np.argmax(np.bincount(self.kinds[self.fed_back] if self.fed_back.any() else self.kinds)))
        """The kind with the most feedback, which the run's own means are of."""
        self._values, self._z, self._reward = (self.read(part) for part in ("value", "z", "reward"))
        self._inhibited = np.full(len(self.times), math.nan)
        with contextlib.suppress(InputError):
            self._inhibited = self.read("inhibited") if run.settings.inhibits else self._inhibited
        self._sent = self.read("value", sham=self.sham), self.read("reward", sham=self.sham)

    @property
    def has_blocks(self) -> bool:
        return len(self.blocks) > 1 or bool(self.blocks[0].name) or not self.blocks[0].feedback

    def read(self, part: str, *, sham: bool = False) -> np.ndarray:
        return np.concatenate([own.feature(self.name, part, sham=sham) for own in self._parts])

    def in_feedback(self) -> Tally:
        return self._tally(self.fed_back & (self.kinds == self.main))

    def without_feedback(self) -> Tally:
        """Of the blocks without it. A pause belongs to neither."""
        rest = [block.holds(self.times) for block in self.blocks if not block.feedback]
        return self._tally(np.any(rest, axis=0) & (self.kinds == self.main))

    def by_block(self) -> Iterator[BlockTally]:
        bounds = [0, *(np.flatnonzero(np.diff(self.kinds)) + 1).tolist(), len(self.times)]
        # A frame's time is that of its newest sample, so the settings changed a hop before their first frame.
        changes = [0.0, *(float(self.times[row - 1]) for row in bounds[1:-1]), math.inf]
        for number, block in enumerate(self.blocks, 1):
            held = np.flatnonzero(block.holds(self.times))
            for index, first in enumerate(bounds[:-1]):
                if len(rows := held[(held >= first) & (held < bounds[index + 1])]):
                    start, end = max(block.start, changes[index]), min(block.end, changes[index + 1])
                    yield BlockTally(number, block, start, end, int(self.kinds[first]), self._tally(rows))

    def _kinds(self) -> Iterator[np.ndarray]:
        for part in self._parts:
            for rows, settings in meanings.settings_in_force(part):
                if (meaning := meanings.of_feature(settings, self.name, part.layout.sfreq)) not in self.meanings:
                    self.meanings.append(meaning)
                yield np.full(rows.stop - rows.start, self.meanings.index(meaning))

    def _tally(self, rows: np.ndarray) -> Tally:
        values, z, fed_back = self._values[rows], self._z[rows], self.fed_back[rows]
        sent_values, sent_reward = (item[rows] for item in self._sent)
        ruled = fed_back & bool(self.feature.rule)
        return Tally(
            len(values) * self.run.layout.hop,
            _mean(np.isfinite(values)),
            _mean(self._inhibited[rows]),
            _mean(values),
            # The last moments of a block that holds the calibration would pass for all of it.
            _mean(z) if 2 * np.isfinite(z).sum() > np.isfinite(values).sum() else math.nan,
            _mean(self._reward[rows][ruled]),
            _mean(sent_values[fed_back]),
            _mean(sent_reward[ruled]),
        )


def _mean(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
