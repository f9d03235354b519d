"""The table of nulls. Settings, thresholds, storage, the display and the report all read it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Null:
    """What the rest of the program needs to know about one null hypothesis."""

    name: str
    test: str
    """Its `NullTest`, as `module:Class` within `thresholds`; empty for none."""
    compares_with: str
    """For a methods paragraph."""
    from_history: bool = False
    """Whether it draws surrogates from the past. Its threshold is then on the measure's own scale."""
    calibration_windows: int = 0
    """How many windows it needs in the calibration."""
    gives_change: bool = False
    """Whether it tests both directions, and single nodes too, in standard deviations from the calibration."""
    needs_source: bool = False
    passes_mixing: bool = False
    """Whether volume conduction alone is significant against it."""


NULLS = {
    null.name: null
    for null in (
        Null(
            "shift",
            "shift:ShiftTest",
            "surrogates that pair the present window with past windows, drawn sequentially",
            from_history=True,
            passes_mixing=True,
        ),
        Null(
            "baseline",
            "baseline:BaselineTest",
            "its distribution over the calibration, in both directions",
            calibration_windows=5,
            gives_change=True,
        ),
        Null(
            "mixing",
            "mixing:MixingTest",
            "surrogates of parcels from different moments, projected to the sensors and back",
            from_history=True,
            needs_source=True,
        ),
        Null("off", "", ""),
    )
}
