"""Reading back what a figure shows."""

import io
from xml.etree import ElementTree

from matplotlib.collections import LineCollection, PathCollection


def svg_texts(content):
    return [
        "".join(item.itertext()) for item in ElementTree.fromstring(content).iter("{http://www.w3.org/2000/svg}text")
    ]


def texts_of(figure):
    figure.savefig(saved := io.BytesIO(), format="svg", dpi=30)
    return svg_texts(saved.getvalue())


def lines_of(axes):
    """The points along each edge."""
    return [line for item in axes.collections if isinstance(item, LineCollection) for line in item.get_segments()]


def dots_of(axes):
    """The places and values of each set of dots."""
    return [item.get_offsets().data for item in axes.collections if isinstance(item, PathCollection)]


def colour_bar_of(axes):
    """Its label and its limits."""
    (bar,) = axes.child_axes
    return bar.get_ylabel(), bar.get_ylim()


def colour_at(axes, place):
    """The red, green and blue, from 0 to 1, of the image that covers this place."""
    for image in axes.images:
        (left, right, low, high), pixels = image.get_extent(), image.get_array()
        if left < place[0] < right and low < place[1] < high:
            row = int((place[1] - low) / (high - low) * pixels.shape[0])
            column = int((place[0] - left) / (right - left) * pixels.shape[1])
            return pixels[row, column, :3] / (255 if pixels.dtype == "uint8" else 1)
    raise AssertionError(f"no image covers {place}")
