"""The stage that gives each frame its matrices, their verdicts, and its scans."""

import numpy as np

from syncscope.core.frame import Result
from syncscope.pipeline.analysis_plan import AnalysisPlan
from syncscope.pipeline.plan import Plan
from syncscope.pipeline.subsets import SeedTrack
from syncscope.pipeline.track import Track
from syncscope.preprocessing.front_end import Hop
from syncscope.preprocessing.nodes import Nodes
from syncscope.settings import Settings


def series_track(plan: Plan, settings: Settings, nodes: Nodes) -> Track:
    seeds = nodes.find(settings.seeds)
    if seeds and plan.measure.symmetry != "node":
        return SeedTrack(plan, settings, nodes, seeds)
    return Track(plan, settings, nodes)


class Connectivity:
    def __init__(self, settings: Settings, plan: AnalysisPlan, nodes: Nodes) -> None:
        self.tracks = [series_track(item, settings, nodes) for item in plan.series]
        self.learners = [learner for track in self.tracks for learner in track.learners]
        series = {(name, item.band): item.series(name, settings) for item in plan.series for name in item.measures}
        self.series = tuple(series[name, band] for name in settings.measures for band in settings.entries(name))
        self._scans = plan.scans
        for scan in self._scans:
            scan.connect(nodes.find)

    def step(self, hop: Hop) -> tuple[dict[tuple[str, str], Result], dict[str, np.ndarray]]:
        results: dict[tuple[str, str], Result] = {}
        for track in self.tracks:
            results |= track.results() if track.follow(hop) else track.blank("calibrating")
        if hop.clean is not None:
            for scan in self._scans:
                scan.advance(hop.clean.nodes)
        return results, {scan.scan.name: scan.values() for scan in self._scans}
