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
    """Each `plot…` method draws one variable, by default the first that fits, and returns the figure.

    A keyword that names an axis, such as `band` or `condition`, chooses along it; otherwise the first entry
    with values is drawn. `time` is a moment, or a (start, end) to average over. `p` names a variable of
    p-values by which cells are marked. Other keywords go to the function of `syncscope.plots` that draws.
    """

    def __init__(self, result: xr.Dataset) -> None:
        self._result = result

    def sel(self, **labels: Any) -> xr.Dataset:
        """As xarray's `sel`, but `source` and `target` take `C3` for `C3..`."""
        for axis in {"source", "target"} & set(labels):
            names, wanted = self._result[axis].values.tolist(), labels[axis]
            if isinstance(wanted, str):
                labels[axis] = names[find_label(wanted, names, "node")]
            elif isinstance(wanted, Sequence):
                labels[axis] = [names[find_label(name, names, "node")] for name in wanted]
        return self._result.sel(labels)

    def plot_matrix(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        from syncscope.plots.datasets import plot_edges

        return plot_edges("matrix", self._result, variable, ax, **options)

    def plot_network(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        from syncscope.plots.datasets import plot_edges

        return plot_edges("network", self._result, variable, ax, **options)

    def plot_circle(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        from syncscope.plots.datasets import plot_edges

        return plot_edges("circle", self._result, variable, ax, **options)

    def plot_power(self, variable: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """`power`, or another variable with one value a node."""
        from syncscope.plots.datasets import plot_power

        return plot_power(self._result, variable, ax, **options)

    def plot_course(
        self, variable: str | None = None, *, nodes: str | Sequence[str] = (), ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """The mean over edges against time, with a line for each condition and each of `nodes`, such as `C3/C4`."""
        from syncscope.plots.datasets import plot_course

        return plot_course(self._result, variable, nodes, ax, **options)
