"""Sham feedback: an earlier run's readings, sent in place of the true ones."""

from collections.abc import Mapping
from dataclasses import replace

from syncscope.core.errors import InputError
from syncscope.core.frame import Reading
from syncscope.settings import Settings
from syncscope.storage.run import load


class Sham:
    """Follows the earlier run hop by hop. Past its end, it goes round again from its first valid frame."""

    def __init__(self, settings: Settings) -> None:
        assert settings.sham
        run = load(settings.sham)
        theirs, seconds = run.settings, len(run.times) * run.layout.hop
        problem = ""
        if absent := [name for name in settings.features if name not in theirs.features]:
            problem = f"has no feature {absent[0]}"
        elif other := [
            name
            for name, text in settings.features.items()
            if (text, settings.rewards.get(name)) != (theirs.features[name], theirs.rewards.get(name))
        ]:
            problem = f"has another definition or reward rule for {other[0]}"
        elif abs(theirs.hop / settings.resolved(run.layout.sfreq).hop - 1) > 0.02:
            problem = f"has a hop of {theirs.hop:g} s, not {settings.hop:g} s"
        elif settings.duration and seconds + theirs.hop < settings.duration:
            problem = f"lasts {seconds:.0f} s, less than the {settings.duration:g} s of this one"
        else:
            self._readings = {name: run.readings(name) for name in settings.features}
            valid = [all(item.valid for item in row) for row in zip(*self._readings.values(), strict=True)]
            self._length, self._first = len(valid), valid.index(True) if any(valid) else 0
            problem = "" if any(valid) else "has no valid frame"
        if problem:
            raise InputError(
                f"the sham run {settings.sham} {problem}.", "Give a run that was made with the same protocol."
            )
        self.notices = () if settings.duration else (f"The sham feedback repeats after {seconds:.0f} s.",)

    def readings(self, seq: int, true: Mapping[str, Reading], *, block_open: bool) -> dict[str, Reading]:
        """Bad data shows as it would under real feedback, or the participant could tell."""
        index = seq if seq < self._length else self._first + (seq - self._length) % (self._length - self._first)
        earlier = {name: readings[index] for name, readings in self._readings.items()}
        return {
            name: replace(reading, reward=reading.reward and block_open) if true[name].valid else true[name]
            for name, reading in earlier.items()
        }
