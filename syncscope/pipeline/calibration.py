"""When a run calibrates, on what, and who learns from it."""

from collections.abc import Callable, Sequence
from pathlib import Path

from syncscope.core.errors import InputError
from syncscope.pipeline.track import Track
from syncscope.preprocessing.calibration import Calibration, check_length, read_calibration
from syncscope.preprocessing.channels import Selection
from syncscope.preprocessing.filters import BandFilter
from syncscope.preprocessing.nodes import Nodes
from syncscope.preprocessing.preprocessor import Signals
from syncscope.settings.model import DEFAULT_CALIBRATION, Settings
from syncscope.thresholds.baseline import LEAST_WINDOWS


class Learning:
    """Gathers a calibration, then fits the nodes and hands the tracks and `learn` their part of it."""

    def __init__(
        self,
        settings: Settings,
        nodes: Nodes,
        tracks: Sequence[Track],
        learn: Callable[[Signals | None], None],
    ) -> None:
        self._settings, self._nodes, self._tracks, self._learn = settings, nodes, tracks, learn
        needs = [(nodes.least_calibration, "source projection" if settings.source else "the EOG regression")]
        if settings.null == "baseline":
            needs += [
                (LEAST_WINDOWS * track.plan.seconds, f"the baseline null of {track.plan.measures[0]}")
                for track in tracks
            ]
        elif settings.features:
            needs += [
                (2 * track.plan.seconds, "a z-score") for track in tracks[-len(settings.features) :] if settings.rewards
            ]
        self._least, self._purpose = max(needs)
        self._settling = max(track.plan.settling_seconds for track in tracks)
        self._gathering: Calibration | None = None
        self._blocking = settings.calibration is not None and bool(self._least or settings.features)
        self.failure = ""
        """Why the last calibration had to be started again."""
        if isinstance(settings.calibration, float) and self._least:
            check_length(f"a calibration of {settings.calibration:g} s", settings.calibration, *self._needed)
        if not isinstance(settings.calibration, Path):
            self.restart()

    @property
    def progress(self) -> float:
        """The share that is done of a calibration that results wait for."""
        return min(self._gathering.progress, 0.999) if self._gathering and self._blocking else 1.0

    def from_file(self, path: Path, selection: Selection, filters: Sequence[BandFilter]) -> None:
        signals, seconds = read_calibration(path, self._settings, selection.channels, filters)
        check_length(f"the calibration {path} ({seconds:.1f} s)", seconds, *self._needed)
        self._nodes.fit(signals)
        self._teach(self._nodes.apply(signals))

    def restart(self) -> None:
        """Calibrate on the data from now on. Until that is done, the nodes keep their old operators."""
        if self._least or self._settings.features:
            given = self._settings.calibration
            seconds = given if isinstance(given, float) else max(DEFAULT_CALIBRATION, self._needed[0])
            self._gathering = Calibration(seconds, self._least, self._settings.hop)
            self._teach(None)

    def step(self, signals: Signals) -> Signals | None:
        """Take in a hop. If that makes the nodes ready, return their signals up to now."""
        if self._gathering is None:
            return None
        self._gathering.add(signals)
        if self._gathering.progress < 1:
            return None
        gathered, was_ready, self._gathering = self._gathering.signals(), self._nodes.ready, None
        try:
            self._nodes.fit(gathered)
        except InputError as error:
            # With a person in the chair, the electrodes can be fixed while it tries again.
            self.failure = f"{error.cause} {error.remedy}"
            self.restart()
            return None
        self.failure = ""
        projected = self._nodes.apply(gathered)
        self._teach(projected)
        return None if was_ready else projected

    @property
    def _needed(self) -> tuple[float, str]:
        return self._least + self._settling, self._purpose

    def _teach(self, signals: Signals | None) -> None:
        for track in self._tracks:
            track.calibrate(signals)
        self._learn(signals)
