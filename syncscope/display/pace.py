"""How much time the window may take. It shares the interpreter with the analysis, which must not fall behind."""

import math
import time

from syncscope.core.status import Status

_LEAST_SHARE = 0.08
_LONGEST_WAIT = 1.0


def spare_share(status: Status) -> float:
    """The share of one core that a live analysis can spare. A replay has no deadline."""
    if status.state == "offline" or not math.isfinite(status.lag + status.load):
        return 1.0
    return max(_LEAST_SHARE, 1 - 1.5 * status.load)


class Pace:
    """Belongs to the window's thread, whose processor time it watches, since Qt paints after a redraw has returned."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """A redraw begins."""
        self._began, self._used = time.monotonic(), time.thread_time()

    def allows(self, share: float) -> bool:
        """Whether another redraw now would keep the window within that share."""
        waited = time.monotonic() - self._began
        return share >= 1 or waited >= _LONGEST_WAIT or time.thread_time() - self._used <= share * waited
