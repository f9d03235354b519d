"""The figures that frames and stored runs have in common. matplotlib is imported when the first is asked for."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Drawable:
    """Each method returns a figure: a new one, or that of `ax`.

    Without a measure or a band, the first that fits is drawn. A frame shows its own values and verdicts.
    A run shows its mean, which is untested; `time=(start, end)` chooses a stretch in seconds, and
    `time=seconds` one frame. Other keywords, such as `limits` and `title`, go to the function of
    `syncscope.plots` that draws.
    """

    __slots__ = ()

    def plot_matrix(
        self, measure: str | None = None, band: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """Every edge, with a dot on the significant ones."""
        from syncscope.plots.runs import plot_edges

        return plot_edges("matrix", self, measure, band, ax, **options)

    def plot_network(
        self, measure: str | None = None, band: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """The significant edges, or else the strongest, on the scalp or the cortex. `seed` keeps one node's."""
        from syncscope.plots.runs import plot_edges

        return plot_edges("network", self, measure, band, ax, **options)

    def plot_circle(
        self, measure: str | None = None, band: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """The edges of `plot_network`, on a circle."""
        from syncscope.plots.runs import plot_edges

        return plot_edges("circle", self, measure, band, ax, **options)

    def plot_power(self, band: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """The mean square of the band's envelope, on the scalp or the cortex; in µV² for EEG."""
        from syncscope.plots.runs import plot_power

        return plot_power(self, band, ax, **options)
