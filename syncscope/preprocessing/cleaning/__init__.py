"""From the channels' band signals to the nodes': a list of stages of one shape."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from syncscope.core.blinks import Blinks
from syncscope.core.errors import InputError
from syncscope.core.units import node_units
from syncscope.preprocessing.channels import Selection
from syncscope.preprocessing.cleaning.eog import EogRegression
from syncscope.preprocessing.cleaning.ica import IcaCleaner
from syncscope.preprocessing.cleaning.laplacian import Laplacian
from syncscope.preprocessing.cleaning.reference import Reference
from syncscope.preprocessing.cleaning.ssp import Ssp, ssp_vectors
from syncscope.preprocessing.cleaning.stage import Stage
from syncscope.preprocessing.filters import BandFilter, Clean, Signals
from syncscope.preprocessing.nodes import Nodes
from syncscope.preprocessing.quality import QualityCheck
from syncscope.settings.preprocessing import PreprocessingSettings
from syncscope.sources.cache import Report
from syncscope.sources.electrodes import electrode_positions
from syncscope.sources.scalp import scalp_regions
from syncscope.stream.chunks import Metadata

if TYPE_CHECKING:
    from syncscope.preprocessing.cleaning.blinks import BlinkRemoval


class Cleaning:
    """The stages that the settings ask for, in their order."""

    def __init__(
        self,
        settings: PreprocessingSettings,
        selection: Selection,
        metadata: Metadata,
        filters: Sequence[BandFilter],
        report: Report,
    ) -> None:
        channels = selection.brain
        names = tuple(channel.name for channel in channels)
        projectors = [item for item in metadata.projectors if item.applied or not settings.ignore_ssp]
        ssp = ssp_vectors(projectors, selection.picks[: len(channels)])
        laplacian = settings.reference.strip().lower() == "laplacian"
        self.reference = Reference("none" if settings.source or laplacian else settings.reference, channels)
        self.stages: list[Stage] = []
        self._blinks: BlinkRemoval | None = None
        if "blinks" in settings.clean:
            # Imported here, because SciPy's filters would slow every start.
            from syncscope.preprocessing.cleaning import blinks

            self._blinks = blinks.BlinkRemoval(selection.channels, settings.montage)
            self.stages.append(self._blinks)
        if ssp is not None and not all(item.applied for item in projectors):
            self.stages.append(Ssp(ssp))
        if settings.eog:
            self.stages.append(EogRegression(len(selection.channels) - len(channels)))
        if settings.ica:
            self.stages.append(IcaCleaner(settings.ica, names))
        if settings.source:
            if any(channel.person for channel in channels):
                raise InputError(
                    "source projection is for one head at a time.", "Leave --source out to couple people's sensors."
                )
            # Imported here, so that a run on sensors starts sooner.
            from syncscope.preprocessing.cleaning.projection import SourceProjection

            self.stages.append(last := SourceProjection(settings, channels, filters, report, ssp, metadata.sensors))
            units = node_units((), settings.source, len(last.atlas.names))
            self.nodes = Nodes(last.atlas.names, last.atlas.regions, last.atlas.positions, units, last)
        else:
            positions = electrode_positions(channels, settings.montage)
            if laplacian:
                self.reference = Laplacian(channels, positions, settings.montage)
            self.stages.append(self.reference)
            units = node_units([channel.kind for channel in channels], None, len(names), laplacian=laplacian)
            self.nodes = Nodes(names, scalp_regions(channels), positions, units)
        self.ready = not any(stage.least_calibration for stage in self.stages)
        """False until a calibration that it needs is done."""

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(notice for stage in self.stages for notice in stage.notices)

    @property
    def blinks(self) -> tuple[Blinks, ...]:
        """Those that are taken out, person by person. It is another object after each calibration that finds some."""
        return self._blinks.found if self._blinks else ()

    def watch(self, check: QualityCheck) -> None:
        """Name the quality check of a recording that is cleaned or calibrated on. Blinks are found in its samples."""
        if self._blinks:
            self._blinks.watch(check)

    def fit(self, signals: Signals) -> Clean:
        """Learn from a calibration, and return it cleaned."""
        clean = self.apply(signals, calibrating=True)
        self.ready = True
        return clean

    def apply(self, signals: Signals, *, calibrating: bool = False) -> Clean:
        for stage in self.stages:
            if calibrating and stage.least_calibration:
                stage.fit(signals)
            sensors, signals = signals, stage.apply(signals)
        return Clean(sensors, signals)
