"""Users' text, made to fit a figure."""

import textwrap

from matplotlib.axes import Axes


def short(text: str, most: int) -> str:
    """On one line, and cut in the middle, since a name's end often tells it from its neighbours."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return text if len(text) <= most else f"{text[: most - 5]}…{text[-4:]}"


def wrapped(text: str, width: int) -> str:
    return "\n".join(part for line in text.split("\n") for part in textwrap.wrap(short(line, 3 * width), width))


def set_title(axes: Axes, title: str, width: int = 40) -> None:
    axes.set_title(wrapped(title, width), parse_math=False)
