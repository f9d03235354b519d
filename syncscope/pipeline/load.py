"""An estimate of the computing that a run needs, from timing its own kernels on this machine."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from syncscope.pipeline.track import Track

_MARGIN = 2.0
"""Filters, projection, outputs and cold caches cost about as much again as the sums."""


def estimate_load(tracks: Sequence[Track], hop: float) -> dict[str, float]:
    """Seconds of computing for each second of data, for `measures` and for `thresholds` at their busiest."""
    costs = np.sum([_time_track(track, hop) for track in tracks], axis=0) / hop
    return {"measures": _MARGIN * float(costs[0]), "thresholds": 1.3 * float(costs[1])}


def _time_track(track: Track, hop: float) -> tuple[float, float]:
    window, draws = track.sample_window()
    noise = np.random.default_rng(0).standard_normal((window.length, 2, window.n_nodes), np.float32)
    window.advance([noise] * len(track.plan.filters))
    sums = window.sums
    hop_share = min(1.0, 2 * hop / track.plan.seconds if sums.slides else hop / max(hop, sums.held_for))
    fill = _seconds(lambda: window.sums.fill_surrogate(window.samples, window.samples, np.random.default_rng(0)))
    read = _seconds(lambda: [window.sums.read(measure) for measure in track.plan.measures])
    return fill * hop_share + read, draws * (fill + 2 * read)


def _seconds(work: Callable[[], object]) -> float:
    spans = []
    for _ in range(2):
        started = time.perf_counter()
        work()
        spans.append(time.perf_counter() - started)
    return min(spans)
