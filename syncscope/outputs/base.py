"""What a session tells each of its outputs."""

from typing import TYPE_CHECKING

from syncscope.core.events import Marker
from syncscope.core.frame import Feedback, Frame
from syncscope.core.layout import Layout
from syncscope.core.setting_change import SettingChange
from syncscope.core.status import Status
from syncscope.settings import Settings
from syncscope.stream.chunks import Chunk, Header

if TYPE_CHECKING:
    import xarray


class Output:
    """A receiver of a run's results. Override what you need.

    All methods are called from the analysis thread, so none may wait for anything slow.
    `on_status` can come before `on_start`, and `close` comes even if `on_start` never did.
    """

    live = False
    """A live output is not given frames that are already old, only their alarms."""

    @property
    def drops(self) -> int:
        """Frames skipped because the receiver could not keep up."""
        return 0

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        """The input is known and the settings are resolved."""

    def on_change(self, settings: Settings, layout: Layout, change: SettingChange) -> None:
        """The user has changed settings. The frames from now on have this layout, and their times go on."""

    def on_chunk(self, chunk: Chunk) -> None:
        """Input as it was received, before the frames that it completes."""

    def on_feedback(self, feedback: Feedback) -> None:
        """One hop's features, sent ahead of its frame so that they need not wait for the edges' verdicts."""

    def on_frame(self, frame: Frame) -> None:
        """One hop's results."""

    def on_marker(self, marker: Marker) -> None:
        """A marker, placed on the frames' time axis."""

    def on_trials(self, estimate: "xarray.Dataset") -> None:
        """With `events` set: the across-trial estimate, each time it has grown. This comes from another thread."""

    def on_status(self, status: Status) -> None:
        """The run's health: on each change of state, and about twice a second."""

    def describe(self) -> str:
        """A phrase about this output's state for the status line; empty for none."""
        return ""

    def close(self) -> None:
        """Deliver what is left and let go of every resource."""
