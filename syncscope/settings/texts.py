"""The way back from `parsing`: what `Settings` holds becomes what a flag takes."""

from collections.abc import Mapping
from typing import Any

from syncscope.settings.model import OPTIONS, Settings
from syncscope.settings.parsing import NAMED_BANDS

_TIME_SPANS = ("baseline", "interval")


def items_of(settings: Settings, name: str) -> list[str]:
    """One text for each item of a setting, which is none if it is empty. Not for switches."""
    value = getattr(settings, name)
    if value is None:
        return []
    if isinstance(value, Mapping):
        items = [key if NAMED_BANDS.get(key) == own else f"{key}={_text(own)}" for key, own in value.items()]
    elif name == "morlet":
        items = [f"{_text(value[:2])}:{value[2]}"]
    elif name in _TIME_SPANS:
        items = [":".join(map(_text, value))]
    elif isinstance(value, tuple) and OPTIONS[name].kind != "one":
        items = [_text(item) for item in value]
    else:
        items = [_text(value)]
    return [item.replace(",", "\\,") for item in items] if OPTIONS[name].kind == "list" else items


def own_settings(settings: Settings) -> list[str]:
    """The fields that differ from their defaults. The order of bands counts, as it does in results."""
    fields = Settings.model_fields
    return [name for name in OPTIONS if repr(getattr(settings, name)) != repr(fields[name].default)]


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return (":" if isinstance(value[0], tuple) else "-").join(map(_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
