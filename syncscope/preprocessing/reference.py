"""Re-referencing of band signals. It follows the filters, so a channel can leave without a transient."""

from collections.abc import Sequence

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.jit import kernel
from syncscope.core.labels import find_label
from syncscope.stream.chunks import Channel

_LEAST_FOR_AUTO = 16


class Reference:
    """Subtracts the mean of the valid reference channels from the channels that it applies to, person by person."""

    def __init__(self, choice: str, channels: Sequence[Channel]) -> None:
        self.notices: tuple[str, ...] = ()
        people = dict.fromkeys(channel.person for channel in channels)
        mode = choice.strip().lower()
        self._groups = [] if mode == "none" else [self._group(choice, channels, person) for person in people]

    def _group(self, choice: str, channels: Sequence[Channel], person: str) -> tuple[np.ndarray, np.ndarray, int, bool]:
        """Members, targets, the fewest valid members, and whether fewer leave the data as recorded."""
        own = np.array([channel.person == person for channel in channels])
        eeg = own & [channel.kind == "eeg" for channel in channels]
        electric = own & [channel.kind not in ("mag", "grad") for channel in channels]
        if choice.strip().lower() == "auto":
            return eeg, eeg, _LEAST_FOR_AUTO, True
        if choice.strip().lower() == "average":
            members = eeg if eeg.any() else electric
            if members.sum() < 2:
                raise InputError("an average reference needs two or more EEG channels.", "Use --reference none.")
            return members, members, 2, False
        names = [channel.name for channel in channels]
        prefix = f"{person}:" if person else ""
        wanted = [choice] if prefix + choice in names else choice.split(",")
        rows = [find_label(prefix + name.strip(), names, "analysed channel") for name in wanted]
        members = np.isin(np.arange(len(names)), rows)
        if members.sum() == 1:
            self.notices += (f"{names[int(members.argmax())]} is the reference, so it has no values.",)
        return members, electric, int(members.sum()), False

    def apply(self, analytic: np.ndarray) -> np.ndarray:
        """A re-referenced copy of (samples, 2, channels)."""
        out = analytic.copy()
        for group in self._groups:
            _subtract_mean(out, *group)
        return out


@kernel
def _subtract_mean(analytic: np.ndarray, members: np.ndarray, targets: np.ndarray, least: int, optional: bool) -> None:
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
