"""Telling the user of settings that an analysis cannot honour."""

from collections.abc import Container

from syncscope.core.measures import MEASURES
from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.options import Scope
from syncscope.settings.preprocessing import DEFAULT_CALIBRATION
from syncscope.settings.thresholds import DEFAULT_HORIZON

_ANALYSES = {
    Scope.FRAMES: "on sliding windows",
    Scope.TRIALS: "on trials",
    Scope.EPOCHS: "on epochs",
    Scope.GROUP: "on a group test",
    Scope.VALIDATION: "on a validation",
    Scope.COMPARE: "on a comparison",
}


def unused_settings(settings: Settings, scope: Scope, among: Container[str] = OPTIONS) -> tuple[str, ...]:
    """A notice for each reason why settings that were given change nothing. `scope` can join several analyses."""
    flags: dict[str, list[str]] = {}
    for name, option in OPTIONS.items():
        if name not in among or not is_given(settings, name):
            continue
        lacks = [
            next((need.lack for need in option.needs if part in need.scope and not need.is_met(settings)), "")
            for part in scope & option.scope
        ]
        if all(lacks):
            flags.setdefault(lacks[0] if lacks else _outside(scope, option.scope), []).append(f"--{option.flag}")
    return tuple(
        f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect {lack}." for lack, names in flags.items()
    )


def _outside(scope: Scope, own: Scope) -> str:
    if scope in Scope.ALL_TRIALS and Scope.GROUP in own:
        return "on the trials themselves, only on their report or a group test"
    return _ANALYSES[next(iter(scope))]


def is_given(settings: Settings, name: str) -> bool:
    """Whether a setting differs from its default, also once that is written out."""
    if name == "window":
        return any(settings.window_of(measure) != MEASURES[measure].window for measure in settings.all_measures)
    if name == "horizon":
        return settings.horizon not in (None, DEFAULT_HORIZON)
    if name == "calibration" and settings.needs_calibration:
        return settings.calibration not in (None, DEFAULT_CALIBRATION)
    return bool(getattr(settings, name) != Settings.model_fields[name].default)
