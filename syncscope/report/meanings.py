"""What a value means: the settings that it rests on. Values are averaged together only where those agree."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from syncscope.core.layout import Series
from syncscope.core.measures import MEASURES
from syncscope.pipeline.feature_definitions import Combination, parse_features
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.parsing import INDIVIDUAL, NETWORK, Individual, folded
from syncscope.storage.run import Run

Meaning = dict[str, str]
"""Each thing that bears on a value, by its name for the user, and how it was set."""

_GROUPS = (OPTIONS["reference"].group, OPTIONS["source"].group)
_OF_THE_INPUT = ("channels", "exclude", "labels", "montage", "sfreq", "unit", "encoding")
"""These say how one recording is read, and may have to differ for two to be alike."""


def settings_in_force(run: Run) -> Iterator[tuple[slice, Settings]]:
    """Its frames from each change of settings to the next."""
    settings, first = run.settings, 0
    for change in run.setting_changes:
        stop = int(np.searchsorted(run.times, (change.position - 0.5) / run.layout.sfreq))
        if first < stop:
            yield slice(first, stop), settings
        settings, first = settings.changed(**change.after), stop
    if first < len(run.times):
        yield slice(first, len(run.times)), settings


def steady_rows(run: Run, series: Series) -> slice:
    """The longest stretch of frames in which the series was worked out, and in one way."""
    if not run.setting_changes:
        return slice(0, len(run.times))
    stretches = []
    for meaning, alike in itertools.groupby(settings_in_force(run), lambda item: _of_series(item[1], series)):
        rows = [own for own, _ in alike]
        stretches += [slice(rows[0].start, rows[-1].stop)] if meaning else []
    return max(reversed(stretches), key=lambda own: own.stop - own.start, default=slice(0, 0))


def of_feature(settings: Settings, name: str, sfreq: float) -> Meaning:
    definitions = parse_features(settings, sfreq, "the run")
    meaning = _shared(settings) | {"--smooth": _text(settings.smooth)}
    bands: list[tuple[float, float]] = []
    windows: list[float] = []

    def spelled(name: str) -> str:
        if isinstance(item := definitions[name], Combination):
            return f"({spelled(item.first)}) {item.operator} ({spelled(item.second)})"
        measure = item.plan.measure
        bands.extend(own.band for own in item.plan.filters)
        windows.append(settings.window_of(measure.name))
        meaning.update({"--envelope": settings.envelope} if measure.of_envelopes else {})
        # The band goes by its edges, whatever it is called.
        parts = [folded(part) for part in settings.features[name].split(":") if part.strip() != item.plan.band]
        meaning.update({"--horizon": _text(settings.horizon)} if NETWORK in parts else {})
        return ":".join(parts).replace(" ", "")

    return {"definition": spelled(name), "band": _text(bands), "--window": _text(windows)} | meaning


def differences(meanings: Sequence[Meaning]) -> list[str]:
    """The names of what is not the same in all."""
    names = dict.fromkeys(name for meaning in meanings for name in meaning)
    return [name for name in names if len({meaning.get(name) for meaning in meanings}) > 1]


def _of_series(settings: Settings, series: Series) -> Meaning:
    """Empty if these settings do not have it."""
    if series.measure not in settings.measures or series.band not in (bands := settings.entries(series.measure)):
        return {}
    wavelet = MEASURES[series.measure].bands == "bands" and settings.morlet is not None
    return _shared(settings) | {
        "band": _text((bands[series.band], wavelet)),
        "--window": _text(settings.window_of(series.measure)),
    }


def _shared(settings: Settings) -> Meaning:
    names = [name for name, option in OPTIONS.items() if option.group in _GROUPS and name not in _OF_THE_INPUT]
    names = [name for name in names if name != ("reference" if settings.source else "atlas")]
    return {f"--{OPTIONS[name].flag}": _text(getattr(settings, name)) for name in (*names, "filter")}


def _text(value: Any) -> str:
    if isinstance(value, Individual):
        return INDIVIDUAL
    if isinstance(value, dict):
        return ", ".join(f"{name}={_text(item)}" for name, item in value.items()) or "off"
    if isinstance(value, tuple) and len(value) == 2 and all(isinstance(item, float) for item in value):
        return "{:g}–{:g} Hz".format(*value)
    if isinstance(value, list | tuple):
        return ", ".join(dict.fromkeys(map(_text, value))) or "off"
    if isinstance(value, bool) or value is None:
        return "on" if value else "off"
    return f"{value:g}" if isinstance(value, float) else str(value) if isinstance(value, Path) else folded(str(value))
