"""The table of nulls. Settings, thresholds, storage, the display and the report all read it."""

import math
from dataclasses import dataclass

from syncscope.core.measures import MEASURES

STOP_AT = 10
"""Drawing stops once this many surrogates have reached the observed value (Besag and Clifford, 1991)."""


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
    passes_mixing: bool = False
    """Whether volume conduction alone is significant against it."""
    by_components: bool = False
    """Whether it learns independent components in the calibration, and judges `IMAGINARY_PARTS` by their lag."""
    at_sensors: "Null | None" = None
    """What takes its place without a source projection."""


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
            at_sensors=Null(
                "mixing",
                "components:ComponentTest",
                "the larger of two surrogates in each draw: independent components of the calibration, each at a "
                "moment of its own and mixed back, and the present window paired with a past one, both drawn",
                from_history=True,
                by_components=True,
            ),
        ),
        Null("off", "", ""),
    )
}
IMAGINARY_PARTS = {"plv": "iplv", "coh": "imcoh"}
"""The measures that are the modulus of a complex mean, each with the measure that is its imaginary part."""


def most_draws(alpha: float) -> int:
    """The surrogates that a sequential test needs to reject at this level."""
    return math.ceil(STOP_AT / alpha - 1e-9) - 1


def null_in_force(name: str, source: object) -> Null:
    """The null of that name, in source space or, without a `source`, at the sensors."""
    return NULLS[name] if source else NULLS[name].at_sensors or NULLS[name]


def is_testable_under_mixing(measure: str) -> bool:
    """Whether the mixing null at the sensors holds its error rate for it."""
    return measure in IMAGINARY_PARTS or not MEASURES[measure].fooled_by_mixing


def rests_on_lag(measure: str, null: str, source: object) -> bool:
    """Whether delays between an amplifier's channels can make it significant."""
    return MEASURES[measure].lagged or (null_in_force(null, source).by_components and measure in IMAGINARY_PARTS)
