"""The user's choices in the signal check, with the data that they pick out."""

from dataclasses import dataclass

import numpy as np

from syncscope.display.check.cap import Group
from syncscope.display.check.signals import Grade, Signals
from syncscope.display.check.spectra import Spectra


@dataclass(frozen=True, eq=False)
class Look:
    signals: Signals
    group: Group
    spectra: Spectra | None
    band_name: str
    band: tuple[float, float]
    selected: int | None

    @property
    def grades(self) -> list[Grade]:
        """Of the group's channels."""
        return [self.signals.grades[channel] for channel in self.group.channels]

    @property
    def usable(self) -> np.ndarray:
        return np.array([grade not in (Grade.UNUSABLE, Grade.EXCLUDED) for grade in self.grades])

    @property
    def no_spectra(self) -> str:
        """Why there are none; empty if there are."""
        return "" if self.spectra else self.signals.no_samples or "starting"
