"""Compiling the kernels before there is data to keep waiting."""

import numpy as np

from syncscope.core.edges import to_matrix
from syncscope.estimators.network import SlidingNetwork
from syncscope.pipeline.pipeline import Pipeline
from syncscope.preprocessing.linear import LinearMap
from syncscope.settings import Settings
from syncscope.sources.cache import Report
from syncscope.thresholds.sequential import largest

_SFREQ = 128.0
_STEP = "compiling the estimators (slow only the first time)"


def warm_up(settings: Settings, report: Report) -> None:
    """Run a few seconds of noise through every kernel that these settings use."""
    noise = np.random.default_rng(0).normal(size=(2, int(3 * _SFREQ)))
    for index, measure in enumerate(measures := settings.all_measures):
        report(_STEP, index / len(measures))
        small = Settings(measures=measure, envelope=settings.envelope, bands="alpha", window=1.0, hop=0.125, null="off")
        Pipeline(small, _SFREQ, "AB").push(noise)
    if settings.has_network:
        report(_STEP, 0.9)
        network = SlidingNetwork(2, 16.0, 4.0)
        network.add(signals := np.random.default_rng(0).standard_normal((320, 2, 2), np.float32), signals)
        network.test()
    if settings.skew not in (None, "off"):
        Pipeline(Settings(bands="alpha", null="off", skew=100), _SFREQ, "AB").push(noise)
    LinearMap(np.eye(2), np.eye(2)).apply(np.ones((1, 2, 2), np.float32))
    largest(np.zeros(1, np.float32))
    to_matrix(np.zeros(1, np.float32), "symmetric", 2)
