"""Which bands get a network, through which filters, and over what horizon."""

import math
from collections.abc import Sequence

from syncscope.core.errors import InputError
from syncscope.core.limits import MOST_BYTES, size_text
from syncscope.estimators.network import block_samples, blocks_within, least_horizon, network_bytes
from syncscope.pipeline.plan import Plan, make_plan
from syncscope.preprocessing.filters import BandFilter
from syncscope.settings import Settings
from syncscope.settings.thresholds import DEFAULT_HORIZON

_MOST_NETWORK_BYTES = MOST_BYTES / 2
_NOTABLE_BYTES_AN_HOUR = 1e9
_LONGEST_WAIT = 1.5
"""Seconds from the end of a block to its test. It is less than the shortest block, so no block goes untested."""
_SAMPLES_AS_A_BLOCK = 18
"""Measuring so many samples of a new block takes as long as testing one block of the horizon."""
_LAGS_A_HOP = 4_000_000
"""So many edges times blocks take about 10 ms to test, which is not worth spreading."""


class NetworkPlan:
    """What cannot work is refused if the user chose the horizon, and under the default is left out with a notice."""

    def __init__(self, settings: Settings, series: Sequence[Plan], sfreq: float, input_name: str) -> None:
        self.horizon = settings.horizon if isinstance(settings.horizon, float) else None
        """None for the whole recording."""
        self.filters: dict[str, BandFilter] = {}
        self.notices: list[str] = []
        self._is_default = self.horizon == DEFAULT_HORIZON
        if not settings.has_network:
            return
        for plan in series:
            if plan.measure.bands == "bands":
                self.filters.setdefault(plan.band, plan.filters[0])
        if not self.filters and not self._is_default:
            plain = settings.changed(window=10)
            self.filters = {
                band: make_plan(plain, sfreq, input_name, ("iplv",), band).filters[0] for band in plain.entries("iplv")
            }
        needs = {band: least_horizon(item.width, settings.alpha) for band, item in self.filters.items()}
        if short := [band for band, needed in needs.items() if needed > (self.horizon or math.inf) + 1e-9]:
            needed = math.ceil(max(needs[band] for band in short))
            self._leave_out(
                short,
                f"a horizon of {self.horizon:g} s is too short for the network of {', '.join(short)}, "
                f"which needs {needed} s.",
                f"Give --horizon {needed} or more, or a wider band.",
            )

    def check_size(self, n_channels: int, n_nodes: int) -> None:
        if self.filters and n_nodes < 2:
            self._leave_out([*self.filters], "a network needs two nodes, and there is one.", "Choose more channels.")
        if (memory := self.memory(n_channels, n_nodes, self.horizon or DEFAULT_HORIZON)) > _MOST_NETWORK_BYTES:
            self._leave_out(
                [*self.filters],
                f"the networks would take {size_text(memory)} of memory, over their {size_text(_MOST_NETWORK_BYTES)}.",
                "Use a shorter --horizon, or fewer bands or nodes.",
            )
        if self.horizon is None and (hourly := self.memory(n_channels, n_nodes, 3600)) > _NOTABLE_BYTES_AN_HOUR:
            self.notices.append(f"Under --horizon all, the networks take {size_text(hourly)} of memory an hour.")

    def memory(self, n_channels: int, n_nodes: int, horizon: float) -> int:
        """The most bytes that the networks take: what all of them hold, and the working copy of one test."""
        held = sum(network_bytes(n_nodes, n_channels, item.rate, item.width, horizon) for item in self.filters.values())
        blocks = (blocks_within(horizon, item.rate, item.width) for item in self.filters.values())
        return held + 4 * math.comb(n_nodes, 2) * max(blocks, default=0)

    def shares_of_a_hop(self, n_nodes: int, hop: float) -> dict[str, float]:
        """Each band's test, as a share of the work that a hop of so many seconds may take on.

        They follow from the sizes alone, never from a clock. An endless horizon is for recordings, and has no limit.
        """
        if self.horizon is None or not self.filters:
            return dict.fromkeys(self.filters, 0.0)
        work = {
            band: blocks_within(self.horizon, item.rate, item.width)
            + block_samples(item.rate, item.width) / _SAMPLES_AS_A_BLOCK
            for band, item in self.filters.items()
        }
        n_hops = max(1, math.floor(_LONGEST_WAIT / hop + 1e-9))
        allowed = max(sum(work.values()) / n_hops, _LAGS_A_HOP / math.comb(n_nodes, 2))
        return {band: own / allowed for band, own in work.items()}

    def _leave_out(self, bands: Sequence[str], cause: str, remedy: str) -> None:
        if not self._is_default:
            raise InputError(cause, remedy)
        self.notices.append(f"No network: {cause} {remedy}")
        self.filters = {band: item for band, item in self.filters.items() if band not in bands}
