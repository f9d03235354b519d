"""Re-referencing of band signals. It follows the filters, so a channel can leave without a transient."""

from collections.abc import Sequence

import numpy as np

from syncscope.errors import InputError
from syncscope.jit import kernel
from syncscope.stream.chunks import Channel
from syncscope.stream.labels import find_label

_LEAST_FOR_AUTO = 16


class Reference:
    """Subtracts the mean of the valid reference channels from the channels that it applies to."""

    def __init__(self, choice: str, channels: Sequence[Channel]) -> None:
        eeg = np.array([channel.kind == "eeg" for channel in channels])
        electric = np.array([channel.kind not in ("mag", "grad") for channel in channels])
        mode = choice.strip().lower()
        self.notices: tuple[str, ...] = ()
        # With fewer valid members than `_least`, `auto` leaves the data as recorded; the others cannot.
        self._optional = mode in ("auto", "none")
        if mode in ("auto", "none"):
            self._members = self._targets = eeg & (mode == "auto")
            self._least = _LEAST_FOR_AUTO
        elif mode == "average":
            self._members = self._targets = eeg if eeg.any() else electric
            self._least = 2
            if self._members.sum() < self._least:
                raise InputError(
                    "an average reference needs two or more EEG channels.", "Use --reference none."
                )
        else:
            names = [channel.name for channel in channels]
            wanted = [choice] if choice in names else choice.split(",")
            self._members = np.isin(
                np.arange(len(names)), [find_label(name.strip(), names) for name in wanted]
            )
            self._targets = electric
            self._least = int(self._members.sum())
            if self._least == 1:
                self.notices = (
                    f"{names[int(self._members.argmax())]} is the reference, so it has no values.",
                )

    def apply(self, analytic: np.ndarray) -> np.ndarray:
        """A re-referenced copy of (samples, 2, channels)."""
        out = analytic.copy()
        _subtract_mean(out, self._members, self._targets, self._least, self._optional)
        return out


@kernel
def _subtract_mean(
    analytic: np.ndarray, members: np.ndarray, targets: np.ndarray, least: int, optional: bool
) -> None:
    for t in range(analytic.shape[0]):
        for part in range(2):
            total, count = 0.0, 0
            for channel in range(len(members)):
                if members[channel] and not np.isnan(analytic[t, part, channel]):
                    total += analytic[t, part, channel]
                    count += 1
            if count < least and optional:
                continue
            mean = total / count if count >= least else np.nan
            for channel in range(len(targets)):
                if targets[channel]:
                    analytic[t, part, channel] -= mean
