"""Everything that the settings ask to have computed, worked out and checked before anything large is made."""

from syncscope.core.errors import InputError
from syncscope.core.limits import MOST_BYTES, size_text
from syncscope.core.measures import MEASURES
from syncscope.core.nulls import NULLS
from syncscope.pipeline.feature_definitions import EdgeMean, parse_features
from syncscope.pipeline.network_plan import NetworkPlan
from syncscope.pipeline.plan import Plan, bias_notices, make_plans, side_band_notices
from syncscope.pipeline.scans import ScanTrack
from syncscope.preprocessing.channels import Selection
from syncscope.preprocessing.nodes import Nodes
from syncscope.settings import Settings
from syncscope.settings.notices import unused_settings
from syncscope.settings.options import Scope
from syncscope.settings.preprocessing import DEFAULT_CALIBRATION
from syncscope.thresholds.history import history_span
from syncscope.thresholds.sequential import pool_size

LONGEST_WINDOW = 3600.0
MOST_EDGES = 50_000_000


class AnalysisPlan:
    def __init__(self, settings: Settings, sfreq: float, input_name: str) -> None:
        self._settings = settings
        self.series = make_plans(settings, sfreq, input_name)
        self.features = parse_features(settings, sfreq, input_name)
        self.scans = [ScanTrack(text, settings, sfreq, input_name) for text in settings.scans]
        self._windows = self.series + [item.plan for item in self.features.values() if isinstance(item, EdgeMean)]
        self.network = NetworkPlan(settings, self.series, sfreq, input_name)
        needed = [plan.filters for plan in self._windows] + [scan.filters for scan in self.scans]
        needed.append(tuple(self.network.filters.values()))
        self.filters = tuple(dict.fromkeys(item for group in needed for item in group))
        self.settling_seconds = max(plan.settling_seconds for plan in self._windows)
        scope = Scope.FRAMES | Scope.LIVE_TRIALS if settings.events else Scope.FRAMES
        self._notices = (*unused_settings(settings, scope), *side_band_notices(settings), *bias_notices(self._windows))

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self._notices, *self.network.notices)

    def check_size(self, selection: Selection, nodes: Nodes) -> None:
        settings, n_nodes = self._settings, len(nodes.names)
        if n_nodes < 2 and (paired := [name for name in settings.measures if "symmetric" in MEASURES[name].symmetry]):
            raise InputError(
                f"{paired[0]} joins two nodes, and there is only {nodes.names[0]}.",
                "Choose more channels, or a measure that works on one: --measure mi, bplv or power.",
            )
        self.network.check_size(len(selection.channels), n_nodes)
        n_rows = len(nodes.find(settings.seeds)) or n_nodes
        sizes = [self._size(plan, len(selection.channels), n_nodes, n_rows) for plan in self.series]
        sizes += [self._size(plan, len(selection.channels), 1, 1) for plan in self._windows[len(self.series) :]]
        memory, edges = map(sum, zip(*sizes, strict=True))
        longest = max(max(plan.seconds for plan in self._windows), settings.hop)
        if memory > MOST_BYTES or edges > MOST_EDGES or longest > LONGEST_WINDOW:
            raise InputError(
                f"these settings would take about {size_text(memory)} of memory, for {edges:,} edges a frame and "
                f"windows of up to {longest:g} s. The limits are {size_text(MOST_BYTES)}, {MOST_EDGES:,} edges and "
                f"{LONGEST_WINDOW:g} s.",
                "Shorten --window, --history or --calibration, widen narrow bands, or use fewer bands or --seeds.",
            )

    def _size(self, plan: Plan, n_channels: int, n_nodes: int, n_rows: int) -> tuple[float, int]:
        """The bytes and the edges of one sliding window."""
        settings, measure = self._settings, plan.measure
        cells = n_rows * (1 if measure.symmetry == "node" else n_nodes)
        edges = cells // (2 if "symmetric" in measure.symmetry else 1) * len(plan.measures)
        drawn = NULLS[settings.null].from_history and plan.is_tested(settings)
        samples = 6 * plan.length + history_span(settings, plan.length, plan.rate) if drawn else 3 * plan.length
        memory: float = samples * 16 * max(n_nodes, 8) + cells * measure.bytes_a_cell * (1 + drawn)
        memory += edges * 4 * (pool_size(settings) + 10 if drawn else 2)
        if isinstance(settings.calibration, float):
            memory += settings.calibration * plan.rate * 16 * len(plan.filters) * n_channels
        if settings.has_network:
            # What has changed is told from the calibration and about as much of the horizon.
            memory += 2 * DEFAULT_CALIBRATION * plan.rate * 4 * len(plan.filters) * n_nodes
        return memory, edges
