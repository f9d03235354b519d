"""From the two sides' values to the variables of `compare.nc`."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from syncscope.comparison.recording import FEATURES, Values
from syncscope.core.edges import edge_ends, to_matrix
from syncscope.core.layout import Layout, Series
from syncscope.core.measures import MEASURES
from syncscope.settings import Settings
from syncscope.thresholds.two_conditions import (
    Design,
    Outcome,
    corrected_over_series,
    effect_size,
    mean_of_valid,
    permutation_test,
    tested_values,
)

_MOST_CLUSTERS = 10
_SIGNED = ("a", "b", "difference", "t", "effect")
Parts = dict[str, np.ndarray]


def tested_dataset(a: Values, b: Values, design: Design, layout: Layout, settings: Settings) -> xr.Dataset:
    bands = list(dict.fromkeys(series.band for series in layout.series))
    outcomes = {series.key: _test(series, a, b, design, layout, settings) for series in layout.series}
    overall: dict[tuple[str, str], float] = {}
    for of_nodes in (False, True):
        if keys := [series.key for series in layout.series if (series.symmetry == "node") == of_nodes]:
            overall |= zip(keys, corrected_over_series([outcomes[key] for key in keys]).tolist(), strict=True)
    variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    for series in layout.series:
        key, outcome = series.key, outcomes[series.key]
        own = _of_edges(series, a[key], b[key], outcome, design, layout) | _of_whole(
            series, a[key], b[key], design, layout
        )
        own |= {"p_global": ((), np.array(outcome.p_global)), "p_overall": ((), np.array(overall[key]))}
        for part, (dims, values) in own.items():
            blank = ("band", *dims), np.full((len(bands), *values.shape), np.nan, values.dtype)
            variables.setdefault(f"{series.measure}_{part}", blank)[1][bands.index(series.band)] = values
    nodes = list(layout.nodes)
    coords = {"band": bands, "source": nodes, "target": nodes, "number": np.arange(1, _MOST_CLUSTERS + 1)}
    if FEATURES in a:
        coords["feature"] = [feature.name for feature in layout.features]
        variables |= _of_features(a[FEATURES], b[FEATURES], design, layout, settings.features)
    return xr.Dataset(variables, coords)


def _test(series: Series, a: Values, b: Values, design: Design, layout: Layout, settings: Settings) -> Outcome:
    ends = None if series.symmetry == "node" else edge_ends(series.symmetry, len(layout.nodes))
    first, second = (tested_values(series.measure, side[series.key]) for side in (a, b))
    return permutation_test(first, second, design, ends, settings.cluster_alpha)


def _estimates(a: np.ndarray, b: np.ndarray, tested: Sequence[np.ndarray], design: Design, alpha: float) -> Parts:
    if design.units == "paired":
        a, b = a + 0 * b, b + 0 * a
    means = mean_of_valid(a), mean_of_valid(b)
    effect, low, high = effect_size(tested[0], tested[1], design.units, alpha)
    sizes = {"effect": effect, "effect_low": low, "effect_high": high}
    return {"a": means[0], "b": means[1], "difference": means[0] - means[1], **sizes}


def _of_edges(
    series: Series, a: np.ndarray, b: np.ndarray, outcome: Outcome, design: Design, layout: Layout
) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    tested = [tested_values(series.measure, side) for side in (a, b)]
    parts = _estimates(a, b, tested, design, layout.alpha) | {"t": outcome.t, "p": outcome.p}
    if MEASURES[series.measure].normalised_by == "log":
        parts["decibels"] = (
            10 / np.log(10) * _estimates(tested[0], tested[1], tested, design, layout.alpha)["difference"]
        )
    if series.symmetry == "node":
        return {name: (("source",), values) for name, values in parts.items()}
    parts["cluster"] = np.where(np.isnan(outcome.t), np.nan, outcome.cluster)
    count = len(layout.nodes)
    matrices = {
        name: to_matrix(values, series.symmetry, count, signed=name in _SIGNED) for name, values in parts.items()
    }
    if series.symmetry == "antisymmetric":
        lower, (low, high) = np.tri(count, dtype=bool), (matrices[f"effect_{end}"] for end in ("low", "high"))
        matrices |= {"effect_low": np.where(lower, -high, low), "effect_high": np.where(lower, -low, high)}
    listed = np.full((2, _MOST_CLUSTERS), np.nan)
    shown = min(len(outcome.cluster_p), _MOST_CLUSTERS)
    listed[:, :shown] = outcome.cluster_p[:shown], np.bincount(outcome.cluster)[1 : shown + 1]
    found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {
        name: (("source", "target"), values) for name, values in matrices.items()
    }
    return found | {"cluster_p": (("number",), listed[0]), "cluster_size": (("number",), listed[1])}


def _of_whole(
    series: Series, a: np.ndarray, b: np.ndarray, design: Design, layout: Layout
) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """The mean over edges, for each unit and for each side."""
    both = np.vstack([a, b]).astype(float)
    if series.symmetry == "antisymmetric":
        # The nodes' order gives an edge its sign, so each counts in the direction that it has over both sides.
        both = both * np.sign(mean_of_valid(both))
    if is_logged := MEASURES[series.measure].normalised_by == "log":
        both = tested_values(series.measure, both)
    # Centred first, so that a unit which lacks some edges is not moved by that.
    centres = mean_of_valid(both)
    tested = np.split((mean_of_valid((both - centres).T) + mean_of_valid(centres))[:, None], [len(a)])
    units = [np.exp(side) if is_logged else side for side in tested]
    parts = _estimates(tested[0], tested[1], tested, design, layout.alpha)
    if is_logged:
        first, second = np.exp(parts["a"]), np.exp(parts["b"])
        parts |= {"a": first, "b": second, "difference": first - second, "decibels": 10 * np.log10(first / second)}
    found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {f"mean_{name}": ((), own[0]) for name, own in parts.items()}
    return found | {f"units_{side}": ((f"unit_{side}",), own[:, 0]) for side, own in zip("ab", units, strict=True)}


def _of_features(
    a: np.ndarray, b: np.ndarray, design: Design, layout: Layout, definitions: Mapping[str, str]
) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    measures = [text.partition(":")[0].strip().lower() for text in definitions.values()]
    tested = [
        np.stack(
            [tested_values(name, own) if name in MEASURES else own for name, own in zip(measures, side.T, strict=True)],
            axis=1,
        )
        for side in (a, b)
    ]
    outcome = permutation_test(tested[0], tested[1], design)
    parts = _estimates(a, b, tested, design, layout.alpha) | {"t": outcome.t, "p": outcome.p}
    found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {
        f"feature_{name}": (("feature",), values) for name, values in parts.items()
    }
    return found | {"feature_units_a": (("feature", "unit_a"), a.T), "feature_units_b": (("feature", "unit_b"), b.T)}
