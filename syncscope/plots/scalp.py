"""The head from above with the nose up: its outline, and a map of values on it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Circle
from numpy.typing import ArrayLike
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from syncscope.plots.colours import ink_on
from syncscope.plots.figure import FAINT, INK, xy
from syncscope.plots.names import short

_LEAST_FOR_A_MAP = 12
_FARTHEST = 0.5
"""Head radii from an electrode, beyond which a map shows nothing."""


def draw_head(axes: Axes) -> None:
    turn = np.linspace(0, 2 * np.pi, 181)
    ear = np.linspace(-1.75, 1.75, 30)
    strokes: list[tuple[ArrayLike, ArrayLike]] = [
        (np.cos(turn), np.sin(turn)),
        ([-0.11, 0, 0.11], [0.994, 1.13, 0.994]),
    ]
    strokes += [(side * (1 + 0.07 * np.cos(ear)), 0.16 * np.sin(ear)) for side in (-1, 1)]
    for x, y in strokes:
        axes.plot(x, y, color=INK, linewidth=0.9, zorder=1.5)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.22, 1.2), aspect="equal")
    axes.set_axis_off()


def draw_scalp(
    axes: Axes, places: np.ndarray, names: list[str], values: np.ndarray, marks: np.ndarray, scale: ScalarMappable
) -> None:
    """At (channels, 2) places. Few channels get named discs, and no colour between them."""
    known = ~np.isnan(values)
    draw_head(axes)
    if not known.all():
        axes.scatter(*xy(places[~known]), s=16, c=FAINT, marker="x", linewidths=0.8, zorder=3)
    if known.sum() >= _LEAST_FOR_A_MAP:
        _draw_field(axes, places[known], values[known], scale)
        axes.scatter(*xy(places[known]), s=2.5, c=ink_on(scale, values[known]), linewidths=0, zorder=3)
    else:
        colours = scale.to_rgba(values[known])
        axes.scatter(*xy(places[known]), s=260, c=colours, edgecolors=INK, linewidths=0.5, zorder=3)
        for node in np.flatnonzero(known):
            axes.annotate(short(names[node], 12), places[node], (0, 11), textcoords="offset points", ha="center")
    if marks.any():
        size = min(28, 1400 / len(places))
        axes.scatter(*xy(places[marks]), s=size, c="white", edgecolors=INK, linewidths=0.8, zorder=4)


def _draw_field(axes: Axes, places: np.ndarray, values: np.ndarray, scale: ScalarMappable) -> None:
    reach = max(1.0, 1.04 * np.linalg.norm(places, axis=1).max())
    steps = np.linspace(-reach, reach, 160)
    points = np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)
    field = RBFInterpolator(places, values, kernel="linear", smoothing=1e-6)(points)
    # Never beyond what was measured, so that no power is negative.
    field = field.clip(values.min(), values.max()).reshape(len(steps), -1)
    near = np.clip((_FARTHEST - KDTree(places).query(points)[0]) * 40, 0, 1).reshape(field.shape)
    picture = np.asarray(scale.to_rgba(field))
    picture[..., 3] = near
    image = axes.imshow(picture, extent=(-reach, reach, -reach, reach), origin="lower", interpolation="bilinear")
    disc = Circle((0, 0), reach, transform=axes.transData)
    image.set_clip_path(disc)
    if np.ptp(values) > 1e-6 * np.abs(values).max():
        shown = np.ma.masked_where(near < 1, field)
        axes.contour(steps, steps, shown, 6, colors=INK, linewidths=0.3, alpha=0.35).set_clip_path(disc)
