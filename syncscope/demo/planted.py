"""The couplings that the demo plants, and when."""

from dataclasses import dataclass

import numpy as np

from syncscope.core.measures import MEASURES
from syncscope.settings import Settings
from syncscope.settings.measures import DEFAULT_PAIRS, bands_of
from syncscope.settings.parsing import NAMED_BANDS, Band

SFREQ = 250.0
PERIOD = 48


@dataclass(frozen=True)
class Planted:
    name: str
    measure: str
    band: str
    source: str
    target: str
    on: float
    off: float
    """Seconds into each period."""
    strength: float
    rhythm: Band | None = None
    """Hz, if it fills only a part of its band."""

    @property
    def bands(self) -> tuple[Band, ...]:
        if self.rhythm:
            return (self.rhythm,)
        setting = MEASURES[self.measure].bands
        return bands_of(setting, (NAMED_BANDS if setting == "bands" else DEFAULT_PAIRS[setting])[self.band])

    @property
    def feature(self) -> str:
        return f"{self.measure}:{self.band}:{self.source}/{self.target}"

    def is_on(self, times: np.ndarray) -> np.ndarray:
        return (self.on <= times % PERIOD) & (times % PERIOD < self.off)


# The phase coupling fills most of the network's first 20 s. It keeps clear of 13 Hz, where the beta filter would
# pass it too. Each period ends with nothing on, to show false findings.
PLANTED = (
    Planted("phase", "iplv", "alpha", "superiorparietal-lh", "rostralmiddlefrontal-rh", 2, 30, 0.33, (8.0, 11.5)),
    Planted("bi-phase", "bplv", "alpha-beta", "lateraloccipital-rh", "middletemporal-lh", 15, 31, 0.2),
    Planted("envelope", "aec_orth", "beta", "precentral-lh", "supramarginal-rh", 18, 33, 0.55),
    Planted("phase-amplitude", "mi", "theta-gamma", "rostralmiddlefrontal-lh", "superiorparietal-rh", 21, 35, 0.28),
)


def planted_features(settings: Settings) -> dict[str, str]:
    """One for each planted edge that these settings measure."""
    if not settings.source or settings.atlas != "desikan":
        return {}
    filled = settings.resolved(SFREQ)
    return {
        item.name: item.feature
        for item in PLANTED
        if item.measure in filled.measures and item.band in filled.entries(item.measure)
    }
