"""Which frames of a compact run keep their matrices."""

from dataclasses import replace
from statistics import fmean

from syncscope.core.frame import Frame
from syncscope.core.layout import Layout


def hops_a_window(layout: Layout) -> dict[str, int]:
    """For each measure. Its bands' windows differ by a sample or so, and are stored in the same frames all the same."""
    measures = dict.fromkeys(series.measure for series in layout.series)
    windows = {name: fmean(item.window for item in layout.series if item.measure == name) for name in measures}
    return {name: max(1, round(window / layout.hop)) for name, window in windows.items()}


def edges_a_second(layout: Layout) -> float:
    """About how many values of matrices and networks a compact run stores."""
    hops, n_nodes = hops_a_window(layout), len(layout.nodes)
    matrices = sum(1 / (hops[item.measure] * layout.hop) for item in layout.series if item.symmetry != "node")
    return (matrices + sum(1 / item.block for item in layout.networks)) * n_nodes**2 / 2


class Thinning:
    """Leaves a series in the frames that end a whole number of windows from the start, and in the last.

    With `only_last`, no earlier frame keeps a matrix or a network.
    """

    def __init__(self, layout: Layout, *, only_last: bool = False) -> None:
        self._hops, self._only_last = hops_a_window(layout), only_last
        self._last: Frame | None = None
        self.share = 0.0 if only_last else fmean([1 / self._hops[item.measure] for item in layout.series] or [0])
        """Of the matrices, how many are kept."""

    def thinned(self, frame: Frame) -> Frame:
        self._last = frame
        kept = {key: result for key, result in frame.results.items() if self._keeps(frame, key[0])}
        return replace(frame, results=kept, networks={} if self._only_last else frame.networks, changes=None)

    def rest(self) -> Frame | None:
        """The last frame, with what was taken from it."""
        if (frame := self._last) is None:
            return None
        taken = {key: result for key, result in frame.results.items() if not self._keeps(frame, key[0])}
        return replace(frame, results=taken, networks=frame.networks if self._only_last else {})

    def _keeps(self, frame: Frame, measure: str) -> bool:
        return not self._only_last and (frame.seq + 1) % self._hops[measure] == 0
