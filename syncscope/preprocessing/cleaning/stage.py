"""The shape of every step between the band filters and the nodes."""

from abc import ABC, abstractmethod

from syncscope.preprocessing.filters import Signals

LEAST_CALIBRATION = 2.0


class Stage(ABC):
    """A linear map of band signals, sample by sample, so that it serves a hop, a trial or a calibration alike."""

    least_calibration = 0.0
    """Seconds of valid signal that it must learn from before it can be applied; 0 if it learns nothing."""
    name = ""
    """If it learns: what to call it in a message."""

    @property
    def notices(self) -> tuple[str, ...]:
        return ()

    def restart(self) -> None:
        """A calibration begins."""
        return

    def fit(self, signals: Signals) -> None:
        """Learn from a calibration, as the earlier stages leave it. `InputError` says why it is too poor."""
        return

    @abstractmethod
    def apply(self, signals: Signals) -> Signals:
        """It leaves its input as it is. NaN marks what is invalid, going in and coming out."""
