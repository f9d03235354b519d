"""How a run is doing, as the display and the `status` topic tell it."""

import math
from dataclasses import dataclass
from typing import Literal

State = Literal["waiting", "calibrating", "running", "stale", "offline"]


@dataclass(frozen=True)
class Status:
    """A snapshot of a run's health.

    Attributes
    ----------
    state : {"waiting", "calibrating", "running", "stale", "offline"}
        A run waits for its first samples, is stale while no more come, and is offline once it has ended.
    detail : str
        A sentence for the user: what is awaited, or what went wrong.
    input_name : str
        The stream or the recording.
    time : float
        Seconds of data analysed.
    calibration : float
        The share of the calibration that is done, from 0 to 1.
    lag : float
        Seconds from the newest analysed sample's timestamp to now; NaN if unknown.
    load : float
        Seconds of computing for each second of data.
    drops : int
        Frames that live outputs skipped because they could not keep up.
    outputs : tuple of str
        One phrase for each output, such as the broker's state or the run folder.
    notices : tuple of str
        What the user should know about how the input and settings were understood.
    """

    state: State = "waiting"
    detail: str = ""
    input_name: str = ""
    time: float = 0.0
    calibration: float = 1.0
    lag: float = math.nan
    load: float = math.nan
    drops: int = 0
    outputs: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()
