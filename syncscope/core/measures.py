"""The table of measures. Settings, estimators, thresholds, outputs and the display all read it."""

from dataclasses import dataclass
from typing import Literal

Symmetry = Literal["symmetric", "antisymmetric", "directed", "node"]


@dataclass(frozen=True)
class Measure:
    """What the rest of the program needs to know about one measure."""

    name: str
    title: str
    kernel: str
    """The running sums that it is read from. Measures of one band, window and kernel share them."""
    limits: tuple[float, float] = (0.0, 1.0)
    """The values that it can take."""
    scale: tuple[float, float] | None = (0.0, 1.0)
    """The ends of its fixed colour scale, or None where that depends on the unit."""
    symmetry: Symmetry = "symmetric"
    bands: Literal["bands", "pac", "biphase"] = "bands"
    """The setting that lists its bands."""
    window: float = 2.0
    """Default window in seconds."""
    fooled_by_mixing: str = ""
    """If one source seen at two nodes raises it: the measures to use instead."""


_SIGNED = (-1.0, 1.0)

MEASURES = {
    measure.name: measure
    for measure in (
        Measure("plv", "phase-locking value", "phase", fooled_by_mixing="iplv or wpli"),
        Measure("iplv", "imaginary phase-locking value", "phase"),
        Measure("ciplv", "corrected imaginary phase-locking value", "phase"),
        Measure("pli", "phase lag index", "lag"),
        Measure("wpli", "weighted phase lag index", "lag"),
        Measure("coh", "coherence", "cross", fooled_by_mixing="imcoh or wpli"),
        Measure("imcoh", "imaginary coherency", "cross", _SIGNED, _SIGNED, "antisymmetric"),
        Measure("aec", "envelope correlation", "envelope", _SIGNED, _SIGNED, window=10.0, fooled_by_mixing="aec_orth"),
        Measure("aec_orth", "orthogonalised envelope correlation", "orthogonal", _SIGNED, _SIGNED, window=10.0),
        Measure(
            "mi", "phase-amplitude modulation index", "modulation", (0.0, 1.0), (0.0, 0.05), "directed", "pac", 10.0
        ),
        Measure("bplv", "bi-phase-locking value", "biphase", symmetry="directed", bands="biphase"),
        Measure(
            "mutinfo", "mutual information of phases", "information", scale=(0.0, 0.5), fooled_by_mixing="iplv or wpli"
        ),
        Measure("power", "band power", "power", (0.0, float("inf")), None, "node"),
    )
}
