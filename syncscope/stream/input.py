"""What a session reads from, live or stored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from syncscope.core.errors import InputError
from syncscope.core.layout import Layout
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Chunk, Header


class Input(ABC):
    """What a session reads from."""

    live: bool = False
    header: Header | None = None
    """None until the input is found. A new object means that the sender came back different."""
    resampled: tuple[Header, ...] = ()
    """Other people's streams within it, which hold nothing above their own Nyquist frequency."""
    finished: bool = False
    trouble: str = ""
    """Why no data is coming, as a phrase for the user; empty while it flows."""
    note: str = ""
    """Anything else to show about the input."""
    may_ask: bool = False
    """Whether someone can pick among `choices`; if not, an ambiguity is refused."""
    choices: tuple[tuple[str, str], ...] = ()
    """While several streams could be the one: each one's description, and what to pass to `choose`."""
    n_samples: float = math.inf
    backlog: float = 0.0
    """Seconds for which data that has come has been waiting to be read."""

    @abstractmethod
    def read(self) -> Chunk | None:
        """What has come since the last call. Waits a moment at most."""

    def check_length(self, layout: Layout, settings: Settings) -> None:
        """Refuse settings under which this input would give no results."""
        assert self.header
        if not self.live:
            _refuse_short(self.header.name, "recording", self.n_samples / layout.sfreq, layout, settings)
            _refuse_short("--duration", "--duration", settings.duration or math.inf, layout, settings)

    def prepare(self, report: Callable[[str, float], None]) -> None:
        """Do any slow work before the first read. `report` hears what, and the share that is done."""
        return

    def choose(self, name: str) -> None:
        """Settle which of `choices` to follow."""
        self.choices = ()

    def now(self) -> float:
        """The present on the stamps' clock; NaN if the input is not live."""
        return math.nan

    @abstractmethod
    def close(self) -> None: ...


def _refuse_short(what: str, kind: str, seconds: float, layout: Layout, settings: Settings) -> None:
    """Every measure must get a value, in one band at least."""
    ordered = sorted(layout.series, key=lambda series: -series.window - series.filter_length)
    quickest = {series.measure: series for series in ordered}
    slowest = max(quickest.values(), key=lambda series: series.window + series.filter_length)
    if seconds < max(slowest.window + slowest.filter_length, layout.hop):
        room = math.floor(10 * (seconds - slowest.filter_length - layout.hop)) / 10
        raise InputError(
            f"{what} is {seconds:.3g} s long, shorter than one window of {slowest.measure} "
            f"({slowest.window:.3g} s, after {slowest.filter_length:.2g} s for the filter to settle).",
            f"Use a longer {kind}{f', or --window {room:g}' if room >= 0.3 else ''}.",
        )
    if (
        isinstance(settings.calibration, float)
        and seconds + layout.hop / 2 < settings.calibration
        and (settings.source or settings.eog or settings.rewards or settings.null == "baseline")
    ):
        raise InputError(
            f"{what} is {seconds:.3g} s long, and would end during the calibration of {settings.calibration:g} s.",
            "Give a shorter --calibration, or another recording to calibrate on.",
        )
