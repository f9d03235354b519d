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
    """A receiver of a run's results. Subclass it, and override what you need.

    Give an instance to `analyse` or `live` among their ``outputs``, or list it in a plugin's ``OUTPUTS``.
    Its methods are called from the analysis thread, so none may wait for anything slow.
    `on_status` can come before `on_start`, and `close` comes even if `on_start` never did.

    Attributes
    ----------
    live : bool
        Set it on an output that must not take old results for new. While the analysis is over a second behind
        its input, such an output gets no frames and no features, only their alarms.

    Examples
    --------
    >>> class MeanCoupling(syncscope.Output):
    ...     def on_start(self, header, settings, layout):
    ...         self.values = []
    ...
    ...     def on_frame(self, frame):
    ...         self.values.append(frame.values("iplv", "alpha")[2, 4])  # C3 and C4
    ...
    ...     def close(self):
    ...         print(len(self.values), np.nanmean(self.values) > 0.6)
    >>> settings = syncscope.Settings(bands="alpha", hop=1, null="off")
    >>> for frame in syncscope.analyse("task_raw.fif", settings, outputs=[MeanCoupling()]):
    ...     pass
    60 True
    """

    live = False

    @property
    def drops(self) -> int:
        """How many frames it has skipped because its receiver could not keep up. They count in `Status`."""
        return 0

    def on_start(self, header: Header, settings: Settings, layout: Layout) -> None:
        """Hear that the analysis begins, or begins afresh because the sender came back different.

        Parameters
        ----------
        header : Header
            The input's name, rate and channels.
        settings : Settings
            The settings, with every default written out.
        layout : Layout
            The nodes, series and features that the frames will hold.
        """

    def on_change(self, settings: Settings, layout: Layout, change: SettingChange) -> None:
        """Hear that the user has changed settings during the run. The frames' times go on.

        Parameters
        ----------
        settings : Settings
            The new settings, with every default written out.
        layout : Layout
            What the frames hold from now on.
        change : SettingChange
            What has changed, and when.
        """

    def on_chunk(self, chunk: Chunk) -> None:
        """Take the input as it was received, before the frames that it completes.

        Parameters
        ----------
        chunk : Chunk
            Samples and markers, in the input's own units. Others read its arrays too, so do not change them.
        """

    def on_feedback(self, feedback: Feedback) -> None:
        """Take one hop's features, which come ahead of its frame so that they need not wait for the matrices.

        Parameters
        ----------
        feedback : Feedback
            The features, rewards and alarms that the participant is to get. Under sham they are an earlier run's.
        """

    def on_frame(self, frame: Frame) -> None:
        """Take one hop's results.

        Parameters
        ----------
        frame : Frame
            It never changes, so it can be kept or handed to another thread.
        """

    def on_marker(self, marker: Marker) -> None:
        """Take a marker.

        Parameters
        ----------
        marker : Marker
            Its text, and its time in seconds on the frames' time axis.
        """

    def on_trials(self, estimate: "xarray.Dataset") -> None:
        """Take the estimate across trials each time it has grown, if ``events`` is set. It comes from another thread.

        Parameters
        ----------
        estimate : xarray.Dataset
            A variable for each measure, over all the trials so far.
        """

    def on_status(self, status: Status) -> None:
        """Hear how the run is doing, on each change of state and about twice a second.

        Parameters
        ----------
        status : Status
            Its state, lag, load, drops and notices.
        """

    def describe(self) -> str:
        """Say how this output is doing.

        Returns
        -------
        str
            A phrase for the status line of the window and the terminal; empty for none.
        """
        return ""

    def close(self) -> None:
        """Deliver what is left and let go of every resource."""
