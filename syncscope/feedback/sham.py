"""Sham feedback: an earlier run's readings, sent in place of the true ones."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from syncscope.errors import InputError
from syncscope.frame import Reading
from syncscope.layout import Layout
from syncscope.run import load


class Sham:
    """Follows the earlier run hop by hop. Past its end, it goes round again from its first valid frame."""

    def __init__(self, folder: str, layout: Layout, duration: float | None) -> None:
        run = load(Path(folder))
        theirs = {feature.name: feature for feature in run.layout.features}
        problem = ""
        if absent := [feature.name for feature in layout.features if feature.name not in theirs]:
            problem = f"has no feature {absent[0]}"
        elif other := [
            item for item in layout.features if replace(theirs[item.name], delay=item.delay, notice=item.notice) != item
        ]:
            problem = f"has another definition or reward rule for {other[0].name}"
        elif abs(run.layout.hop / layout.hop - 1) > 0.02:
            problem = f"has a hop of {run.layout.hop:g} s, not {layout.hop:g} s"
        elif duration and len(run.times) < int(duration / layout.hop):
            problem = f"lasts {len(run.times) * run.layout.hop:.0f} s, less than the {duration:g} s of this one"
        else:
            self._readings = {feature.name: run.readings(feature.name) for feature in layout.features}
            valid = [all(item.valid for item in row) for row in zip(*self._readings.values(), strict=True)]
            self._length, self._first = len(valid), valid.index(True) if any(valid) else 0
            problem = "" if any(valid) else "has no valid frame"
        if problem:
            raise InputError(f"the sham run {folder} {problem}.", "Give a run that was made with the same protocol.")

    def readings(self, seq: int, true: Mapping[str, Reading], *, block_open: bool) -> dict[str, Reading]:
        """Bad data shows as it would under real feedback, or the participant could tell."""
        index = seq if seq < self._length else self._first + (seq - self._length) % (self._length - self._first)
        earlier = {name: readings[index] for name, readings in self._readings.items()}
        return {
            name: replace(reading, reward=reading.reward and block_open) if true[name].valid else true[name]
            for name, reading in earlier.items()
        }
