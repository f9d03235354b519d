"""The stage that gives each frame its networks."""

import math

from syncscope.core.layout import NetworkBand
from syncscope.core.network import Network, NetworkWait
from syncscope.estimators.localisation import LeadField
from syncscope.estimators.network import NoVerdict, SlidingNetwork
from syncscope.estimators.pair_search import PairSearch
from syncscope.pipeline.description import describe
from syncscope.pipeline.network_plan import NetworkPlan
from syncscope.preprocessing.cleaning.reference import Reference
from syncscope.preprocessing.front_end import Hop
from syncscope.preprocessing.preprocessor import Preprocessor
from syncscope.settings import Settings

_CALIBRATING = NetworkWait("calibrating")


class Networks:
    def __init__(self, settings: Settings, plan: NetworkPlan, preprocessor: Preprocessor) -> None:
        nodes, sensors = preprocessor.nodes, preprocessor.selection.brain
        self._settings, self._filters, self._n_nodes = settings, plan.filters, len(nodes.names)
        self._sliding = {
            band: SlidingNetwork(self._n_nodes, item.rate, item.width, plan.horizon, settings.alpha, settings.seed)
            for band, item in plan.filters.items()
        }
        self.described = tuple(
            NetworkBand(band, item.band, self._sliding[band].block_samples / item.rate, plan.horizon)
            for band, item in plan.filters.items()
        )
        self._lead_field: LeadField | None = None
        self._reference: Reference | None = None
        if nodes.projection and plan.filters:
            # Pairs are sought at the sensors, which a source projection takes without a reference.
            self._lead_field = nodes.projection.lead_field()
            self._reference = Reference(
                "average" if sum(item.kind == "eeg" for item in sensors) > 1 else "none", sensors
            )
        self._skew, self._layout = preprocessor.skew, describe(settings, preprocessor, (), ())
        self._band = preprocessor.band
        self._latest: dict[str, Network] = {}
        self._due: dict[str, tuple[str, float]] = {}
        """For a band whose latest block gave no network: why, and the time at which it may."""

    def step(self, hop: Hop, time: float) -> dict[str, Network | NetworkWait]:
        if not self._sliding:
            return {}
        if hop.clean is None and hop.backlog is None:
            return dict.fromkeys(self._sliding, _CALIBRATING)
        for band in self.add(hop):
            self.renew(band, time)
        return {band: self._latest.get(band) or self._wait(band, time) for band in self._sliding}

    def add(self, hop: Hop) -> list[str]:
        """Take in a hop, and tell which bands it completes a block of."""
        if (clean := hop.clean or hop.backlog) is None:
            return []
        sensors = clean.nodes
        if self._reference:
            sensors = self._reference.apply({item: clean.sensors[item] for item in self._filters.values()})
        return [
            band for band, item in self._filters.items() if self._sliding[band].add(clean.nodes[item], sensors[item])
        ]

    def renew(self, band: str, time: float) -> Network | NetworkWait:
        """Test the blocks that are in the band's horizon now."""
        verdict, settings = self._sliding[band].test(), self._settings
        if isinstance(verdict, NoVerdict):
            self._latest.pop(band, None)
            self._due[band] = verdict.reason, time + verdict.seconds
            return NetworkWait(verdict.reason, verdict.seconds)
        search = PairSearch(
            verdict.cross_spectra,
            verdict.block,
            verdict.run,
            verdict.inflation,
            settings.alpha,
            settings.seed,
            self._lead_field,
        )
        if self._band.peak != self._layout.alpha_peak:
            self._layout = self._band.described(self._layout)
        caution = skew.caution if (skew := self._skew.skew) else ""
        about = band, time, verdict.seconds, verdict.p_global, verdict.draws, settings.alpha, self._n_nodes
        self._latest[band] = Network(*about, verdict.values, verdict.p, caution, search, self._layout)
        return self._latest[band]

    def _wait(self, band: str, time: float) -> NetworkWait:
        if band in self._due:
            reason, due = self._due[band]
            return NetworkWait(reason, max(due - time, 0.0) if math.isfinite(due) else math.nan)
        item, first = self._filters[band], self._sliding[band].test()
        assert isinstance(first, NoVerdict)
        return NetworkWait(first.reason, first.seconds + max(0.0, item.n_taps / item.sfreq - time))
