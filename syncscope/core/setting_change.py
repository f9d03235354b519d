"""A change of settings during a run."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class SettingChange:
    """A change of settings during a run.

    Attributes
    ----------
    position : int
        Every frame that ends after this sample is made with the new settings.
    time : float
        The same in seconds from the first sample.
    text : str
        What changed, in words.
    before, after : mapping
        The fields of `Settings` that differ, as they were and as they became.
    alters : bool
        Whether values that go on now mean something else, as under another reference. Adding a band alters none.
    stretches : tuple of (int, int)
        The ranges of samples that the new analysis caught up on: those of the calibration, and the latest.
    """

    position: int
    time: float
    text: str
    before: Mapping[str, Any]
    after: Mapping[str, Any]
    alters: bool
    stretches: tuple[tuple[int, int], ...] = ()


def marker_text(change: SettingChange) -> str:
    return f"settings: {change.text}"


def change_to_json(change: SettingChange) -> str:
    return json.dumps(dataclasses.asdict(change))


def change_from_json(text: str) -> SettingChange:
    fields = json.loads(text)
    return SettingChange(**fields | {"stretches": tuple(map(tuple, fields["stretches"]))})
