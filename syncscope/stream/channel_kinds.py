"""What a header says of one channel: its kind, by its type and the words of its label, and its unit."""

import re

from syncscope.stream.chunks import Channel

_BRAIN_KINDS = {
    **dict.fromkeys(("", "eeg", "signal", "exg", "unknown", "data", "raw"), "eeg"),
    **dict.fromkeys(("electrode", "scalp", "voltage", "potential", "biopotential"), "eeg"),
    **dict.fromkeys(("mag", "meg", "megmag", "meggradaxial"), "mag"),
    **dict.fromkeys(("grad", "meggradplanar"), "grad"),
    **dict.fromkeys(("ecog", "seeg", "dbs", "lfp", "ieeg"), "intracranial"),
}
NOT_BRAIN = re.compile(
    r"marker|event|trigger|acc|gyro|ppg|gaze|mocap|audio|video|quality|imped|batt|telem|fft|spectr|band|motion"
    r"|aux|gsr|eda|ecg|emg|eog|nirs|pupil|connectivity|power|psd|metric|feature",
    re.IGNORECASE,
)
"""Found in the type of a stream or a channel that holds no brain signal, even if it also says EEG."""
TRIGGER, BODY_SENSOR, SLOW = "trigger", "body sensor", "slowly sampled"
_EVENT_WORDS = r"stim|trg|trig|triggers?|markers?|mrk|events?|stimulus|ttl"
_TRIGGER_WORDS = rf"{_EVENT_WORDS}|sti|status|stimulation"
# Each pattern is matched against a whole name, without any number at its end.
_OTHER_NAMES = {
    "event detail": r"marker(index|type)|event (date|duration)",
    TRIGGER: rf"({_TRIGGER_WORDS})([ _]?(channel|value(int)?|code|id|hardware|index|type))?"
    r"|.*trig|label|class|condition"
    r"|din|dio|digi|dig(ital)?[ _-]?(in|input|io|port)s?|(mkr|mark)\d*[+-]?(-?mkr\d*-?)?",
    "EOG": r".*eog.*|[vh]eo[lru]?|loc|roc",
    "ECG": r".*(ecg|ekg).*",
    "EMG": r".*emg.*",
    "counter": r".*(counter|sample.?(index|number|num|id)|packet|package|sequence).*|index|seq|cnt|epoch|sample",
    "time stamp": r"time|.*time.?stamp.*",
    "motion sensor": r"(acc|accel|accelerometer|gyr|gyro|gyroscope|mag|magnetometer|qua[rt]|quaternion)"
    r"([ _.-].*|[wxyz])?|mot\..*",
    "device state": r".*(battery|quality|impedance|validation|interpolat|headbandon).*|(cq|eq|hsi)[_ .].*"
    r"|raw.?cq|bat|valid|sync",
    "derived value": r"(pow|pm|fe|mc)\..*|ibi|bursts|suppr|hypno.*|(sleep.?)?stages?",
    "auxiliary": r"(.*[ _])?aux([ _].*)?|misc|other|(analog|digital)( channel)?|erg|photic.*",
    BODY_SENSOR: r"(resp|gsr|eda|ppg|temp|pleth?|sp[o0]2?|sa[o0]2?|pulse|(air)?flow|nasal|snore|snoring|chin|legs?"
    r"|thor|thorax|chest|abdo?|abdomen|(body ?)?position|heart ?rate)([ _].*)?|.*belt",
}
# Wherever in a name, as in `HardwareMarker`.
_EVENT_WORD = re.compile(rf"\b({_EVENT_WORDS})\b|marker|trigger")
_EVENT_DETAIL = re.compile("index|type|date|duration|time|count")
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= {"p": 1e-12, "pico": 1e-12, "f": 1e-15, "femto": 1e-15}
# Micro also comes as UTF-8 or Shift JIS that was read as Latin-1, and as a byte that was no UTF-8.
_GARBLED_MICRO = re.compile("^(Âµ|Î¼|\x83Ê|\ufffd+)")
_UNIT = re.compile(rf"(\d*\.?\d+(?:e-?\d+)?)?[ *]*({'|'.join(_PREFIXES)})[ _-]?(v|volts?|t|teslas?)(/c?m)?")


def unit_scale(unit: str) -> float | None:
    """The SI value of a unit such as `microvolts`, `µV`, `0.1 uV`, `fT` or the power of ten `-6`; None if unknown."""
    text = _GARBLED_MICRO.sub("u", unit.strip()).casefold()
    if re.fullmatch(r"0|-\d{1,2}", text):
        return 10.0 ** int(text)
    if not (match := _UNIT.fullmatch(text)):
        return None
    return float(match[1] or 1) * _PREFIXES[match[2]] * (100 if match[4] == "/cm" else 1) or None


def brain_kind(stated: str) -> str | None:
    """`eeg`, `mag`, `grad` or `intracranial`, if a type such as `EEG`, `RAW_EEG` or `ecog` means one of them."""
    if (whole := stated.strip().lower()) in _BRAIN_KINDS:
        return _BRAIN_KINDS[whole]
    words = _words(stated).split()
    if NOT_BRAIN.search(stated) or {"ref", "reference", "bad"} & set(words):
        return None
    if "ecog" in whole or {"seeg", "ieeg", "dbs", "lfp"} & set(re.split(r"[\W_]+", whole)):
        return "intracranial"
    return "eeg" if "eeg" in whole or (words and all(_BRAIN_KINDS.get(word) == "eeg" for word in words)) else None


def is_trigger(channel: Channel) -> bool:
    return other_kind(channel) == TRIGGER


def other_kind(channel: Channel) -> str:
    """What a channel is, if by itself it says that it is no brain signal."""
    kind = brain_kind(channel.kind)
    if re.fullmatch(_TRIGGER_WORDS, channel.kind.strip().lower()) or channel.unit.strip().lower() == "code":
        return TRIGGER
    if kind not in (None, "eeg"):
        return ""
    # Senders often call every channel EEG, so the name counts for more than the type.
    bare = re.sub(
        r"^(eeg|pol)[ _.]|^\d-(?=[a-z])|[\s_#.-]*\d*(-\d+)?(-ref|-le|[-:][am][12])?$", "", channel.label.casefold()
    )
    if by_name := next((what for what, pattern in _OTHER_NAMES.items() if re.fullmatch(pattern, bare)), ""):
        return by_name
    if _EVENT_WORD.search(words := _words(channel.label)) and channel.kind != "annotated event":
        return "event detail" if _EVENT_DETAIL.search(words) else TRIGGER
    return "" if kind else channel.kind.strip()


def _words(text: str) -> str:
    """`HardwareMarker_2` is `hardware marker`."""
    return re.sub(r"[\W\d_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).strip().casefold()
