"""Online source projection: one matrix a band, from channels to parcels."""

from collections.abc import Sequence

import numpy as np

from syncscope.errors import InputError
from syncscope.spelling import Band
from syncscope.settings import Settings
from syncscope.sources.atlas import load_atlas
from syncscope.sources.cache import Report
from syncscope.sources.collapse import LEAST_FIDELITY, ParcelOperator, collapse
from syncscope.sources.head import LEAST_CHANNELS, Head
from syncscope.sources.heads import load_head
from syncscope.sources.inverse import SENSOR_NOISE, average_reference, inverse_operator
from syncscope.stream.chunks import Channel
from syncscope.stream.filters import BandFilter
from syncscope.stream.front_end import Signals
from syncscope.stream.linear import LinearMap, band_covariance

_ENOUGH_SAMPLES = 100
_RANK_TOLERANCE = 1e-10


class Projector:
    """Turns channels' band signals into parcels'. `operators` is empty until it is fitted."""

    def __init__(
        self, settings: Settings, channels: Sequence[Channel], filters: Sequence[BandFilter], report: Report
    ) -> None:
        assert settings.source
        self._method = settings.source
        self._filters = filters
        self._names = [channel.name for channel in channels]
        self.head = load_head(settings, channels, report)
        self.atlas = load_atlas(settings.atlas, self.head.cortex, settings.points, settings.subject)
        self.operators: dict[Band, ParcelOperator] = {}
        self.maps: dict[Band, LinearMap] = {}
        unused = [name for index, name in enumerate(self._names) if index not in self.head.picks]
        self._fixed_notices = self.atlas.notices + (
            (f"The head model has no place for {', '.join(unused)}, so they are not projected.",) if unused else ()
        )
        self.notices = self._fixed_notices
        if settings.calibration is None:
            operator = collapse(inverse_operator(self._method, self.head, None), self.head, self.atlas)
            self._install({item.band: (operator, self.head, _modelled(self.head)) for item in filters}, [])

    @property
    def least_calibration(self) -> float:
        """Seconds that give a covariance as many independent samples as it has channels."""
        narrowest = min(item.band[1] - item.band[0] for item in self._filters)
        return min(len(self.head.picks), _ENOUGH_SAMPLES) / (2 * narrowest)

    def fit(self, signals: Signals) -> None:
        fitted, dropped = {}, set()
        for item in self._filters:
            if item.band in fitted:
                continue
            good, covariance, n_samples = band_covariance(signals[item], self.head.picks)
            self._check(item, good, covariance, n_samples)
            head = self.head if good.all() else self.head.with_only(good)
            operator = collapse(inverse_operator(self._method, head, covariance), head, self.atlas)
            fitted[item.band] = operator, head, covariance
            dropped |= set(self.head.picks[~good])
        self._install(fitted, [self._names[index] for index in sorted(dropped)])

    def apply(self, signals: Signals) -> Signals:
        return {item: self.maps[item.band].apply(analytic) for item, analytic in signals.items()}

    def _check(self, item: BandFilter, good: np.ndarray, covariance: np.ndarray, n_samples: int) -> None:
        if good.sum() < LEAST_CHANNELS or n_samples / item.rate < self.least_calibration / 2:
            raise InputError(
                f"the calibration has {good.sum()} good channels for {n_samples / item.rate:.1f} s.",
                f"It needs {LEAST_CHANNELS} for {self.least_calibration:.0f} s. Fix the electrodes, or lengthen it.",
            )
        spread = np.sqrt(np.diag(covariance))
        values = np.linalg.eigvalsh(covariance / np.outer(spread, spread))
        if (rank := int(np.sum(values > _RANK_TOLERANCE * values[-1]))) < min(LEAST_CHANNELS - 1, len(values) / 2):
            raise InputError(
                f"the calibration is rank-deficient: its {len(values)} channels hold only {rank} different signals.",
                "Look for bridged or copied channels, and calibrate on data with fewer components removed.",
            )

    def _install(self, fitted: dict[Band, tuple[ParcelOperator, Head, np.ndarray]], dropped: list[str]) -> None:
        masked = np.zeros(len(self.atlas.names), bool)
        for band, (operator, head, covariance) in fitted.items():
            matrix = np.zeros((len(operator.matrix), len(self._names)))
            matrix[:, head.picks] = operator.matrix
            matrix[operator.fidelity < LEAST_FIDELITY] = np.nan
            masked |= operator.fidelity < LEAST_FIDELITY
            full = np.zeros((len(self._names),) * 2)
            full[np.ix_(head.picks, head.picks)] = covariance
            self.operators[band], self.maps[band] = operator, LinearMap(matrix, full)
        self.notices = self._fixed_notices
        if dropped:
            self.notices += (f"{', '.join(dropped)} had no signal in the calibration, and are not projected.",)
        if masked.any():
            names = np.array(self.atlas.names)[masked]
            self.notices += (
                f"{len(names)} parcels are masked in one band or more, because these sensors cannot tell them from "
                f"others (fidelity under {LEAST_FIDELITY}): {', '.join(names[:6])}{', …' if len(names) > 6 else '.'}",
            )


def _modelled(head: Head) -> np.ndarray:
    """The channels' covariance if all sources were independent, under an unknown reference."""
    gain = average_reference(head.kinds) @ head.normal_gain
    covariance = gain @ gain.T
    eeg = np.array(head.kinds) == "eeg"
    scale = np.mean(np.diag(covariance) / np.array([SENSOR_NOISE[kind] for kind in head.kinds]) ** 2)
    return covariance + np.outer(eeg, eeg) * scale * SENSOR_NOISE["eeg"] ** 2
