"""A change of settings during a run."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class SettingChange:
    """Every frame that ends after sample `position` is made with the new settings."""

    position: int
    time: float
    """The same in seconds."""
    text: str
    """What changed, in words."""
    before: Mapping[str, Any]
    after: Mapping[str, Any]
    """The fields of `Settings` that differ, as they were and as they became."""
    alters: bool
    """Whether values that go on now mean something else, as under another reference. Adding a band alters none."""
    stretches: tuple[tuple[int, int], ...] = ()
    """The samples that the new analysis caught up on: those of the calibration, and the latest."""


def marker_text(change: SettingChange) -> str:
    return f"settings: {change.text}"


def change_to_json(change: SettingChange) -> str:
    return json.dumps(dataclasses.asdict(change))


def change_from_json(text: str) -> SettingChange:
    fields = json.loads(text)
    return SettingChange(**fields | {"stretches": tuple(map(tuple, fields["stretches"]))})
