"""`dataset.syncscope`: figures and lenient names for results in xarray. Importing this registers it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from syncscope.core.labels import find_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@xr.register_dataset_accessor("syncscope")
class Accessor:
    """Figures and lenient names for a result in xarray, as ``result.syncscope``.

    Each ``plot…`` method draws one variable. A keyword that names an axis, such as ``band`` or ``condition``, chooses
    along it; otherwise the first entry with values is drawn. ``time`` is a moment in seconds, or a (start, end) to
    average over. ``p`` names a variable of p-values by which cells are marked.
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result

    def sel(self, **labels: Any) -> xr.Dataset:
        """Select as `xarray.Dataset.sel` does, but match the names of nodes leniently.

        Parameters
        ----------
        **labels
            What to keep of each axis. For ``source`` and ``target``, ``"C3"`` finds ``C3..`` too.

        Returns
        -------
        xarray.Dataset
            The selection.
        """
        for axis in {"source", "target"} & set(labels):
            names, wanted = self._result[axis].values.tolist(), labels[axis]
            if isinstance(wanted, str):
                labels[axis] = names[find_label(wanted, names, "node")]
            elif isinstance(wanted, Sequence):
                labels[axis] = [names[find_label(name, names, "node")] for name in wanted]
        return self._result.sel(labels)

    def plot_matrix(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Draw every edge in a matrix.

        Parameters
        ----------
        variable : str, optional
            One over ``source`` and ``target``. By default, the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            Choices along the axes, ``p``, and keywords of `syncscope.plots.draw_matrix`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.datasets import plot_edges

        return plot_edges("matrix", self._result, variable, ax, **options)

    def plot_network(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Draw the significant edges, or else the strongest, on the scalp or the cortex.

        Parameters
        ----------
        variable : str, optional
            One over ``source`` and ``target``. By default, the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            Choices along the axes, ``p``, and keywords of `syncscope.plots.draw_network`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.datasets import plot_edges

        return plot_edges("network", self._result, variable, ax, **options)

    def plot_circle(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Draw the edges of `plot_network` on a circle.

        Parameters
        ----------
        variable : str, optional
            One over ``source`` and ``target``. By default, the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            Choices along the axes, ``p``, and keywords of `syncscope.plots.draw_circle`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.datasets import plot_edges

        return plot_edges("circle", self._result, variable, ax, **options)

    def plot_power(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Draw one value a node on the scalp or the cortex.

        Parameters
        ----------
        variable : str, optional
            ``"power"``, or another that has no ``target``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            Choices along the axes, ``p``, and keywords of `syncscope.plots.draw_nodes`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.datasets import plot_power

        return plot_power(self._result, variable, ax, **options)

    def plot_course(
        self, variable: str | None = None, *, nodes: str | Sequence[str] = (), ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """Draw the mean over edges against time, with a line for each condition.

        Parameters
        ----------
        variable : str, optional
            By default, the first that fits.
        nodes : str or sequence of str, optional
            The edges of each line, such as ``"C3/C4"``. By default, all edges.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            Choices along the axes, ``p``, and keywords of `syncscope.plots.draw_course`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.datasets import plot_course

        return plot_course(self._result, variable, nodes, ax, **options)
