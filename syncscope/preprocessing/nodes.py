"""From channels to the nodes of the network: cleaning, then a reference or a projection to the cortex."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from syncscope.core.errors import InputError, suggest
from syncscope.core.labels import find_label, matching_labels
from syncscope.preprocessing.channels import Selection
from syncscope.preprocessing.cleaning import EogRegression, IcaCleaner
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.preprocessor import Signals
from syncscope.preprocessing.reference import Reference
from syncscope.settings.model import Settings
from syncscope.sources.electrodes import electrode_positions
from syncscope.sources.scalp import scalp_regions

if TYPE_CHECKING:
    from syncscope.preprocessing.projection import Projector


class Nodes:
    def __init__(
        self,
        settings: Settings,
        selection: Selection,
        filters: Sequence[BandFilter],
        report: Callable[[str, float], None],
    ) -> None:
        channels = selection.brain
        self.names = tuple(channel.name for channel in channels)
        self._eog = EogRegression(len(selection.channels) - len(channels)) if settings.eog else None
        self._ica = IcaCleaner(settings.ica, self.names) if settings.ica else None
        self._reference = Reference("none" if settings.source else settings.reference, channels)
        self._calibrated = bool(settings.eog or (settings.source and settings.calibration))
        self.ready = not self._calibrated
        """False until a calibration that it needs is done."""
        self.projector: Projector | None = None
        self.regions: Mapping[str, tuple[int, ...]]
        if settings.source and any(channel.person for channel in channels):
            raise InputError(
                "source projection is for one head at a time.", "Leave --source out to couple people's sensors."
            )
        if settings.source:
            # Imported here, so that a run on sensors starts sooner.
            from syncscope.preprocessing import projection

            self.projector = projection.Projector(settings, channels, filters, report)
            atlas = self.projector.atlas
            self.names, self.regions, self.positions = atlas.names, atlas.regions, atlas.positions
        else:
            self.regions, self.positions = scalp_regions(channels), electrode_positions(channels, settings.montage)

    @property
    def notices(self) -> tuple[str, ...]:
        return self.projector.notices if self.projector else self._reference.notices

    @property
    def least_calibration(self) -> float:
        """Seconds of valid signal."""
        if not self._calibrated:
            return 0.0
        return max(2.0, self.projector.least_calibration if self.projector else 0.0)

    def fit(self, signals: Signals) -> None:
        if self._eog:
            self._eog.fit(signals)
        if self.projector and self._calibrated:
            self.projector.fit(self._clean(signals))
        self.ready = True

    def apply(self, signals: Signals) -> Signals:
        signals = self._clean(signals)
        if self.projector:
            return self.projector.apply(signals)
        return {item: self._reference.apply(analytic) for item, analytic in signals.items()}

    def find(self, text: str | Sequence[str]) -> list[int]:
        return find_nodes(text, self.names, self.regions)

    def _clean(self, signals: Signals) -> Signals:
        signals = self._eog.apply(signals) if self._eog else signals
        return self._ica.apply(signals) if self._ica else signals


def find_nodes(text: str | Sequence[str], names: Sequence[str], regions: Mapping[str, Sequence[int]]) -> list[int]:
    """The nodes of a comma list of node and region names."""
    items = ([text] if text.strip() in names else text.split(",")) if isinstance(text, str) else text
    groups = {"all": range(len(names))} | {name.casefold(): nodes for name, nodes in regions.items()}
    return list(dict.fromkeys(node for item in items for node in _find_one(item.strip(), names, groups)))


def _find_one(name: str, names: Sequence[str], regions: Mapping[str, Sequence[int]]) -> Sequence[int]:
    if matching_labels(name, names):
        return [find_label(name, names, "node")]
    if name.casefold() in regions:
        return regions[name.casefold()]
    # A parcel's name without a side means both.
    if both := [k for k, node in enumerate(names) if node.casefold()[:-2] == f"{name.casefold()}-"]:
        return both
    raise InputError(f"there is no node or region called {name!r}.", suggest(name, (*names, *regions)))
