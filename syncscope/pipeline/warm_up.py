"""Compiling the kernels before there is data to keep waiting.

No list says which kernels a run needs. A small run on noise, with the same kinds of settings, meets them all.
"""

import contextlib
import itertools
import math
import pickle
import sys
from collections.abc import Iterator

import numpy as np

from syncscope.core.compiler_process import is_compiling_for
from syncscope.core.edges import to_matrix
from syncscope.core.errors import InputError
from syncscope.core.jit import before_each_kernel
from syncscope.core.measures import MEASURES
from syncscope.core.simd import BLOCK
from syncscope.estimators.network import SlidingNetwork
from syncscope.estimators.sums import polar
from syncscope.pipeline.load import estimate_load
from syncscope.pipeline.pipeline import Pipeline
from syncscope.preprocessing.cleaning.reference import Reference
from syncscope.preprocessing.filters import BandFilter, FilterBank
from syncscope.preprocessing.linear import LinearMap
from syncscope.settings import Settings, parsing
from syncscope.settings.feedback import MIC
from syncscope.settings.preprocessing import DEFAULT_CALIBRATION
from syncscope.sources.cache import Report
from syncscope.stream.chunks import Channel

_SFREQ = 128
_CHANNELS = "Fp1", "Fp2", "C3", "C4", "O1", "O2"
_BLINK = 2e-4 * np.hanning(40)
_FIRST_SAMPLES, _FIRST_VALUES = 1, 2
"""The seconds of a rehearsal after which it has met the kernels of those."""
_NETWORK_SECONDS = 23
"""Enough for the first verdicts and the first network."""
_LAST_SECONDS = 4
"""After any calibration."""
_WINDOWS_IN_HAND = 5
"""Values begin after a window or more, and their kernels take about a fifth as long as those before them."""
_rehearsed: set[str] = set()


def warm_up(settings: Settings, report: Report) -> None:
    """Have ready the template head, if these settings use it, and their kernels.

    While a second process compiles, this waits only for the kernels that are needed first. That process
    meets the others in the order in which the run will, and sooner, and the run loads them from the cache.
    If it has been too slow to count on that, this waits for them all.
    """
    if settings.source and not (settings.forward or settings.subject):
        from syncscope.sources.template import solved_template

        solved_template(report)
    small, count = _in_small(settings), itertools.count(1)
    if repr(small) in _rehearsed:
        return
    second, shortest = 0, min(map(settings.window_of, settings.all_measures))

    enough = _FIRST_SAMPLES if _windows_give_time(settings) else _FIRST_VALUES

    def tell() -> None:
        report(f"compiling, step {next(count)} (slow only the first time)", second / _length(small))

    with before_each_kernel(tell), contextlib.suppress(InputError):
        # The second process begins with the quality check, so this one begins at the other end.
        _compile_band_signals()
        for second in _rehearse(small):
            if second == enough and is_compiling_for(settings, under=_WINDOWS_IN_HAND * shortest):
                return
        _compile_estimators(small)
    _rehearsed.add(repr(small))


def _windows_give_time(settings: Settings) -> bool:
    """Whether each kind of sums can be compiled before its first window is full. That takes about a second a kind."""
    windows: dict[object, float] = {}
    for name in settings.all_measures:
        if MEASURES[name].signal != "band":
            return False
        windows[MEASURES[name].kernel] = min(settings.window_of(name), windows.get(MEASURES[name].kernel, math.inf))
    return all(window >= turn for turn, window in enumerate(windows.values(), 1))


def compile_beside() -> None:
    """The second process. It is given the settings, and whether the first will warm up or just start."""
    settings, warms_up = pickle.load(sys.stdin.buffer)
    small = _in_small(settings)
    if not warms_up:
        _compile_band_signals()
        _compile_estimators(small)
        if small.has_network:
            _compile_network()
    for _ in _rehearse(small):
        pass


def _in_small(settings: Settings) -> Settings:
    """Settings that need the same kernels, but no file or particular channel, and few surrogates."""
    small = Settings(
        measures=settings.all_measures or "plv",
        bands="beta",
        window=1.0,
        hop=0.25,
        envelope=settings.envelope,
        null="shift" if settings.source and settings.null == "mixing" else settings.null,
        alpha=0.25,
        correction=settings.correction,
        horizon=_NETWORK_SECONDS if settings.has_network else "off",
        reference="average",
        clean=settings.clean,
        skew=None if settings.skew in (None, "off") else 100,
    ).resolved(_SFREQ)
    features = dict.fromkeys(filter(None, (_small_feature(text, small) for text in settings.features.values())))
    return small.changed(features={f"feature{index}": text for index, text in enumerate(features)})


def _small_feature(text: str, small: Settings) -> str:
    """Empty for one that only combines others."""
    kind, measure = parsing.folded(text.partition(":")[0]), parsing.measure_in(text)
    if measure == MIC:
        return f"{MIC}:beta:all"
    if measure not in MEASURES:
        return ""
    band = next(iter(small.entries(measure)))
    return f"{kind}:{measure}:{band}" if parsing.is_graph_measure(kind) else f"{measure}:{band}:C3/C4"


def _length(small: Settings) -> int:
    return round(DEFAULT_CALIBRATION) + _LAST_SECONDS if small.needs_calibration else _NETWORK_SECONDS


def _rehearse(small: Settings) -> Iterator[int]:
    """Pauses after each second, and gives its number."""
    pipeline, random = Pipeline(small, _SFREQ, _CHANNELS), np.random.default_rng(0)
    for second in range(1, (last := _length(small)) + 1):
        noise = random.normal(0, 1e-5, (len(_CHANNELS), _SFREQ))
        if small.clean and second % 3 == 0:
            noise[:2, : len(_BLINK)] += _BLINK
        if second == last:
            noise[2], noise[3, 0] = np.nan, 1e-2
        pipeline.push(noise)
        yield second


def _compile_band_signals() -> None:
    """What follows the quality check, from the last stage to the first."""
    to_matrix(np.zeros(1, np.float32), "symmetric", 2)
    polar(signals := np.ones((1, 2, 2), np.float32), valid_from := np.zeros(2, np.int64), 0)
    LinearMap(np.eye(2), np.eye(2)).apply(signals)
    filters = BandFilter.aligned(((13.0, 30.0),), _SFREQ, 0)
    Reference("average", [Channel(name, "eeg", "V") for name in _CHANNELS[:2]]).apply({filters[0]: signals})
    FilterBank(filters, 2, 1).step(np.zeros((1, BLOCK), np.float32), valid_from)


def _compile_estimators(small: Settings) -> None:
    """What can be reached without the preprocessing, and last what a run meets first."""
    estimate_load(Pipeline(small, _SFREQ, _CHANNELS).tracks[::-1], small.hop)


def _compile_network() -> None:
    network = SlidingNetwork(2, 16.0, 4.0)
    network.add(signals := np.random.default_rng(0).standard_normal((320, 2, 2), np.float32), signals)
    network.test()
