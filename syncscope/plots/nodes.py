"""A value for each node: on the scalp, on the cortex, or as bars where places are unknown."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from numpy.typing import ArrayLike

from syncscope.core.clean_names import clean_names
from syncscope.core.layout import Layout
from syncscope.plots.colours import Limits, add_colour_bar, checked, colour_scale
from syncscope.plots.cortex import draw_parcels
from syncscope.plots.figure import INK, styled
from syncscope.plots.matrix import node_ticks
from syncscope.plots.names import set_title, wrapped
from syncscope.plots.scalp import draw_scalp
from syncscope.sources.geometry import on_head, order_nodes


@styled()
def draw_nodes(
    axes: Axes,
    layout: Layout,
    values: ArrayLike,
    *,
    limits: Limits | None = None,
    label: str = "",
    significant: ArrayLike | None = None,
    title: str = "",
    colour_bar: bool = True,
) -> ScalarMappable:
    """Draw a value for each node: on the scalp, on the cortex, or as bars if the nodes have no places.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    layout : Layout
        The nodes' names and places, such as ``run.layout``.
    values : array-like, shape (n_nodes,)
        A node with NaN is a cross, or a grey parcel.
    limits : tuple of float, optional
        The ends of the colour scale. By default, those of `colour_limits`.
    label : str, optional
        What the values are, with their unit.
    significant : array-like of bool, shape (n_nodes,), optional
        These nodes get a white dot.
    title : str, optional
        Above the axes.
    colour_bar : bool, optional
        Whether to draw one beside them.

    Returns
    -------
    matplotlib.cm.ScalarMappable
        The colour scale, for a colour bar that several axes share.

    Examples
    --------
    >>> network = syncscope.load("runs/task").network("alpha")
    >>> figure, (axes,) = syncscope.plots.new_figure()
    >>> scale = syncscope.plots.draw_nodes(axes, network.layout, network.significant.sum(axis=0), label="Edges")
    >>> print(*scale.get_clim())
    0.0 1.0
    """
    numbers, marks = checked(values, significant, len(layout.nodes))
    scale, places = colour_scale(numbers, limits), on_head(layout)
    set_title(axes, title)
    if places is None or layout.positions is None:
        _draw_bars(axes, layout, numbers, marks, scale)
        axes.set_ylabel(wrapped(label, 32), parse_math=False)
        if limits is not None:
            axes.set_ylim(limits)
        return scale
    if layout.space == "source":
        draw_parcels(axes, layout, numbers, marks, scale)
    else:
        placed, names = np.isfinite(layout.positions[:, 0]), np.array(clean_names(layout.nodes))
        draw_scalp(axes, places[placed], names[placed].tolist(), numbers[placed], marks[placed], scale)
        if len(rest := np.flatnonzero(~placed & ~np.isnan(numbers))):
            listed = ", ".join(f"{names[node]} {numbers[node]:.3g}{'*' * int(marks[node])}" for node in rest)
            axes.text(0, -1.17, wrapped(f"No known place: {listed}", 50), ha="center", va="top", size=7)
    if colour_bar:
        add_colour_bar(axes, scale, label, numbers)
    return scale


def _draw_bars(axes: Axes, layout: Layout, values: np.ndarray, marks: np.ndarray, scale: ScalarMappable) -> None:
    ordering = order_nodes(layout)
    values, marks = values[ordering.nodes], marks[ordering.nodes]
    axes.bar(range(len(values)), values, color=scale.to_rgba(values), edgecolor=INK, linewidth=0.3)
    if marks.any():
        axes.scatter(np.flatnonzero(marks), values[marks], 20, "white", edgecolors=INK, zorder=3, clip_on=False)
    axes.set_xticks(*node_ticks(layout, ordering), fontsize=7, rotation=90, parse_math=False)
    axes.set_xlim(-0.7, len(values) - 0.3)
    axes.spines[["top", "right"]].set_visible(False)
