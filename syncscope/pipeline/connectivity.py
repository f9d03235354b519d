"""The stage that gives each frame its matrices, their verdicts, and its scans."""

from functools import partial

import numpy as np

from syncscope.core.frame import Result
from syncscope.core.threads import LEAST_NODES_FOR_THREADS, map_in_threads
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
        self.calibration_uses = [use for track in self.tracks for use in track.calibration_uses]
        series = {(name, item.band): item.series(name, settings) for item in plan.series for name in item.measures}
        self.series = tuple(series[name, band] for name in settings.measures for band in settings.entries(name))
        # A plugin's measure may not bear threads.
        built_in = all(isinstance(item.measure.kernel, str) for item in plan.series)
        self._threaded = built_in and len(nodes.names) >= LEAST_NODES_FOR_THREADS
        self._scans = plan.scans
        for scan in self._scans:
            scan.connect(nodes.find)

    def step(self, hop: Hop) -> tuple[dict[tuple[str, str], Result], dict[str, np.ndarray]]:
        results: dict[tuple[str, str], Result] = {}
        if self._threaded:
            for own in map_in_threads(partial(_results, hop), self.tracks):
                results |= own
        else:
            for track in self.tracks:
                results |= _results(hop, track)
        if not self._scans:
            return results, {}
        if hop.clean is not None:
            for scan in self._scans:
                scan.advance(hop.clean.nodes)
        return results, {scan.scan.name: scan.values() for scan in self._scans}


def _results(hop: Hop, track: Track) -> dict[tuple[str, str], Result]:
    return track.results() if track.follow(hop) else track.blank("calibrating")
