"""From screened epochs of channels to the spectra of nodes, through the live path's cleaning and sources."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from syncscope.core.errors import InputError
from syncscope.pipeline import limits
from syncscope.preprocessing.calibration import read_calibration
from syncscope.preprocessing.channels import Selection
from syncscope.preprocessing.nodes import Nodes
from syncscope.preprocessing.preprocessor import Signals
from syncscope.settings.model import Settings
from syncscope.trials.decomposition import Bank
from syncscope.trials.spectra import Spectra

_NEAREST = 4


class Assembly:
    """Trials wait as channels until the nodes have their calibration."""

    def __init__(
        self,
        settings: Settings,
        sfreq: float,
        selection: Selection,
        input_name: str,
        report: Callable[[str, float], None],
    ) -> None:
        limits.check_input(len(selection.channels), sfreq)
        self.settings = settings
        self.bank = Bank(settings, sfreq, input_name)
        self.nodes = Nodes(settings, selection, self.bank.filters, report)
        self.dropped: Counter[str] = Counter()
        self.rows: list[Mapping[str, Any]] = []
        self._trials: list[Signals] = []
        self._projected = 0
        cells = len(self.bank.times) * len(self.bank.entries) * len(self.nodes.names) ** 2
        limits.check_result(4 * cells * len(settings.measures) * max(2, len(settings.events)))
        if isinstance(settings.calibration, Path) and not self.nodes.ready and not settings.pooled:
            self.nodes.fit(read_calibration(settings.calibration, settings, selection.channels, self.bank.filters)[0])

    def add(self, row: Mapping[str, Any], samples: np.ndarray, invalid: np.ndarray) -> None:
        self.rows.append(row)
        self._trials.append(self.bank.decompose(samples, invalid))

    def spectra(self, conditions: Sequence[str]) -> Spectra:
        """All trials so far."""
        if self.settings.pooled and not self.nodes.ready and self._trials:
            pooled = {
                item: np.concatenate([_flat(trial[item]) for trial in self._trials]) for item in self.bank.filters
            }
            self.nodes.fit(pooled)
        if not self.nodes.ready:
            raise InputError(
                "the input ended before the calibration was done.", "Give a shorter --calibration, or --pooled."
            )
        for index in range(self._projected, len(self._trials)):
            channels = self._trials[index]
            nodes = self.nodes.apply({item: _flat(values) for item, values in channels.items()})
            self._trials[index] = {
                item: (values[:, 0] + 1j * values[:, 1]).reshape(*channels[item].shape[:2], -1)
                for item, values in nodes.items()
            }
        self._projected = len(self._trials)
        projector = self.nodes.projector
        return Spectra(
            {item: np.stack([trial[item] for trial in self._trials]) for item in self.bank.filters},
            self.bank.entries,
            self.bank.times,
            tuple(conditions),
            {name: np.array([row[name] for row in self.rows]) for name in self.rows[0]},
            self._description(),
            {item: projector.mixing(item.band) for item in self.bank.filters} if projector else {},
            dict(self.dropped),
        ).without_faults()

    def _description(self) -> xr.Dataset:
        nodes, count = self.nodes, len(self.nodes.names)
        members = np.array([np.isin(np.arange(count), own) for own in nodes.regions.values()], bool).reshape(-1, count)
        about: dict[str, Any] = {
            "source": list(nodes.names),
            "target": list(nodes.names),
            "position": (("source", "axis"), nodes.positions),
            "neighbours": (("source", "target"), self._neighbours()),
            "region": np.array(list(nodes.regions), str),
            "in_region": (("region", "source"), members),
        }
        return xr.Dataset(coords=about, attrs={"space": "source" if nodes.projector else "sensor"})

    def _neighbours(self) -> np.ndarray:
        """Parcels that touch; for sensors, the nearest few."""
        count, projector = len(self.nodes.names), self.nodes.projector
        near = np.zeros((count + 1, count + 1), bool)
        if projector:
            node_of = np.full(len(projector.head.cortex.positions), count)
            for node, members in enumerate(projector.atlas.members):
                node_of[members] = node
            near[tuple(node_of[projector.head.cortex.links].T)] = True
        else:
            distances = np.linalg.norm(self.nodes.positions[:, None] - self.nodes.positions, axis=2)
            nearest = np.argsort(distances, axis=1)[:, : _NEAREST + 1]
            near[np.arange(count)[:, None], nearest] = np.isfinite(np.take_along_axis(distances, nearest, 1))
        return (near | near.T)[:count, :count] & ~np.eye(count, dtype=bool)


def _flat(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, *values.shape[2:])
