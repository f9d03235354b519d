"""The report's first section for a run: each band's network and its pairs."""

import numpy as np
from matplotlib.axes import Axes

from syncscope.core.layout import Layout, NetworkBand
from syncscope.core.network import LEADER_CAUTION, Network, most_evident
from syncscope.core.pair import Pair
from syncscope.report import figures
from syncscope.report.page import Page
from syncscope.sources.electrodes import electrode_positions
from syncscope.sources.geometry import on_head
from syncscope.storage.run import Run
from syncscope.stream.chunks import Channel

_MOST_BANDS, _MOST_PAIRS, _MOST_DRAWN_PAIRS = 5, 6, 2


def describe_networks(page: Page, run: Run) -> None:
    layout = run.layout
    if not layout.networks:
        return
    page.heading("Network")
    last = {item.band: run.network(item.band) for item in layout.networks}
    if (leading := most_evident(filter(None, last.values()))) is None:
        page.paragraph(
            "The run ended without a verdict on the network. That takes ten blocks of valid data, which is "
            f"{10 * min(item.block for item in layout.networks):.0f} s or more, and longer for a very sharp rhythm."
        )
        return
    if leading.notice:
        page.paragraph(leading.notice, caution=True)
    page.paragraph(_finding(leading))
    page.table(
        ("band", "seconds", "edges", "p of the whole", "looks with an edge"),
        [_row(run, item, last[item.band]) for item in layout.networks],
    )
    page.paragraph(
        f"The chance of any false edge is at most {layout.alpha:g} in each band and look. Looks overlap, so one "
        "chance finding can last for many of them."
    )
    others = [item for item in last.values() if item and item is not leading and item.n_edges]
    shown = [leading, *sorted(others, key=lambda item: -item.n_edges)][:_MOST_BANDS]
    for network in shown:
        _band(page, run, network)
    if any(network.pairs for network in shown):
        page.paragraph(LEADER_CAUTION)


def _finding(network: Network) -> str:
    over = f"In the last {network.seconds:.0f} s of valid data"
    if not network.n_edges and network.p_global > network.alpha:
        return f"{over}, no band has lasting lagged coupling beyond chance."
    edges = f"{network.n_edges or 'no single'} edge{'s' * (network.n_edges > 1)} beyond chance"
    cause = "Skew alone could give this." if network.notice else "Volume conduction cannot give this."
    return (
        f"{over}, the most evidence of lasting lagged coupling is in {network.band}: {edges}, and "
        f"p = {network.p_global:.2g} for the band as a whole. {cause}"
    )


def _row(run: Run, band: NetworkBand, network: Network | None) -> tuple[object, ...]:
    found = [item.n_edges > 0 for item in run.networks(band.band)]
    cells = (f"{network.seconds:.0f}", network.n_edges, network.p_global) if network else ("no verdict", "–", "–")
    return band.band, *cells, f"{sum(found)} of {len(found)}"


def _band(page: Page, run: Run, network: Network) -> None:
    page.heading(f"The {network.band} network", 3)
    if network.notice:
        page.paragraph("Skew is left in the data, so these edges and pairs may be false.", caution=True)
    figure, axes = figures.row_of_plots(3)
    figures.show_matrix(axes[0], run.layout, network.values, "lagged coherence (red: row's phase ahead)")
    figures.show_network(axes[1], run.layout, np.abs(network.values) * network.significant, "edges beyond chance")
    looks = np.array([(item.time, item.n_edges) for item in run.networks(network.band)])
    axes[2].step(*looks.T, where="post", marker=".")
    axes[2].set(xlabel="s", xlim=(0, run.times[-1]), ylim=(0, 1.1 * looks[:, 1].max() + 1))
    axes[2].set_title("edges beyond chance, at each look", fontsize=10)
    page.figure(figure, f"Matrix, edges and time course of the {network.band} network")
    if not (pairs := network.pairs):
        page.paragraph("No single pair of sources is beyond chance.")
        return
    more = f", of which the {_MOST_PAIRS} strongest are listed" * (len(pairs) > _MOST_PAIRS)
    page.paragraph(f"It holds {len(pairs)} interacting pair{'s' * (len(pairs) > 1)} of sources{more}.")
    if absent := pairs[0].left_out(run.layout.channels):
        page.paragraph(
            f"They leave out {', '.join(absent)}, for too few valid data, which can move them.", caution=True
        )
    rows = [(k, pair.p, pair.coherence, _places(run.layout, pair)) for k, pair in enumerate(pairs[:_MOST_PAIRS], 1)]
    page.table(("pair", "p", "lagged coherence, inflated by the fit", "between"), rows)
    figure, axes = figures.row_of_plots(2 * _MOST_DRAWN_PAIRS, 2.6)
    for index, own in enumerate(axes):
        own.set_axis_off()
        if index // 2 < len(pairs):
            pair = pairs[index // 2]
            name = pair.parcels[index % 2] if pair.parcels else ("one pattern", "the other")[index % 2]
            _show_pattern(own, run, pair.patterns[index % 2], f"pair {index // 2 + 1}: {name}")
    page.figure(figure, "The scalp patterns of the strongest pairs")


def _places(layout: Layout, pair: Pair) -> str:
    if pair.parcels:
        return (" leads " if pair.leader else " and ").join(pair.parcels)
    peaks = (layout.channels[int(np.nanargmax(np.abs(pattern)))] for pattern in pair.patterns)
    return "patterns that peak at {} and {}".format(*peaks)


def _show_pattern(axes: Axes, run: Run, pattern: np.ndarray, title: str) -> None:
    """A scalp map seen from above, or bars where the channels have no known places."""
    layout, names = run.layout, run.layout.channels[: len(pattern)]
    if layout.space == "source":
        positions = electrode_positions([Channel(name, "eeg") for name in names], None)
        layout = Layout(names, names, layout.sfreq, layout.hop, (), positions=positions)
    axes.set_title(title, fontsize=9)
    if (places := on_head(layout)) is None:
        axes.set_axis_on()
        axes.bar(range(len(pattern)), pattern)
        every = -(-len(names) // 12)
        axes.set_xticks(range(len(names))[::every], [name[:10] for name in names[::every]], fontsize=7, rotation=90)
        return
    assert layout.positions is not None
    figures.show_scalp(axes, places, np.where(np.isnan(layout.positions[:, 0]), np.nan, pattern))
