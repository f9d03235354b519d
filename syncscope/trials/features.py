"""Features across trials. Each is one number, named in advance, so its test needs no correction."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.edges import strengths
from syncscope.core.errors import InputError
from syncscope.core.measures import MEASURES
from syncscope.pipeline.feature_definitions import FeatureEdges
from syncscope.preprocessing.nodes import find_nodes
from syncscope.settings import Settings
from syncscope.settings.feedback import MIC
from syncscope.settings.measures import known_measure
from syncscope.settings.parsing import folded, is_graph_measure
from syncscope.trials.behaviour import EdgeMean, optimal_phase_split, pseudovalues
from syncscope.trials.permutations import Relabelling, orders_within
from syncscope.trials.spectra import Spectra, times_within


def feature_results(spectra: Spectra, settings: Settings) -> dict[str, xr.DataArray]:
    """Each feature's value, test and pseudo-values and, with a behaviour, its optimal-phase split."""
    found: dict[str, list[Any]] = {}
    for name, text in settings.features.items():
        for part, value in _of_feature(spectra, settings, name, text).items():
            found.setdefault(part, []).append(value)
    features = {"feature": list(settings.features)}
    return {
        part: xr.DataArray(
            np.array(values),
            features,
            ("feature", "trial" if part == "pseudovalue" else "condition")[: np.ndim(values)],
        )
        for part, values in found.items()
    }


def exchanged_times(times: np.ndarray, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Equally many times of the interval and of the baseline, from the middle of each, as an exchange needs."""
    active, rest = times_within(times, settings.interval), times_within(times, settings.baseline)
    count = min(len(active), len(rest))
    return active[(len(active) - count) // 2 :][:count], rest[(len(rest) - count) // 2 :][:count]


def _of_feature(spectra: Spectra, settings: Settings, name: str, text: str) -> dict[str, Any]:
    measure, band, edges = _parsed(spectra, name, text)
    feature, times = EdgeMean(spectra, measure, band, edges), spectra.within(settings.interval)
    each = [spectra.trials_of(condition) for condition in spectra.conditions]
    found: dict[str, Any] = {
        "feature_value": [feature.over([feature.samples(time, trials) for time in times]) for trials in each],
        "pseudovalue": pseudovalues(spectra, measure, band, edges, settings.interval).values,
    }
    if settings.contrast:
        found["feature_difference"], found["feature_p_labels"] = _between_conditions(spectra, feature, settings)
    elif settings.baseline:
        changes = [_against_baseline(spectra, feature, trials, settings) for trials in each]
        found["feature_change"], found["feature_p_baseline"] = zip(*changes, strict=True)
    if "shuffle" in settings.tests or not (settings.contrast or settings.baseline):
        found["feature_p_shuffle"] = [_against_shuffling(spectra, feature, trials, settings) for trials in each]
    used = np.r_[times, exchanged_times(spectra.times, settings)[1]] if "feature_change" in found else times
    if not feature.is_valid(used):
        found = {part: np.full(np.shape(value), np.nan) for part, value in found.items()}
    if settings.behaviour:
        split = optimal_phase_split(
            spectra, band, edges, settings.behaviour, settings.interval, settings.permutations, settings.seed
        )
        found |= {f"split_{part}": float(value) for part, value in split.items()}
    return found


def _parsed(spectra: Spectra, name: str, text: str) -> tuple[str, str, list[tuple[str, str]]]:
    """The measure, the band and the edges."""
    kind = text.partition(":")[0]
    if text.count(":") < 2 or folded(kind) == MIC or is_graph_measure(kind):
        raise InputError(f"across trials, feature {name} must be a mean over edges.", "Write MEASURE:BAND:A/B.")
    regions = {
        str(region): np.flatnonzero(row).tolist()
        for region, row in zip(spectra.nodes["region"].values, spectra.nodes["in_region"].values, strict=True)
    }
    find = functools.partial(find_nodes, names=spectra.names, regions=regions)
    measure, band, nodes = (part.strip() for part in text.split(":", 2))
    row = MEASURES[known_measure(measure)]
    ends = FeatureEdges(name, nodes, row.symmetry, find, leads=row.leads).ends
    return row.name, band, [(spectra.names[first], spectra.names[second]) for first, second in ends]


def _between_conditions(spectra: Spectra, feature: EdgeMean, settings: Settings) -> tuple[float, float]:
    """The first condition less the second, without the bias of their counts, and its two-sided p."""
    labels = Relabelling(spectra, settings.contrast[0], settings.contrast[1], settings.permutations, settings.seed)
    sides = [
        labels.sides(feature.estimator, feature.bands(time, labels.trials))
        for time in spectra.within(settings.interval)
    ]

    def difference(order: np.ndarray) -> np.ndarray:
        both = (at_time(order) for at_time in sides)
        return np.mean([feature.of(first) - feature.of(second) for first, second in both], keepdims=True)

    differences = np.concatenate([difference(order) for order in (labels.observed, *labels.orders)])
    differences -= labels.bias(difference)
    return float(differences[0]), _p(np.abs(differences))


def _against_baseline(
    spectra: Spectra, feature: EdgeMean, trials: np.ndarray, settings: Settings
) -> tuple[float, float]:
    """The interval less the baseline, and its two-sided p when the two change places in random trials."""
    both = np.array(
        [[feature.samples(time, trials) for time in own] for own in exchanged_times(spectra.times, settings)]
    )
    swaps = np.random.default_rng(settings.seed).integers(2, size=(1 + settings.permutations, len(trials)))
    swaps[0] = 0

    def value(sides: np.ndarray) -> float:
        return feature.over(both[sides, :, np.arange(len(trials))].swapaxes(0, 1))

    changes = np.array([value(swap) - value(1 - swap) for swap in swaps])
    return float(changes[0]), _p(np.abs(changes))


def _against_shuffling(spectra: Spectra, feature: EdgeMean, trials: np.ndarray, settings: Settings) -> float:
    if feature.estimator.symmetry == "node":
        return np.nan
    samples = [feature.samples(time, trials) for time in spectra.within(settings.interval)]
    orders = orders_within(spectra.runs[trials], settings.permutations, settings.seed)
    shuffled = [np.mean([feature.of(feature.estimator.edges(z, z[order])) for z in samples]) for order in orders]
    return _p(strengths(np.r_[feature.over(samples), shuffled], feature.estimator.measure))


def _p(sizes: Sequence[float] | np.ndarray) -> float:
    """The share that reach the first, which is the observed one. A draw without a value counts as reaching it."""
    return np.nan if np.isnan(sizes[0]) else float(np.mean(~(np.asarray(sizes) < sizes[0] * (1 - 1e-6))))
