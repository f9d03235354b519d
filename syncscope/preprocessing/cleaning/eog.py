"""Regression on EOG channels."""

import numpy as np

from syncscope.core.errors import InputError
from syncscope.preprocessing.cleaning.stage import LEAST_CALIBRATION, Stage
from syncscope.preprocessing.filters import BandFilter, Signals


class EogRegression(Stage):
    """Takes from each channel, band by band, what the last `n_eog` channels predicted of it in the calibration.

    Those channels end here: its output is the brain's channels alone.
    """

    least_calibration = LEAST_CALIBRATION
    name = "the EOG regression"

    def __init__(self, n_eog: int) -> None:
        self._n_eog = n_eog
        self.weights: dict[BandFilter, np.ndarray] = {}

    def fit(self, signals: Signals) -> None:
        for item, analytic in signals.items():
            rows = analytic.reshape(-1, analytic.shape[2]).astype(float)
            rows = rows[~np.isnan(rows[:, -self._n_eog :]).any(axis=1)]
            if len(rows) < LEAST_CALIBRATION * item.rate:
                raise InputError(
                    "the EOG channels had no signal during the calibration.", "Fix their electrodes, or drop --eog."
                )
            eyes, weights = rows[:, -self._n_eog :], []
            for channel in rows[:, : -self._n_eog].T:
                valid = ~np.isnan(channel)
                weights.append(np.linalg.lstsq(eyes[valid], channel[valid])[0])
            self.weights[item] = np.array(weights, np.float32).T

    def apply(self, signals: Signals) -> Signals:
        """A lost EOG electrode is flagged, and its part is left in rather than losing every channel."""
        return {
            item: analytic[:, :, : -self._n_eog] - np.nan_to_num(analytic[:, :, -self._n_eog :]) @ self.weights[item]
            for item, analytic in signals.items()
        }
