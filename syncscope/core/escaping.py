"""Users' names in places where some characters have a meaning: topics, addresses and HDF5 paths."""

import re

_SPECIAL = re.compile("[%/+#\x00-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]|^\\.$")
_SPECIAL_IN_OSC = re.compile(r"[^!-~]|[%/#*,?\[\]{}]")


def escaped(name: str) -> str:
    """Percent-encode what MQTT or HDF5 would read as structure. `urllib.parse.unquote` undoes it."""
    return _SPECIAL.sub(percent_encoded, name)


def escaped_for_osc(name: str) -> str:
    return _SPECIAL_IN_OSC.sub(percent_encoded, name)


def percent_encoded(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="replace"))
