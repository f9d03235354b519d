"""Edges as lines: on the scalp or the cortex, and on a circle."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from syncscope.core.clean_names import clean_names
from syncscope.core.layout import Layout
from syncscope.plots.colours import Limits, add_colour_bar, checked, colour_limits, colour_scale, limits_about
from syncscope.plots.cortex import draw_cortex_from_above
from syncscope.plots.figure import FAINT, INK, styled, xy
from syncscope.plots.names import set_title, short
from syncscope.plots.scalp import draw_head
from syncscope.sources.geometry import on_circle, on_head, order_nodes

_MOST_SIGNIFICANT, _MOST_UNTESTED = 150, 60
_ALL_NAMED_ON_HEAD, _MOST_NAMED_ON_HEAD, _ALL_NAMED_ON_CIRCLE = 24, 8, 72


@dataclass(frozen=True)
class _Edges:
    """Those to draw, the weakest first."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    directed: bool
    degrees: np.ndarray
    """Of each node, counting significant edges that are not drawn."""
    scale: ScalarMappable
    label: str
    caption: str


@styled()
def draw_network(
    axes: Axes,
    layout: Layout,
    values: ArrayLike,
    *,
    limits: Limits | None = None,
    label: str = "",
    significant: ArrayLike | None = None,
    title: str = "",
    colour_bar: bool = True,
    most: int | None = None,
    chance: float | None = None,
) -> ScalarMappable:
    """Draw edges as lines on the head, seen from above, or on a circle if the nodes have no places.

    A caption says which edges are shown.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    layout : Layout
        The nodes' names and places, such as ``run.layout``.
    values : array-like, shape (n_nodes, n_nodes)
        An antisymmetric matrix is drawn by size, and any other that is not symmetric with arrows. NaN is left out.
    limits : tuple of float, optional
        The ends of the colour scale. By default, those of `colour_limits`.
    label : str, optional
        What the values are, with their unit.
    significant : array-like of bool, shape (n_nodes, n_nodes), optional
        If given, only these edges are drawn.
    title : str, optional
        Above the axes.
    colour_bar : bool, optional
        Whether to draw one beside them.
    most : int, optional
        How many of the strongest to draw: by default 150 significant edges, or up to 60 untested ones.
    chance : float, optional
        For a measure that says who leads: an arrow goes from i to j where [i, j] is above this value.

    Returns
    -------
    matplotlib.cm.ScalarMappable
        The colour scale, for a colour bar that several axes share.

    Examples
    --------
    >>> network = syncscope.load("runs/task").network("alpha")
    >>> figure, (axes,) = syncscope.plots.new_figure()
    >>> scale = syncscope.plots.draw_network(axes, network.layout, network.values, significant=network.significant)
    >>> axes.texts[-1].get_text()
    '1 significant edge'
    """
    edges = _choose(layout, values, significant, limits, label, most, chance)
    if (places := on_head(layout)) is None:
        _on_circle(axes, layout, edges)
    else:
        draw_cortex_from_above(axes, layout) if layout.space == "source" else draw_head(axes)
        _draw_lines(axes, np.stack([places[edges.rows], places[edges.columns]], axis=1), edges)
        _draw_dots(axes, places, edges.degrees)
        _name_on_head(axes, places, clean_names(layout.nodes), edges.degrees)
    return _finish(axes, edges, title, colour_bar=colour_bar)


@styled()
def draw_circle(
    axes: Axes,
    layout: Layout,
    values: ArrayLike,
    *,
    limits: Limits | None = None,
    label: str = "",
    significant: ArrayLike | None = None,
    title: str = "",
    colour_bar: bool = True,
    most: int | None = None,
    chance: float | None = None,
) -> ScalarMappable:
    """Draw edges on a circle, with the left hemisphere down its left and the front at the top.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    layout : Layout
        The nodes' names and places, such as ``run.layout``.
    values : array-like, shape (n_nodes, n_nodes)
        As for `draw_network`.
    limits : tuple of float, optional
        The ends of the colour scale. By default, those of `colour_limits`.
    label : str, optional
        What the values are, with their unit.
    significant : array-like of bool, shape (n_nodes, n_nodes), optional
        If given, only these edges are drawn.
    title : str, optional
        Above the axes.
    colour_bar : bool, optional
        Whether to draw one beside them.
    most : int, optional
        How many of the strongest to draw: by default 150 significant edges, or up to 60 untested ones.
    chance : float, optional
        For a measure that says who leads: an arrow goes from i to j where [i, j] is above this value.

    Returns
    -------
    matplotlib.cm.ScalarMappable
        The colour scale, for a colour bar that several axes share.

    Examples
    --------
    >>> network = syncscope.load("runs/task").network("alpha")
    >>> figure, (axes,) = syncscope.plots.new_figure()
    >>> scale = syncscope.plots.draw_circle(axes, network.layout, network.values, most=5)
    >>> axes.texts[-1].get_text()
    'the 5 strongest of 28 edges'
    """
    edges = _choose(layout, values, significant, limits, label, most, chance)
    _on_circle(axes, layout, edges)
    return _finish(axes, edges, title, colour_bar=colour_bar)


def _choose(
    layout: Layout,
    values: ArrayLike,
    significant: ArrayLike | None,
    limits: Limits | None,
    label: str,
    most: int | None,
    chance: float | None,
) -> _Edges:
    count = len(layout.nodes)
    cells, marks = checked(values, significant, count, count)
    filled = np.nan_to_num(cells)
    tolerance = 1e-5 * np.abs(filled).max()
    symmetric, antisymmetric = (np.abs(filled - sign * filled.T).max() <= tolerance for sign in (1, -1))
    if chance is not None:
        symmetric = antisymmetric = False
        cells = np.where(cells > chance, cells, np.nan)
        filled, marks = np.nan_to_num(cells), marks & ~np.isnan(cells)
        limits = max(limits[0], chance) if limits else chance, limits[1] if limits else limits_about(chance, cells)[1]
    elif antisymmetric and not symmetric:
        # The sign of such an edge only says which of its nodes was listed first.
        cells, label = np.abs(cells), f"|{label}|" if label else ""
        limits = limits and (max(limits[0], 0), limits[1])
    directed = not (symmetric or antisymmetric)
    wanted = filled != 0 if significant is None else marks
    rows, columns = np.nonzero(wanted if directed else np.triu(wanted | wanted.T, 1))
    total = len(rows)
    if most is None:
        most = min(_MOST_UNTESTED, max(6, 3 * count // 2)) if significant is None else _MOST_SIGNIFICANT
    kept = np.argsort(np.abs(cells[rows, columns]), kind="stable")[max(0, total - most) :]
    counted = kept if significant is None else slice(None)
    degrees = np.bincount(np.r_[rows[counted], columns[counted]], minlength=count)
    caption = f"{total or 'no'} {'significant ' * (significant is not None)}edge{'s' * (total > 1)}"
    caption = f"the {len(kept)} strongest of {caption}" if len(kept) < total else caption
    caption += ", from leader to follower" * bool(total and chance is not None)
    rows, columns = rows[kept], columns[kept]
    scale = colour_scale(cells, limits or colour_limits(cells))
    return _Edges(rows, columns, cells[rows, columns], directed, degrees, scale, label, caption)


def _finish(axes: Axes, edges: _Edges, title: str, *, colour_bar: bool) -> ScalarMappable:
    axes.text(0.5, 0, edges.caption, transform=axes.transAxes, ha="center", va="top", size=8)
    set_title(axes, title)
    if colour_bar and len(edges.values):
        add_colour_bar(axes, edges.scale, edges.label, edges.values)
    return edges.scale


def _draw_lines(axes: Axes, paths: np.ndarray, edges: _Edges) -> None:
    """Along (edges, points, 2)."""
    if not len(paths):
        return
    colours, loops = np.asarray(edges.scale.to_rgba(edges.values)), edges.rows == edges.columns
    shares = np.abs(edges.values) / (np.abs(edges.values).max() or 1)
    widths = (0.4 + 0.6 * shares) * np.clip(11 / np.sqrt(len(paths)), 0.9, 2.4)
    axes.add_collection(LineCollection(list(paths[~loops]), colors=colours[~loops], linewidths=widths[~loops]))
    if loops.any():
        axes.scatter(*xy(paths[loops, 0]), s=170, c="none", edgecolors=colours[loops], linewidths=widths[loops])
    for path, colour in zip(paths[~loops], colours[~loops], strict=True) if edges.directed else ():
        head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 3, "linewidth": 0}
        axes.annotate("", path[-1], path[max(0, len(path) - 4)], arrowprops=head, size=15, zorder=2)


def _draw_dots(axes: Axes, places: np.ndarray, degrees: np.ndarray) -> None:
    sizes = np.clip(500 / len(places), 3, 22) * (1 + 3 * degrees / max(degrees.max(), 4))
    fills = np.where(degrees, INK, FAINT).tolist()
    axes.scatter(*xy(places), s=sizes, c=fills, edgecolors="white", linewidths=0.4, zorder=3)


def _name_on_head(axes: Axes, places: np.ndarray, names: list[str], degrees: np.ndarray) -> None:
    """All of a few nodes; otherwise the best connected, where their names do not collide."""
    few = len(places) <= _ALL_NAMED_ON_HEAD
    named: list[int] = []
    for node in np.argsort(-degrees, kind="stable")[: None if few else min(_MOST_NAMED_ON_HEAD, (degrees > 0).sum())]:
        gaps = [(np.abs(places[node] - places[other]), len(names[node] + names[other])) for other in named]
        if all(up > 0.11 or across > 0.028 * letters for (across, up), letters in gaps):
            named.append(int(node))
            backing = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 0.4}
            look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 7, "bbox": backing}
            axes.annotate(short(names[node], 28), places[node], (0, 6), **look).set_in_layout(False)


def _on_circle(axes: Axes, layout: Layout, edges: _Edges) -> None:
    ordering = order_nodes(layout)
    places, count = on_circle(ordering), len(layout.nodes)
    start, end, along = places[edges.rows, None], places[edges.columns, None], np.linspace(0, 1, 25)[:, None]
    # Near neighbours are joined by a shallow arc, and far ones through the middle.
    bend = (start + end) / 2 * (0.75 - 0.35 * np.linalg.norm(start - end, axis=2, keepdims=True))
    _draw_lines(axes, (1 - along) ** 2 * start + 2 * along * (1 - along) * bend + along**2 * end, edges)
    _draw_dots(axes, places, edges.degrees)
    names = clean_names(layout.nodes)
    labels = [(names[node], places[node], edges.degrees[node] > 0) for node in range(count)]
    if count > _ALL_NAMED_ON_CIRCLE:
        wide = [group for group in ordering.groups if group[2] - group[1] > count / 70]
        groups = [(name, places[ordering.nodes[(first + stop) // 2]], True) for name, first, stop in wide]
        labels = groups if len(groups) > 2 else labels[:: -(-count // _ALL_NAMED_ON_CIRCLE)]
    size = 8 if len(labels) <= 32 else 5.5
    for name, (x, y), linked in labels:
        turn = np.degrees(np.arctan2(y, x)) + 180 * (x < 0)
        look: dict[str, Any] = {"ha": "right" if x < 0 else "left", "va": "center", "rotation_mode": "anchor"}
        axes.text(1.07 * x, 1.07 * y, short(name, 28), rotation=turn, size=size, color=INK if linked else FAINT, **look)
    half_side = min(axes.bbox.size) / 2 / axes.figure.dpi * 72
    longest = 0.5 * size * max(len(short(name, 28)) for name, _, _ in labels)
    reach = 1.1 / max(1 - longest / half_side, 0.35)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
