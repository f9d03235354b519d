"""A value for each pair of nodes, as a matrix."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from numpy.typing import ArrayLike

from syncscope.core.clean_names import clean_names
from syncscope.core.layout import Layout
from syncscope.plots.colours import Limits, add_colour_bar, checked, colour_scale, ink_on, limits_about
from syncscope.plots.figure import styled
from syncscope.plots.names import set_title, short
from syncscope.sources.geometry import Ordering, order_nodes

_MOST_LABELS = 24


@styled()
def draw_matrix(
    axes: Axes,
    layout: Layout,
    values: ArrayLike,
    *,
    limits: Limits | None = None,
    label: str = "",
    significant: ArrayLike | None = None,
    title: str = "",
    colour_bar: bool = True,
    chance: float | None = None,
) -> ScalarMappable:
    """Draw a value for each pair of nodes, ordered by hemisphere and lobe.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    layout : Layout
        The nodes' names and places, such as ``run.layout``.
    values : array-like, shape (n_nodes, n_nodes)
        NaN is grey.
    limits : tuple of float, optional
        The ends of the colour scale. By default, those of `colour_limits`.
    label : str, optional
        What the values are, with their unit.
    significant : array-like of bool, shape (n_nodes, n_nodes), optional
        These cells get a dot.
    title : str, optional
        Above the axes.
    colour_bar : bool, optional
        Whether to draw one beside them.
    chance : float, optional
        The value that colours diverge from.

    Returns
    -------
    matplotlib.cm.ScalarMappable
        The colour scale, for a colour bar that several axes share.

    Examples
    --------
    >>> network = syncscope.load("runs/task").network("alpha")
    >>> figure, (axes,) = syncscope.plots.new_figure()
    >>> scale = syncscope.plots.draw_matrix(axes, network.layout, network.values, significant=network.significant)
    >>> print(scale.get_clim()[1] > 0.7)
    True
    """
    count, ordering = len(layout.nodes), order_nodes(layout)
    cells, marks = (item[np.ix_(*[ordering.nodes] * 2)] for item in checked(values, significant, count, count))
    scale = colour_scale(cells, limits if chance is None else limits or limits_about(chance, cells), chance or 0.0)
    axes.imshow(cells, scale.cmap, interpolation="none").set_clim(*scale.get_clim())
    rows, columns = np.nonzero(marks)
    if len(rows):
        axes.scatter(columns, rows, min(5, 75 / count) ** 2, ink_on(scale, cells[marks]), linewidths=0)
    places, names = node_ticks(layout, ordering)
    size = 8 if len(names) <= 16 else 7
    axes.set_xticks(places, names, fontsize=size, rotation=90, parse_math=False)
    axes.set_yticks(places, names, fontsize=size, parse_math=False)
    for _, start, _ in ordering.groups[1:] if count > _MOST_LABELS else ():
        axes.axhline(start - 0.5, color="white", linewidth=0.5)
        axes.axvline(start - 0.5, color="white", linewidth=0.5)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    set_title(axes, title)
    if colour_bar:
        add_colour_bar(axes, scale, label, cells)
    return scale


def node_ticks(layout: Layout, ordering: Ordering) -> tuple[list[float], list[str]]:
    """Places and names along ordered nodes: of each node, or of their groups if there are many."""
    names, count = clean_names(layout.nodes), len(layout.nodes)
    ticks = [(float(place), names[node]) for place, node in enumerate(ordering.nodes)]
    if count > _MOST_LABELS:
        wide = [((start + stop - 1) / 2, name) for name, start, stop in ordering.groups if stop - start > count / 35]
        ticks = wide if len(wide) > 2 else ticks[:: -(-count // _MOST_LABELS)]
    return [place for place, _ in ticks], [short(name, 18) for _, name in ticks]
