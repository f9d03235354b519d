"""Compiling the kernels before there is data to keep waiting."""

from collections.abc import Callable

import numpy as np

from syncscope.core.edges import to_matrix
from syncscope.pipeline.plan import make_plans
from syncscope.pipeline.track import Track
from syncscope.preprocessing.linear import LinearMap
from syncscope.preprocessing.preprocessor import FrontEnd
from syncscope.preprocessing.reference import Reference
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Channel
from syncscope.thresholds.sequential import largest

_SFREQ, _HOP = 128.0, 16
_STEP = "compiling the estimators (slow only the first time)"


def warm_up(settings: Settings, report: Callable[[str, float], None]) -> None:
    """Run a few seconds of noise through every kernel that these settings use."""
    small = Settings(
        measures=settings.all_measures, envelope=settings.envelope, bands="alpha", window=1.0, null="off"
    ).resolved(_SFREQ)
    plans = make_plans(small, _SFREQ, "")
    channels = [Channel(name, "eeg") for name in "AB"]
    front_end = FrontEnd(tuple({item for plan in plans for item in plan.filters}), ["eeg"] * 2, _HOP, small)
    tracks = [Track(plan, small, len(channels)) for plan in plans]
    reference, mixing = Reference("auto", channels), LinearMap(np.eye(2), np.eye(2))
    report(_STEP, 0.0)
    hops = front_end.push(np.random.default_rng(0).normal(size=(2, int(3 * _SFREQ))), None)
    signals = [{item: reference.apply(analytic) for item, analytic in hop.signals.items()} for hop in hops]
    if settings.source or settings.ica:
        mixing.apply(next(iter(signals[-1].values())))
    for index, track in enumerate(tracks):
        report(_STEP, (1 + index) / (1 + len(tracks)))
        for hop_signals in signals:
            track.advance(hop_signals)
        track.results()
    largest(np.zeros(1, np.float32))
    to_matrix(np.zeros(1, np.float32), "symmetric", 2)
