"""Whether the monitor finds what the demo planted."""

import math
from collections import Counter

from syncscope.core.events import Marker
from syncscope.core.frame import Frame
from syncscope.demo.brain import PLANTED, Planted
from syncscope.outputs.base import Output


class Scoreboard(Output):
    """Learns from the markers when each coupling is on, and counts the verdicts on its edge."""

    def __init__(self) -> None:
        self._switched = {item.name: (False, 0.0) for item in PLANTED}
        self._judged: Counter[tuple[Planted, bool]] = Counter()
        self._found: Counter[tuple[Planted, bool]] = Counter()

    def on_marker(self, marker: Marker) -> None:
        name, _, word = marker.text.rpartition(" ")
        if name in self._switched:
            self._switched[name] = word == "on", marker.time

    def on_frame(self, frame: Frame) -> None:
        nodes = frame.layout.nodes
        for item in PLANTED:
            if (item.measure, item.band) not in frame.results or not {item.source, item.target} <= set(nodes):
                continue
            (on, since), series = self._switched[item.name], frame.layout.find(item.measure, item.band)
            edge = nodes.index(item.source), nodes.index(item.target)
            if frame.time - since > series.window + series.filter_length and not math.isnan(
                p := frame.p(*series.key)[edge]
            ):
                self._judged[item, on] += 1
                self._found[item, on] += bool(p <= frame.layout.alpha)

    def describe(self) -> str:
        if not self._judged:
            return ""
        found = [item.name for item in PLANTED if 2 * self._found[item, True] > self._judged[item, True]]
        return f"planted couplings found: {len(found)} of {len(PLANTED)}" + (f" ({', '.join(found)})" if found else "")

    def rows(self) -> list[tuple[str, ...]]:
        """For each coupling: its name, series and edge, and the share of windows that found it while on and off."""

        def share(item: Planted, on: bool) -> str:
            return f"{self._found[item, on] / self._judged[item, on]:.0%}" if self._judged[item, on] else "-"

        judged = [item for item in PLANTED if self._judged[item, True] or self._judged[item, False]]
        return [
            (
                item.name,
                f"{item.measure}/{item.band}",
                f"{item.source}, {item.target}",
                share(item, True),
                share(item, False),
            )
            for item in judged
        ]
