"""Each hop's features: their values, tests, z-scores, alarms and rewards."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from syncscope.core.events import Alarm
from syncscope.core.frame import Reading, Verdict
from syncscope.core.layout import Feature
from syncscope.pipeline.feature_definitions import Combination, EdgeMean
from syncscope.pipeline.plan import mixing_notice
from syncscope.pipeline.rewards import Rewards
from syncscope.pipeline.subsets import FeatureTrack
from syncscope.preprocessing.preprocessor import Signals
from syncscope.settings.model import Settings


class Features:
    def __init__(
        self,
        settings: Settings,
        definitions: Mapping[str, EdgeMean | Combination],
        find: Callable[[str], Sequence[int]],
    ) -> None:
        self._definitions = definitions
        self._hop = settings.hop
        self._memory = math.exp(-settings.hop / settings.smooth) if settings.smooth else 0.0
        self.tracks = {
            name: FeatureTrack(item.plan, settings, name, *item.groups(find))
            for name, item in definitions.items()
            if isinstance(item, EdgeMean)
        }
        delays: dict[str, float] = {}
        described = []
        for name, item in definitions.items():
            if isinstance(item, EdgeMean):
                delays[name] = item.plan.series(item.plan.measures[0], settings).delay
            else:
                delays[name] = max(delays[item.first], delays[item.second])
            notice = mixing_notice(item.plan.measures[0], settings) if isinstance(item, EdgeMean) else ""
            delay = delays[name] + settings.smooth * math.log(2)
            described.append(Feature(name, settings.features[name], delay, settings.rewards.get(name, ""), notice))
        self.described = tuple(described)
        tested = [
            name for name, track in self.tracks.items() if track.plan.series(track.plan.measures[0], settings).tested
        ]
        self.rewards = Rewards(settings, self.described, tested)
        self._smoothed: dict[str, float] = {}
        self._norms: dict[str, tuple[float, float]] = {}

    def calibrate(self, signals: Signals | None) -> None:
        """Learn each feature's mean and standard deviation. None forgets them."""
        self._norms = {}
        if signals is None or not self.tracks:
            return
        courses = [track.course(signals, self._hop) for track in self.tracks.values()]
        smoothed: dict[str, float] = {}
        rows = []
        for values in zip(*courses, strict=False):
            smoothed = self._smooth(dict(zip(self.tracks, map(float, values), strict=True)), smoothed)
            rows.append(smoothed)
        for name in self._definitions:
            known = [row[name] for row in rows if not math.isnan(row[name])]
            if len(known) > 1 and np.std(known) > 0:
                self._norms[name] = float(np.mean(known)), float(np.std(known, ddof=1))

    def read(self, quality: np.ndarray) -> dict[str, Reading]:
        results = {name: next(iter(track.results().values())) for name, track in self.tracks.items()}
        self._smoothed = self._smooth({name: float(item.edges[0]) for name, item in results.items()}, self._smoothed)
        self.rewards.begin_hop(self._smoothed, quality)
        return {
            name: self._reading(name, value, results[name].verdict if name in results else None)
            for name, value in self._smoothed.items()
        }

    def _reading(self, name: str, value: float, verdict: Verdict | None) -> Reading:
        mean, spread = self._norms.get(name, (math.nan, math.nan))
        reading = Reading(value, z=(value - mean) / spread)
        side = 0.0
        if verdict:
            reading = replace(
                reading, p=float(verdict.p[0]), threshold=verdict.threshold, evidence=float(verdict.evidence[0])
            )
            side = math.copysign(float(verdict.significant[0]), value if verdict.change is None else verdict.change[0])
        return self.rewards.judge(name, reading, (mean, spread), side)

    def _smooth(self, means: dict[str, float], before: dict[str, float]) -> dict[str, float]:
        """Every feature's smoothed value, from the edge means. An invalid hop starts the smoothing afresh."""
        values: dict[str, float] = {}
        for name, item in self._definitions.items():
            values[name] = item.of(values) if isinstance(item, Combination) else means[name]
        return {
            name: value if math.isnan(before.get(name, math.nan)) else value + self._memory * (before[name] - value)
            for name, value in values.items()
        }


class AlarmWatch:
    """Turns readings into the onsets and ends of alarms."""

    def __init__(self) -> None:
        self._raised: set[str] = set()

    def step(self, readings: Mapping[str, Reading], time: float, lsl_time: float) -> tuple[Alarm, ...]:
        changed = [name for name, reading in readings.items() if reading.alarm != (name in self._raised)]
        self._raised ^= set(changed)
        return tuple(Alarm(time, lsl_time, name, "onset" if name in self._raised else "end") for name in changed)
