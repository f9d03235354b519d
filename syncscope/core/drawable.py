"""The figures that frames and stored runs have in common. matplotlib is imported when the first is asked for."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Drawable:
    """The figures of a frame, which shows its own values and verdicts, and of a run, which shows its untested mean."""

    __slots__ = ()

    def plot_matrix(
        self, measure: str | None = None, band: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """Draw every edge in a matrix, with a dot on the significant ones.

        Parameters
        ----------
        measure, band : str, optional
            The series. By default, the first that fits.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            For a run, ``time=(start, end)`` in seconds chooses the stretch to average, and ``time=seconds`` one frame.
            Others, such as ``limits`` and ``title``, go to `syncscope.plots.draw_matrix`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.runs import plot_edges

        return plot_edges("matrix", self, measure, band, ax, **options)

    def plot_network(
        self, measure: str | None = None, band: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """Draw the significant edges, or the strongest where there is no test, on the scalp or the cortex.

        Parameters
        ----------
        measure, band : str, optional
            The series. By default, the first that fits.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            For a run, ``time=(start, end)`` in seconds chooses the stretch to average, and ``time=seconds`` one frame.
            ``seed="C3"`` keeps one node's edges. Others go to `syncscope.plots.draw_network`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.runs import plot_edges

        return plot_edges("network", self, measure, band, ax, **options)

    def plot_circle(
        self, measure: str | None = None, band: str | None = None, *, ax: "Axes | None" = None, **options: Any
    ) -> "Figure":
        """Draw the edges of `plot_network` on a circle.

        Parameters
        ----------
        measure, band : str, optional
            The series. By default, the first that fits.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            As for `plot_network`, but they go to `syncscope.plots.draw_circle`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.runs import plot_edges

        return plot_edges("circle", self, measure, band, ax, **options)

    def plot_power(self, band: str | None = None, *, ax: "Axes | None" = None, **options: Any) -> "Figure":
        """Draw the mean square of a band's envelope on the scalp or the cortex, in µV² for EEG.

        Parameters
        ----------
        band : str, optional
            By default, the first.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        **options
            For a run, ``time=(start, end)`` in seconds chooses the stretch to average, and ``time=seconds`` one frame.
            Others go to `syncscope.plots.draw_nodes`.

        Returns
        -------
        matplotlib.figure.Figure
            The new figure, or that of `ax`.
        """
        from syncscope.plots.runs import plot_power

        return plot_power(self, band, ax, **options)
