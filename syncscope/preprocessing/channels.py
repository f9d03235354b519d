"""Which of an input's channels are analysed, under what names, and in what unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.labels import find_label, matching_labels, unique_labels
from syncscope.settings.preprocessing import ChannelSettings
from syncscope.stream.channel_kinds import BRAIN_KINDS, TRIGGER, other_kind, unit_scale
from syncscope.stream.chunks import Channel


@dataclass(frozen=True)
class Selection:
    """The channels to analyse. Their kind is `eeg`, `mag`, `grad` or `intracranial`; any of kind `eog` come last."""

    picks: np.ndarray
    """Their rows in the input."""
    channels: tuple[Channel, ...]
    scales: np.ndarray
    """Volts (or tesla) for each unit of the input."""
    left_out: dict[str, str]
    """Name → reason."""
    triggers: dict[int, str]
    """Row → name of each trigger channel."""
    notices: tuple[str, ...]

    @property
    def brain(self) -> tuple[Channel, ...]:
        return tuple(channel for channel in self.channels if channel.kind != "eog")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)


def select_channels(stated: Sequence[Channel], settings: ChannelSettings, *, by_kind: bool = True) -> Selection:
    """Apply the settings to a header's channels. `by_kind` leaves out those that are not brain signals."""
    names, notices = _names(stated, settings)
    others = {
        row: what for row, item in enumerate(stated) if by_kind and (what := other_kind(replace(item, name=names[row])))
    }
    reasons = {row: f"{what} channel" for row, what in others.items()}
    picks = [row for row in range(len(names)) if row not in others]
    if settings.channels:
        picks = list(dict.fromkeys(row for name in settings.channels for row in _rows(name, names, stated)))
        reasons = {row: reasons.get(row, "not in --channels") for row in range(len(names)) if row not in picks}
    for name in settings.exclude:
        reasons |= dict.fromkeys(_rows(name, names, stated), "in --exclude")
    eyes = list(dict.fromkeys(find_label(name, names) for name in settings.eog))
    reasons |= dict.fromkeys(eyes, "used to take out eye movements")
    picks = [row for row in picks if row not in reasons]
    if not picks:
        found = ", ".join(f"{names[row]} ({reason})" for row, reason in list(reasons.items())[:8])
        raise InputError(f"no channel is left to analyse: {found}.", "Name the ones to use with --channels.")

    channels = tuple(
        replace(stated[row], name=names[row], kind=BRAIN_KINDS.get(stated[row].kind.lower(), "eeg")) for row in picks
    ) + tuple(replace(stated[row], name=names[row], kind="eog") for row in eyes)
    scales, unit_notices = _scales(channels, settings.unit)
    return Selection(
        np.array(picks + eyes),
        channels,
        scales,
        {names[row]: reason for row, reason in sorted(reasons.items())},
        {row: names[row] for row, what in others.items() if what == TRIGGER and row not in picks},
        (*notices, *unit_notices),
    )


def _names(stated: Sequence[Channel], settings: ChannelSettings) -> tuple[list[str], list[str]]:
    labels = [channel.name.strip() for channel in stated]
    if settings.labels:
        if len(settings.labels) != len(labels):
            raise InputError(
                f"--labels gives {len(settings.labels)} names, but the input has {len(labels)} channels.",
                "Name every channel, in order, including those that are not EEG.",
            )
        labels = list(settings.labels)
    names = unique_labels(labels)
    notices = []
    if not all(labels):
        notices.append("Channels without a label are named by their number. Name them with --labels.")
    if repeated := sorted({label for label, name in zip(labels, names, strict=True) if label and label != name}):
        notices.append(f"Repeated labels were numbered: {', '.join(repeated)}.")
    return names, notices


def _rows(wanted: str, names: list[str], stated: Sequence[Channel]) -> list[int]:
    """A channel's row, or the rows of a whole kind such as `grad`."""
    of_kind = [row for row, channel in enumerate(stated) if BRAIN_KINDS.get(channel.kind.lower()) == wanted]
    return of_kind if of_kind and wanted not in names else [find_label(wanted, names)]


def _scales(channels: Sequence[Channel], override: str | None) -> tuple[np.ndarray, list[str]]:
    if override is not None:
        if (scale := unit_scale(override)) is None:
            raise InputError(f"{override!r} is not a known unit.", "Use V, mV, uV or nV; T, pT or fT for MEG.")
        return np.full(len(channels), scale), []
    stated = [unit_scale(channel.unit) for channel in channels]
    assumed = [1.0 if channel.kind in ("mag", "grad") else 1e-6 for channel in channels]
    scales = np.array([scale or default for scale, default in zip(stated, assumed, strict=True)])
    if None not in stated:
        return scales, []
    return scales, ["No known unit is stated, so microvolts are assumed. Only power depends on it; see --unit."]


def select_alike(stated: Sequence[Channel], settings: ChannelSettings, wanted: Selection, what: str) -> Selection:
    """Another recording's rows for the channels that are analysed."""
    labels = settings.labels if len(settings.labels) == len(stated) else ()
    own = select_channels(stated, ChannelSettings(labels=labels, unit=settings.unit), by_kind=False)
    found = [matching_labels(name, own.names) for name in wanted.names]
    if absent := [name for name, rows in zip(wanted.names, found, strict=True) if len(rows) != 1]:
        raise InputError(
            f"{what} lacks the channels {', '.join(absent[:8])}{', …' if len(absent) > 8 else '.'}",
            "Give a recording with the same cap, or leave those channels out with --exclude.",
        )
    rows = np.array([rows[0] for rows in found])
    return Selection(rows, wanted.channels, own.scales[rows], {}, {}, ())
