"""Figures. Each `draw_…` function fills one matplotlib axes."""

from syncscope.plots.colours import colour_limits
from syncscope.plots.courses import draw_bands, draw_course
from syncscope.plots.figure import new_figure
from syncscope.plots.matrix import draw_matrix
from syncscope.plots.networks import draw_circle, draw_network
from syncscope.plots.nodes import draw_nodes

__all__ = [
    "colour_limits",
    "draw_bands",
    "draw_circle",
    "draw_course",
    "draw_matrix",
    "draw_network",
    "draw_nodes",
    "new_figure",
]
