"""Which of an input's channels are analysed, under what names, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.labels import find_label, unique_labels
from syncscope.settings.model import Settings
from syncscope.stream.chunks import Channel

_BRAIN_KINDS = {
    **dict.fromkeys(("", "eeg", "signal", "exg", "unknown", "data", "raw"), "eeg"),
    **dict.fromkeys(("mag", "meg", "megmag", "meggradaxial"), "mag"),
    **dict.fromkeys(("grad", "meggradplanar"), "grad"),
    **dict.fromkeys(("ecog", "seeg", "dbs", "lfp", "ieeg"), "intracranial"),
}
TRIGGER = "trigger"
_TRIGGER_WORDS = r"stim|sti|status|trg|trig|triggers?|markers?|mrk|events?|stimulus|stimulation"
# Each pattern is matched against a whole name, without any number at its end.
_OTHER_NAMES = {
    "event detail": r"marker(index|type)|event (date|duration)",
    TRIGGER: rf"({_TRIGGER_WORDS})([ _]?(channel|value(int)?|code|id|hardware|index|type))?"
    r"|.*trig|label|class|condition",
    "EOG": r".*eog.*|[vh]eo[lru]?|loc|roc",
    "ECG": r".*(ecg|ekg).*",
    "EMG": r".*emg.*",
    "counter": r".*(counter|sample.?(index|number|num|id)|packet|package|sequence).*|index|seq|cnt|epoch|sample",
    "time stamp": r"time|.*time.?stamp.*",
    "motion sensor": r"(acc|accel|accelerometer|gyr|gyro|gyroscope|mag|magnetometer)([ _.-].*|[xyz])?|mot\..*",
    "device state": r".*(battery|quality|impedance|validation|interpolated|headbandon).*|(cq|eq|hsi)[_ .].*"
    r"|raw.?cq|bat|valid|sync",
    "derived value": r"(pow|pm|fe|mc)\..*|ibi|bursts|suppr",
    "auxiliary": r"(.*[ _])?aux([ _].*)?|misc|other|(analog|digital)( channel)?|erg|photic.*",
    "body sensor": r"(resp|gsr|eda|ppg|temp|pleth?|sp[o0]2?|sa[o0]2?|pulse|(air)?flow|nasal|snore|snoring|chin|legs?"
    r"|thor|thorax|chest|abdo?|abdomen|(body ?)?position|heart ?rate)([ _].*)?",
}
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= {"p": 1e-12, "pico": 1e-12, "f": 1e-15, "femto": 1e-15}
_UNIT = re.compile(rf"({'|'.join(_PREFIXES)})[ _-]?(v|volts?|t|teslas?)(/c?m)?")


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


def unit_scale(unit: str) -> float | None:
    """The SI value of a unit such as `microvolts`, `µV`, `fT` or the power of ten `-6`; None if unknown."""
    text = unit.strip().casefold()
    if re.fullmatch(r"0|-\d{1,2}", text):
        return 10.0 ** int(text)
    match = _UNIT.fullmatch(text)
    return _PREFIXES[match[1]] * (100 if match[3] == "/cm" else 1) if match else None


def is_trigger(channel: Channel) -> bool:
    return _other(channel.label, channel) == TRIGGER


def select_channels(stated: Sequence[Channel], settings: Settings, *, screen: bool = True) -> Selection:
    """Apply the settings to a header's channels. `screen` leaves out those that are not brain signals."""
    names, notices = _names(stated, settings)
    others = {
        row: what
        for row, item in enumerate(stated)
        if screen and (what := _other(replace(item, name=names[row]).label, item))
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
        replace(stated[row], name=names[row], kind=_BRAIN_KINDS.get(stated[row].kind.lower(), "eeg")) for row in picks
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


def _names(stated: Sequence[Channel], settings: Settings) -> tuple[list[str], list[str]]:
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
    of_kind = [row for row, channel in enumerate(stated) if _BRAIN_KINDS.get(channel.kind.lower()) == wanted]
    return of_kind if of_kind and wanted not in names else [find_label(wanted, names)]


def _other(name: str, channel: Channel) -> str:
    """What a channel is, if not a brain signal."""
    kind = channel.kind.strip().lower()
    if re.fullmatch(_TRIGGER_WORDS, kind) or channel.unit.strip().lower() == "code":
        return TRIGGER
    if _BRAIN_KINDS.get(kind, "eeg") != "eeg":
        return ""
    # Senders often call every channel EEG, so the name counts for more than the type.
    bare = re.sub(r"^eeg[ _.]|[\s_#.-]*\d*(-\d+)?(-ref|-le)?$", "", name.casefold())
    by_name = next((what for what, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, bare)), "")
    return by_name or ("" if kind in _BRAIN_KINDS else channel.kind.strip())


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
