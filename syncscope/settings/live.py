"""Which settings may change during a run, and what such a change comes to."""

from collections.abc import Iterator, Mapping
from typing import Any

from syncscope.core.errors import InputError
from syncscope.core.setting_change import SettingChange
from syncscope.settings.model import OPTIONS, Settings

_LISTS = ("measures", "bands", "pac", "biphase")
"""Their entries stand alone, so adding or dropping one leaves the others as they were."""
CHANGEABLE = (*_LISTS, "morlet", "window", "notch", "reference", "clean", "source", "atlas")


def check_changeable(present: Settings, wanted: Settings) -> None:
    if fixed := [name for name in _differences(present, wanted)[0] if name not in CHANGEABLE]:
        raise InputError(
            f"--{OPTIONS[fixed[0]].flag} cannot change during a run.", "Stop this run, and start another with it."
        )


def change_between(present: Settings, wanted: Settings) -> SettingChange | None:
    """Of resolved settings; None if they are the same. Its place in the run is still to be filled in."""
    before, after = _differences(present, wanted)
    if not after:
        return None
    phrases = [item for name in CHANGEABLE if name in after for item in _phrases(name, before[name], after[name])]
    text = "; ".join(phrase for phrase, _ in phrases) or "the order of the results"
    return SettingChange(0, 0.0, text, before, after, any(alters for _, alters in phrases))


def applied(change: SettingChange, present: Settings) -> Settings:
    """A replay that was given another value for a setting keeps it throughout."""
    values = _plain(present)
    return present.changed(**{name: new for name, new in change.after.items() if values[name] == change.before[name]})


def _plain(settings: Settings) -> dict[str, Any]:
    return settings.with_absolute_paths().model_dump(mode="json")


def _differences(one: Settings, other: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    before, after = _plain(one), _plain(other)
    names = [name for name in after if before[name] != after[name]]
    return {name: before[name] for name in names}, {name: after[name] for name in names}


def _phrases(name: str, before: Any, after: Any) -> Iterator[tuple[str, bool]]:
    """Each with whether it alters values that go on."""
    flag = OPTIONS[name].flag
    if name not in (*_LISTS, "window"):
        yield f"{flag} {_value(before)} to {_value(after)}", True
        return
    old, new = (value if isinstance(value, Mapping) else dict.fromkeys(value) for value in (before, after))
    for entry in dict.fromkeys((*old, *new)):
        if entry in old and entry in new:
            if old[entry] != new[entry]:
                yield f"{flag} {entry} {_value(old[entry])} to {_value(new[entry])}", True
        elif name != "window":
            yield f"{flag} {entry} {'added' if entry in new else 'dropped'}", False


def _value(value: Any) -> str:
    if isinstance(value, list):
        return ("-" if all(isinstance(item, float | int) for item in value) else ",").join(map(_value, value)) or "off"
    return "off" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
