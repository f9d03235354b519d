"""A track: one sliding window, read out and judged at every hop."""

from collections.abc import Callable, Iterator

import numpy as np

from syncscope.core.edges import edge_ends
from syncscope.core.frame import Result
from syncscope.core.measures import MEASURES
from syncscope.estimators.kernels import KERNELS
from syncscope.estimators.modulation import ModulationSums
from syncscope.estimators.sliding import SlidingWindow
from syncscope.pipeline.plan import Plan
from syncscope.preprocessing.preprocessor import Signals
from syncscope.settings.model import Settings
from syncscope.settings.parsing import Band
from syncscope.thresholds.base import NullTest, Subject, Vectors
from syncscope.thresholds.baseline import STEPS_A_WINDOW, BaselineTest
from syncscope.thresholds.history import clearance
from syncscope.thresholds.mixing import MixingTest
from syncscope.thresholds.shift import ShiftTest, history_span


class Track:
    """All edges among `n_nodes` nodes, or only those of the first `n_rows`."""

    mixing: Callable[[Band], np.ndarray]
    """Must be set under the `mixing` null, to the projector's."""
    _order: np.ndarray | slice = slice(None)

    def __init__(self, plan: Plan, settings: Settings, n_nodes: int, n_rows: int = 0, name: str = "") -> None:
        self.plan = plan
        self._symmetry = MEASURES[plan.measures[0]].symmetry
        rows, columns = edge_ends(self._symmetry, n_nodes)
        count = int(np.searchsorted(rows, n_rows or n_nodes))
        self._rows, self._columns = rows[:count], columns[:count]
        self._choose_edges()
        self._left_out: tuple[bytes, np.ndarray] = (b"", np.zeros(0, np.intp))
        tested = plan.series(plan.measures[0], settings).tested
        settling = plan.filters[0].settling
        draws_on_the_past = tested and settings.null != "baseline"
        history = history_span(settings, plan.length, plan.rate) + clearance(plan.length, settling)
        sums = KERNELS[plan.kernel](n_nodes, np.float32, n_rows, settings.envelope)
        self._window = SlidingWindow(sums, plan.length, history if draws_on_the_past else 0)
        self._test: NullTest | None = None
        if tested:
            name = name or f"{plan.measures[0]}/{plan.band}"
            timing = plan.rate, plan.bandwidth, settling, settings.hop
            subject = Subject(name, self._window, plan.measures, self._summarise, self._size, *timing)
            if settings.null == "mixing":
                self._test = MixingTest(
                    subject, settings, lambda: [self.mixing(item.band) for item in plan.filters], self._order
                )
            else:
                self._test = (BaselineTest if settings.null == "baseline" else ShiftTest)(subject, settings)

    def advance(self, signals: Signals) -> None:
        self._window.advance(self._own(signals))
        if isinstance(self._test, MixingTest):
            self._test.observe([signals[item] for item in self.plan.filters])

    def results(self) -> dict[tuple[str, str], Result]:
        """Each measure's values and verdict for the present window."""
        window = self._window
        edges = {measure: window.sums.read(measure) for measure in self.plan.measures}
        verdicts = self._test.judge(edges) if self._test else {}
        pending = self._test.pending if self._test else ""
        if window.ring.position < window.length + self.plan.filters[0].settling:
            pending = "filling the first window"
        return {
            (measure, self.plan.band): Result(
                self._summarise(edges[measure], window.valid),
                verdicts.get(measure),
                "" if measure in verdicts else pending,
                window.sums.latest_histograms if isinstance(window.sums, ModulationSums) else None,
            )
            for measure in self.plan.measures
        }

    def draw_ahead(self) -> None:
        if self._test:
            self._test.draw_ahead()

    def blank(self, reason: str) -> dict[tuple[str, str], Result]:
        """Results without values."""
        result = Result(np.full(self._size, np.nan, np.float32), None, reason)
        return {(measure, self.plan.band): result for measure in self.plan.measures}

    def sample_window(self) -> tuple[SlidingWindow, float]:
        """A window like its own to time, and the most surrogates that it draws in a hop."""
        return self._window.blank(), self._test.most_draws_a_hop if self._test else 0.0

    def catch_up(self, signals: Signals) -> None:
        """Take in a long stretch, so that the window and its history are ready at once."""
        for piece in self._in_steps(signals):
            self.advance(piece)

    def calibrate(self, signals: Signals | None) -> None:
        """Give a baseline null its data. None forgets what it had."""
        if isinstance(self._test, BaselineTest):
            self._test.calibrate(None if signals is None else self._segments(signals))

    def _choose_edges(self) -> None:
        """Set how many statistics `_summarise` gives."""
        self._size = len(self._rows)

    def _own(self, signals: Signals) -> list[np.ndarray]:
        return [signals[item] for item in self.plan.filters]

    def _summarise(self, edges: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The edges among the marked nodes, with NaN for the others."""
        key = nodes.tobytes()
        if key != self._left_out[0]:
            self._left_out = key, np.flatnonzero(~(nodes[self._rows] & nodes[self._columns]))
        if len(self._left_out[1]):
            edges = edges.copy()
            edges[self._left_out[1]] = np.nan
        return edges

    def _segments(self, signals: Signals) -> Vectors:
        """Each measure's (segments, statistics) over a stretch of signal."""
        window = self._window.blank()
        rows: dict[str, list[np.ndarray]] = {measure: [] for measure in self.plan.measures}
        for piece in self._in_steps(signals):
            window.advance(self._own(piece))
            for measure, segments in rows.items():
                segments.append(self._summarise(window.sums.read(measure), window.valid))
        return {measure: np.array(segments) for measure, segments in rows.items()}

    def _in_steps(self, signals: Signals) -> Iterator[Signals]:
        step = -(-self.plan.length // STEPS_A_WINDOW)
        for start in range(0, len(signals[self.plan.filters[0]]), step):
            yield {item: signals[item][start : start + step] for item in self.plan.filters}
