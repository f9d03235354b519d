"""Each hop's features: their values, tests, z-scores and rewards."""

import math
from collections.abc import Mapping

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.frame import Reading, Verdict
from syncscope.core.layout import Feature
from syncscope.core.nulls import NULLS, rests_on_lag
from syncscope.pipeline.feature_definitions import Combination, Definition, EdgeMean, FeatureEdges, all_nodes
from syncscope.pipeline.graph_features import GraphTrack, NetworkGraphTrack
from syncscope.pipeline.mic import MicTrack
from syncscope.pipeline.plan import mixing_notice
from syncscope.pipeline.rewards import Rewards
from syncscope.pipeline.subsets import FeatureTrack
from syncscope.preprocessing.calibration import CalibrationUse
from syncscope.preprocessing.filters import Signals
from syncscope.preprocessing.front_end import Hop
from syncscope.preprocessing.nodes import Nodes
from syncscope.settings import Settings


class Features:
    def __init__(self, settings: Settings, definitions: Mapping[str, Definition], nodes: Nodes) -> None:
        self._definitions = definitions
        self._hop = settings.hop
        self._memory = math.exp(-settings.hop / settings.smooth) if settings.smooth else 0.0
        self.tracks = {
            name: feature_track(name, item, settings, nodes)
            for name, item in definitions.items()
            if isinstance(item, EdgeMean)
        }
        self.lagged: set[str] = set()
        """The features that skew can imitate."""
        delays: dict[str, float] = {}
        described = []
        for name, item in definitions.items():
            if isinstance(item, EdgeMean):
                delays[name] = item.plan.series(item.plan.measure.name, settings).delay
                lagged = rests_on_lag(item.plan.measure.name, settings.null, settings.source)
            else:
                delays[name] = max(delays[item.first], delays[item.second])
                lagged = bool(self.lagged & {item.first, item.second})
            if lagged:
                self.lagged.add(name)
            notice = mixing_notice(item.plan.measure.name, settings) if isinstance(item, EdgeMean) else ""
            if isinstance(track := self.tracks.get(name), GraphTrack):
                delays[name], notice = track.delay(delays[name]), track.caution
            delay = delays[name] + settings.smooth * math.log(2)
            described.append(Feature(name, settings.features[name], delay, settings.rewards.get(name, ""), notice))
        self.described = tuple(described)
        tested = [
            name
            for name, track in self.tracks.items()
            if (track.tested if isinstance(track, GraphTrack) else track.plan.is_tested(settings))
        ]
        self.rewards = Rewards(
            settings, settings.hop, self.described, tested, both_ways=NULLS[settings.null].gives_change
        )
        self._smoothed: dict[str, float] = {}
        self._norms: dict[str, tuple[float, float]] = {}
        self.calibration_uses = [use for track in self.tracks.values() for use in track.calibration_uses]
        if self.tracks:
            least = 2 * max(track.plan.seconds for track in self.tracks.values()) if settings.rewards else 0.0
            self.calibration_uses.append(CalibrationUse("a z-score", least, self._calibrate))

    def _calibrate(self, signals: Signals | None) -> None:
        """Learn each feature's mean and standard deviation. None forgets them."""
        self._norms = {}
        if signals is None:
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

    def read(self, hop: Hop) -> dict[str, Reading]:
        for track in self.tracks.values():
            track.follow(hop)
        results = {name: next(iter(track.results().values())) for name, track in self.tracks.items()}
        self._smoothed = self._smooth({name: float(item.edges[0]) for name, item in results.items()}, self._smoothed)
        self.rewards.begin_hop(self._smoothed, hop.quality)
        return {
            name: self._reading(name, value, results[name].verdict if name in results else None)
            for name, value in self._smoothed.items()
        }

    def _reading(self, name: str, value: float, verdict: Verdict | None) -> Reading:
        mean, spread = self._norms.get(name, (math.nan, math.nan))
        z, side = (value - mean) / spread, 0.0
        if verdict is None:
            reading = Reading(value, z=z)
        else:
            reading = Reading(value, verdict.p.item(), z, verdict.threshold, verdict.evidence.item())
            excess = value - self.tracks[name].plan.measure.chance if verdict.change is None else verdict.change[0]
            side = math.copysign(float(verdict.significant[0]), excess)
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


def feature_track(name: str, item: EdgeMean, settings: Settings, nodes: Nodes) -> FeatureTrack:
    try:
        return _track(name, item, settings, nodes)
    except InputError as error:
        if name in error.cause.replace(":", " ").split():
            raise
        raise InputError(f"feature {name}: {error.cause}", error.remedy) from None


def _track(name: str, item: EdgeMean, settings: Settings, nodes: Nodes) -> FeatureTrack:
    if item.graph:
        return (NetworkGraphTrack if item.lasting else GraphTrack)(item, settings, nodes, name)
    if item.filtered:
        return MicTrack(item.plan, settings, name, all_nodes(item.nodes, nodes.find))
    edges = FeatureEdges(name, item.nodes, item.plan.measure.symmetry, nodes.find, leads=item.plan.measure.leads)
    return FeatureTrack(item.plan, settings, nodes, name, edges)
