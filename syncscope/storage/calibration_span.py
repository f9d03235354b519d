"""Which stretch of its input a stored run calibrated on."""

import numpy as np

from syncscope.storage.run import Run

Span = tuple[int, int]
"""The first sample, and the one after the last."""


def calibration_span(run: Run, calibration: object) -> Span | None:
    """The last calibration on its own data that it completed. `calibration` is its setting."""
    hop, progress = round(run.layout.hop * run.layout.sfreq), run.calibration
    restarts = [control.position // hop for control in run.controls if control.action == "recalibrate"]
    waiting = progress < 1
    if waiting.any():
        # One that fails begins again.
        restarts += (np.flatnonzero(np.diff(progress) < -0.5) + 1).tolist()
    elif run.layout.features:
        # A calibration that only z-scores wait for is not stored as progress.
        names = [feature.name for feature in run.layout.features]
        waiting = np.all([np.isnan(run.feature(name, "z")) for name in names], axis=0)
    first = [0] if calibration is None or isinstance(calibration, int | float) else []
    starts = sorted({*first, *restarts})
    for start, following in reversed(list(zip(starts, [*starts[1:], len(waiting)], strict=False))):
        if len(done := np.flatnonzero(~waiting[start:following])) and done[0]:
            return start * hop, (start + int(done[0]) + 1) * hop
    if isinstance(calibration, int | float) and not waiting.any() and calibration <= len(waiting) * run.layout.hop:
        return 0, round(calibration * run.layout.sfreq)
    return None
