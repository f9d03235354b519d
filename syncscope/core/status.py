"""How a run is doing, as the display and the `status` topic tell it."""

import math
from dataclasses import dataclass
from typing import Literal

State = Literal["waiting", "calibrating", "running", "stale", "offline"]


@dataclass(frozen=True)
class Status:
    """A snapshot of a run's health."""

    state: State = "waiting"
    detail: str = ""
    """A sentence for the user: what is awaited, or what went wrong."""
    input_name: str = ""
    time: float = 0.0
    """Seconds of data analysed."""
    calibration: float = 1.0
    """The share of the calibration that is done."""
    lag: float = math.nan
    """Seconds from the newest analysed sample's stamp to now; NaN if unknown."""
    load: float = math.nan
    """Seconds of computing for each second of data."""
    drops: int = 0
    """Frames that live outputs skipped because they could not keep up."""
    outputs: tuple[str, ...] = ()
    """One phrase for each output, such as the broker's state or the run folder."""
    notices: tuple[str, ...] = ()
    """What the user should know about how the input and settings were understood."""
