"""Where a run that was given a calibration took it from."""

import re
from pathlib import Path

from syncscope.storage.run import Run

_STRETCH = re.compile(r"The calibration is (\S+) to (\S+) s of (.+?), which (that run itself was)?", re.DOTALL)


def given_calibration(run: Run) -> tuple[Path, tuple[float, float] | None] | None:
    """The recording or run folder, and the seconds of it unless all were used. None if the run had its own.

    Which stretch of an earlier run was taken is known only from what the analysis said of it.
    """
    if not isinstance(named := run.settings.calibration, Path):
        return None
    if found := next(filter(None, map(_STRETCH.match, run.notices)), None):
        return named if found[4] else Path(found[3]), (float(found[1]), float(found[2]))
    return named, None
