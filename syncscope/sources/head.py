"""A head model: the lead field from a cortex to the channels in use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from syncscope.core.errors import InputError
from syncscope.sources.cortex import Cortex
from syncscope.stream.chunks import Channel

LEAST_CHANNELS = 16


@dataclass(frozen=True)
class Head:
    cortex: Cortex
    picks: np.ndarray
    """The channels that the model covers, as indices into those analysed."""
    kinds: tuple[str, ...]
    gain: np.ndarray
    """(channels, sources, 3) for dipoles along x, y and z."""

    @cached_property
    def normal_gain(self) -> np.ndarray:
        """(channels, sources) for dipoles at right angles to the cortex."""
        return np.einsum("csk,sk->cs", self.gain, self.cortex.normals)

    def with_only(self, kept: np.ndarray) -> "Head":
        """The model for some of its channels."""
        return Head(self.cortex, self.picks[kept], tuple(np.array(self.kinds)[kept]), self.gain[kept])


def covered_channels(channels: Sequence[Channel], covered: np.ndarray, lack: str, remedy: str) -> np.ndarray:
    """The indices of the covered channels, if they are enough. `lack` says what the others lack."""
    if len(channels) < LEAST_CHANNELS:
        raise InputError(
            f"source projection needs at least {LEAST_CHANNELS} channels, and there are {len(channels)}.",
            "Leave --source out to analyse the sensors.",
        )
    if covered.sum() < LEAST_CHANNELS:
        names = [channel.name for channel, ok in zip(channels, covered, strict=True) if not ok]
        listing = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
        raise InputError(
            f"{len(names)} of {len(channels)} channels {lack} ({listing}), "
            f"and source projection needs {LEAST_CHANNELS}.",
            remedy,
        )
    return np.flatnonzero(covered)
