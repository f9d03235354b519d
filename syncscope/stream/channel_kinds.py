"""What a channel is and what unit it has, from what a stream's or file's header says of it."""

import re

from syncscope.stream.chunks import Channel

BRAIN_KINDS = {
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


def unit_scale(unit: str) -> float | None:
    """The SI value of a unit such as `microvolts`, `µV`, `fT` or the power of ten `-6`; None if unknown."""
    text = unit.strip().casefold()
    if re.fullmatch(r"0|-\d{1,2}", text):
        return 10.0 ** int(text)
    match = _UNIT.fullmatch(text)
    return _PREFIXES[match[1]] * (100 if match[3] == "/cm" else 1) if match else None


def is_trigger(channel: Channel) -> bool:
    return other_kind(channel) == TRIGGER


def other_kind(channel: Channel) -> str:
    """What a channel is, if not a brain signal."""
    kind = channel.kind.strip().lower()
    if re.fullmatch(_TRIGGER_WORDS, kind) or channel.unit.strip().lower() == "code":
        return TRIGGER
    if BRAIN_KINDS.get(kind, "eeg") != "eeg":
        return ""
    # Senders often call every channel EEG, so the name counts for more than the type.
    bare = re.sub(r"^eeg[ _.]|[\s_#.-]*\d*(-\d+)?(-ref|-le)?$", "", channel.label.casefold())
    by_name = next((what for what, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, bare)), "")
    return by_name or ("" if kind in BRAIN_KINDS else channel.kind.strip())
