"""Linear cleaning of band signals: an ICA fitted in MNE-Python, and regression on EOG channels."""

from collections.abc import Sequence

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.labels import matching_labels
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.linear import LinearMap
from syncscope.preprocessing.preprocessor import Signals


class IcaCleaner:
    """Takes out the components that the file marks as excluded."""

    def __init__(self, path: str, names: Sequence[str]) -> None:
        import mne

        try:
            ica = mne.preprocessing.read_ica(path, verbose="error")
        except Exception as error:
            raise InputError(f"{path} cannot be read as an ICA: {error}.", "Save one with mne's ICA.save.") from error
        if not len(ica.exclude):
            raise InputError(f"{path} excludes no component.", "Set ica.exclude before saving it, or drop --ica.")
        found = [matching_labels(name, names) for name in ica.ch_names]
        if absent := [name for name, rows in zip(ica.ch_names, found, strict=True) if len(rows) != 1]:
            raise InputError(
                f"{path} was fitted on channels that are not analysed: {', '.join(absent[:8])}.",
                "Fit it on the same channels as the run's.",
            )
        self._rows = [rows[0] for rows in found]
        count = len(self._rows)
        # Applying it adds the channels' means back, which the last, empty column takes out again.
        probe = mne.EvokedArray(np.eye(count, count + 1) * ica.pre_whitener_.min(), ica.info, verbose="error")
        response = ica.apply(probe, verbose="error").data
        matrix = (response[:, :-1] - response[:, -1:]) / ica.pre_whitener_.min()
        patterns = ica.pca_components_ * np.sqrt(np.maximum(ica.pca_explained_variance_, 0))[:, None]
        covariance = patterns.T @ patterns * np.outer(ica.pre_whitener_, ica.pre_whitener_)
        eeg = np.array(ica.info.get_channel_types()) == "eeg"
        if eeg.any() and eeg @ covariance @ eeg < 1e-6 * np.trace(covariance[np.ix_(eeg, eeg)]):
            # It was fitted under an average reference, and must be applied under one.
            matrix = matrix @ (np.eye(count) - np.outer(eeg, eeg) / eeg.sum())
            covariance = covariance + np.outer(eeg, eeg) * np.diag(covariance)[eeg].mean()
        self._map = LinearMap(matrix, covariance)

    def apply(self, signals: Signals) -> Signals:
        cleaned = {}
        for item, analytic in signals.items():
            own = np.ascontiguousarray(analytic[:, :, self._rows])
            cleaned[item] = analytic.copy()
            cleaned[item][:, :, self._rows] = np.where(np.isnan(own), np.nan, self._map.apply(own))
        return cleaned


class EogRegression:
    """Takes from each channel, band by band, what the last `n_eog` channels predicted of it in the calibration."""

    def __init__(self, n_eog: int) -> None:
        self._n_eog = n_eog
        self.weights: dict[BandFilter, np.ndarray] = {}

    def fit(self, signals: Signals) -> None:
        for item, analytic in signals.items():
            rows = analytic.reshape(-1, analytic.shape[2]).astype(float)
            rows = rows[~np.isnan(rows[:, -self._n_eog :]).any(axis=1)]
            if len(rows) < 2 * item.rate:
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
