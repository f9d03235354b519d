"""The report's kinds of plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator

from syncscope.core.layout import Layout
from syncscope.sources.geometry import on_circle, on_head, order_nodes

_MOST_LABELS = 24
_MOST_EDGES = 60
_LEAST_FOR_A_MAP = 12


def row_of_plots(count: int, height: float = 3.5) -> tuple[Figure, Any]:
    figure = Figure(figsize=(min(10.8, 4.4 * count + 1), height) if count > 1 else (10.8, height), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False)[0]


def show_image(
    axes: Axes, values: np.ndarray, title: str, extent: tuple[float, float, float, float] | None = None
) -> None:
    """Diverging if there are negative values; grey where there are none."""
    top = float(np.fmax.reduce(np.abs(values), axis=None, initial=0)) or 1.0
    signed = bool((values < 0).any())
    colours = colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad="#c5ccd6")
    shape: dict[str, Any] = {"extent": extent, "aspect": "auto", "origin": "lower"} if extent else {}
    image = axes.imshow(values, colours, vmin=-top if signed else 0, vmax=top, interpolation="nearest", **shape)
    axes.figure.colorbar(image, ax=axes, shrink=0.75)
    axes.set_title(_short(title, 44), fontsize=10)


def show_matrix(axes: Axes, layout: Layout, values: np.ndarray, title: str) -> None:
    ordering = order_nodes(layout)
    ticks: list[tuple[float, str]] = [
        (place, _short(layout.nodes[node], 18)) for place, node in enumerate(ordering.nodes)
    ]
    if len(ticks) > _MOST_LABELS:
        wide = [
            ((start + stop - 1) / 2, name) for name, start, stop in ordering.groups if stop - start > len(ticks) / 35
        ]
        ticks = wide or ticks[:: -(-len(ticks) // _MOST_LABELS)]
    places, names = zip(*ticks, strict=True)
    if values.ndim == 1:
        axes.bar(range(len(values)), values[ordering.nodes])
        axes.set_title(_short(title, 44), fontsize=10)
    else:
        show_image(axes, values[np.ix_(ordering.nodes, ordering.nodes)], title)
        axes.set_yticks(places, names, fontsize=7)
    axes.set_xticks(places, names, fontsize=7, rotation=90)


def show_network(axes: Axes, layout: Layout, weights: np.ndarray, title: str) -> None:
    """The heaviest edges, red if positive and blue if negative, seen from above with the nose up."""
    head = on_head(layout)
    places = on_circle(order_nodes(layout)) if head is None else head
    weights = np.nan_to_num(weights) * (1 - np.eye(len(weights)))
    weights = np.triu(weights) if np.allclose(np.abs(weights), np.abs(weights.T)) else weights
    order = np.argsort(np.abs(weights), axis=None)[-_MOST_EDGES:]
    rows, columns = np.unravel_index(order[weights.ravel()[order] != 0], weights.shape)
    shares = np.abs(weights[rows, columns]) / (np.abs(weights).max() or 1)
    colours = np.where(weights[rows, columns] > 0, "#c4401a", "#0a62c9")
    axes.add_collection(
        LineCollection(
            list(np.stack([places[rows], places[columns]], axis=1)),
            colors=list(colours),
            linewidths=0.3 + 1.5 * shares,
            alpha=0.7,
        )
    )
    degrees = np.bincount(np.r_[rows, columns], minlength=len(places))
    sizes, fills = 8 + 50 * degrees / max(degrees.max(), 1), np.where(degrees, "#161a20", "#a9adb5").tolist()
    axes.scatter(places[:, 0], places[:, 1], s=sizes, c=fills, zorder=3)
    named: list[int] = []
    for node in np.argsort(-degrees, kind="stable")[: 5 if len(places) > 12 else 12]:
        if (degrees[node] or len(places) <= 12) and all(
            abs(places[node, 1] - places[other, 1]) > 0.12 or len(places) <= 12 for other in named
        ):
            named.append(node)
            backing = {"facecolor": "white", "alpha": 0.75, "edgecolor": "none", "pad": 0.5}
            axes.annotate(
                _short(layout.nodes[node], 24),
                places[node],
                (0, 6),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                bbox=backing,
            )
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    axes.set_axis_off()
    axes.set_title(title if len(rows) else f"{title}: none", fontsize=10)


def show_scalp(axes: Axes, places: np.ndarray, values: np.ndarray) -> None:
    """Values from -1 to 1 at (channels, 2) places, with the nose up. Few channels get dots, and no colour between."""
    known = np.isfinite(values)
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
    smooth = known.sum() >= _LEAST_FOR_A_MAP
    if smooth:
        reach, grid = 1.08 * np.linalg.norm(places[known], axis=1).max(), np.linspace(-1, 1, 200)
        points = reach * np.stack(np.meshgrid(grid, grid), axis=2)
        field = RBFInterpolator(places[known], values[known], kernel="linear", smoothing=1e-6)(points.reshape(-1, 2))
        field = np.where(np.linalg.norm(points, axis=2) < reach, field.reshape(200, 200), np.nan)
        axes.imshow(field, extent=(-reach, reach, -reach, reach), origin="lower", **style)
    x, y = places[known].T
    axes.scatter(x, y, s=4 if smooth else 120, c=values[known], edgecolors="#161a20", linewidths=0.4, **style)
    turn = np.linspace(0, 2 * np.pi, 100)
    axes.plot(np.r_[np.cos(turn), np.nan, -0.1, 0, 0.1], np.r_[np.sin(turn), np.nan, 1, 1.14, 1], "#58616e", lw=1)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")


def show_courses(axes: Axes, times: np.ndarray, courses: dict[str, np.ndarray], title: str) -> None:
    lines = [axes.plot(times, course, linewidth=1.2)[0] for course in courses.values()]
    axes.legend(lines, [_short(name, 30) for name in courses], fontsize=8, loc="best")
    axes.set_title(_short(title, 60), fontsize=10)
    axes.set_xlabel("s")


def show_over_bands(axes: Axes, times: np.ndarray, bands: Sequence[str], values: np.ndarray, title: str) -> None:
    """(bands, times) as an image."""
    half = (times[1] - times[0]) / 2 if len(times) > 1 else 0.05
    show_image(axes, values, title, (times[0] - half, times[-1] + half, -0.5, len(bands) - 0.5))
    every = -(-len(bands) // 14)
    axes.set_yticks(range(len(bands))[::every], [_short(band, 16) for band in bands[::every]], fontsize=8)
    axes.set_xlabel("s")


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
