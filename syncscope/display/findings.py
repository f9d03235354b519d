"""What a band's network comes to, in the words that the window, the terminal and the closing summary share."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from syncscope.core.edges import edge_ends
from syncscope.core.frame import Frame
from syncscope.core.layout import Layout
from syncscope.core.network import Network, NetworkWait
from syncscope.core.pair import Pair
from syncscope.display import phrases
from syncscope.outputs.board import stands_out

Tone = Literal["found", "doubtful", "nothing", "waiting"]


@dataclass(frozen=True)
class Finding:
    headline: str
    detail: str
    tone: Tone


def finding(frame: Frame, band: str, *, skewed: bool, chosen: bool = False, ended: bool = False) -> Finding:
    """`chosen` says that the user asked for this band; otherwise it speaks for all. `ended`: no more data will come."""
    network = frame.networks[band]
    if isinstance(network, NetworkWait):
        return _waiting(frame, network, ended=ended)
    if not stands_out(network):
        others = frame.networks.values()
        everywhere = not chosen and all(isinstance(item, Network) and not stands_out(item) for item in others)
        where = f"in {', '.join(frame.networks)}" if everywhere else f"in {band}"
        headline = "No network beyond chance" if everywhere else f"No {band} network beyond chance"
        return Finding(headline, f"{where}; weak coupling, or coupling without a lag, is not ruled out", "nothing")
    edges = phrases.counted(network.n_edges, "edge") if network.n_edges else "no single edge"
    if skewed:
        return Finding(f"May be skew: {edges} in {band}", f"the amplifier can make these; {phrases.REMEDY}", "doubtful")
    detail = "lagged coupling, which volume conduction cannot make"
    if not frame.skew_checked:
        detail = f"lagged coupling; {phrases.SKEW_UNCHECKED}"
    if network.p_global > network.alpha:
        return Finding(f"Weak evidence in {band}: {edges}", detail, "doubtful")
    return Finding(f"Network in {band}: {edges}", detail, "found")


def _waiting(frame: Frame, wait: NetworkWait, *, ended: bool) -> Finding:
    if ended:
        return Finding(
            "No verdict on a network", "the run ended while calibrating" * _calibrating(frame) or wait.reason, "waiting"
        )
    if _calibrating(frame):
        return Finding(f"Calibrating {frame.calibration:.0%}", "the network is tested after that", "waiting")
    if math.isfinite(wait.seconds):
        return Finding(f"Network verdict in {max(1, math.ceil(wait.seconds))} s", wait.reason, "waiting")
    return Finding("No verdict on a network", wait.reason, "waiting")


def _calibrating(frame: Frame) -> bool:
    return frame.calibration < 1 and all(
        isinstance(item, NetworkWait) and item.reason == "calibrating" for item in frame.networks.values()
    )


def evidence_phrase(network: Network) -> str:
    return f"p = {network.p_global:.3f} from {network.seconds:.0f} s of data"


def band_phrase(band: str, network: Network | NetworkWait) -> str:
    if isinstance(network, NetworkWait):
        return f"{band} no verdict"
    return f"{band} {phrases.counted(network.n_edges, 'edge')} (p = {network.p_global:.3f})"


def error_rate_phrase(layout: Layout) -> str:
    return (
        f"The chance of a false network is {layout.alpha:g} for each band and each look, so over a run some will show."
    )


def strongest_phrase(layout: Layout, network: Network) -> str:
    """The largest significant edge; empty if there is none."""
    if not network.n_edges:
        return ""
    edge = int(np.where(network.edge_p <= network.alpha, np.abs(network.edges), -1).argmax())
    first, second = (layout.nodes[ends[edge]] for ends in edge_ends("antisymmetric", network.n_nodes))
    return f"{first} – {second} {phrases.number(abs(network.edges[edge]))}"


def pair_ends(layout: Layout, pair: Pair) -> tuple[str, str]:
    """Its parcels or, without them, the channel at which each pattern peaks."""
    first, second = pair.parcels or (f"peak at {layout.channels[np.nanargmax(np.abs(row))]}" for row in pair.patterns)
    return first, second


def pair_phrase(layout: Layout, pair: Pair) -> str:
    return (" leads " if pair.leader else " with ").join(pair_ends(layout, pair))
