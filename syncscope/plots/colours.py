"""Colour scales: sequential for sizes, and diverging about zero for what has a sign."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from syncscope.core.errors import InputError
from syncscope.plots.figure import ABSENT, INK
from syncscope.plots.names import wrapped

Limits = tuple[float, float]

# Large is dark in both, so that the strongest lines stand out on white paper.
_SEQUENTIAL = ListedColormap(colormaps["magma_r"](np.linspace(0.02, 0.88, 256))).with_extremes(bad=ABSENT)
_DIVERGING = colormaps["RdBu_r"].with_extremes(bad=ABSENT)


def colour_limits(*arrays: ArrayLike, signed: bool = False) -> Limits:
    """Find one colour scale for several arrays.

    Parameters
    ----------
    *arrays : array-like
        Of any shapes. What is not finite is passed over.
    signed : bool, optional
        Make the scale even about zero, as it also is if any value is negative.

    Returns
    -------
    tuple of float
        The low end and the high end. The low end is otherwise zero.

    Examples
    --------
    >>> syncscope.plots.colour_limits([0.2, 0.5], [0.8, np.nan])
    (0.0, 0.8)
    >>> syncscope.plots.colour_limits([-0.2, 0.5])
    (-0.5, 0.5)
    """
    values = np.concatenate([np.ravel(array) for array in arrays]).astype(float)
    values = values[np.isfinite(values)]
    top = float(np.abs(values).max(initial=0)) or 1.0
    return (-top if signed or (values < 0).any() else 0.0, top)


def limits_about(chance: float, *arrays: ArrayLike) -> Limits:
    low, high = colour_limits(*(np.subtract(array, chance) for array in arrays), signed=True)
    return chance + low, chance + high


def colour_scale(values: np.ndarray, limits: Limits | None, white: float = 0.0) -> ScalarMappable:
    low, high = colour_limits(values) if limits is None else limits
    if not low < high:
        raise InputError(f"the limits {low:g} and {high:g} hold no values.", "Give the lower one first.")
    if not low < white < high:
        return ScalarMappable(Normalize(low, high), _SEQUENTIAL)
    # It is white also between uneven limits.
    shares = 0.5 + np.linspace(low - white, high - white, 255) / (2 * max(white - low, high - white))
    return ScalarMappable(Normalize(low, high), ListedColormap(_DIVERGING(shares)).with_extremes(bad=ABSENT))


def add_colour_bar(axes: Axes, scale: ScalarMappable, label: str, values: np.ndarray) -> None:
    """Beside the axes, with a pointed end where values lie beyond it."""
    low, high = scale.get_clim()
    slack = 1e-6 * (high - low)
    below, above = bool((values < low - slack).any()), bool((values > high + slack).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    place = axes.inset_axes((1.04, 0.15, 0.04, 0.7))
    bar = axes.figure.colorbar(scale, cax=place, extend=extend, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
    bar.set_label(wrapped(label, 36), parse_math=False)
    place.spines["outline"].set_linewidth(0.5)
    place.tick_params(length=2, width=0.5)


def ink_on(scale: ScalarMappable, values: np.ndarray) -> list[str]:
    """For each value, the ink that shows on its colour."""
    lightness = np.asarray(scale.to_rgba(values)).reshape(-1, 4)[:, :3] @ [0.3, 0.59, 0.11]
    return np.where(lightness < 0.45, "white", INK).tolist()


def checked(values: ArrayLike, significant: ArrayLike | None, *shape: int) -> tuple[np.ndarray, np.ndarray]:
    """The values with NaN for all that is not finite, and which of the others are marked."""
    numbers = np.asarray(values, float)
    marks = np.zeros(shape, bool) if significant is None else np.asarray(significant, bool)
    for array in (numbers, marks):
        if array.shape != shape:
            raise InputError(f"an array of shape {array.shape} cannot be drawn here.", f"Give one of shape {shape}.")
    known = np.isfinite(numbers)
    return np.where(known, numbers, np.nan), marks & known
