"""From an input's numbers to volts and tesla."""

from collections.abc import Sequence

import numpy as np

from syncscope.core.errors import InputError
from syncscope.stream.channel_kinds import unit_scale
from syncscope.stream.chunks import Channel

_MAGNETIC = ("mag", "grad")


def volt_scales(channels: Sequence[Channel], override: str | None) -> tuple[np.ndarray, list[str]]:
    """What each channel's numbers are multiplied by, and any notice. `override` replaces the header's unit."""
    scales = []
    for channel, given in zip(channels, _overrides(channels, override), strict=True):
        if given:
            converted = unit_scale(channel.file_unit or "") or 1.0
            scales.append(channel.scale * (unit_scale(given) or 0.0) / converted)
        else:
            scales.append(channel.scale * (unit_scale(channel.unit) or unit_scale(_assumed(channel)) or 0.0))
    notices = []
    if override is None and (unknown := [item for item in channels if not unit_scale(item.stated_unit)]):
        assumed = "the values' size suggests volts" if unit_scale(unknown[0].unit) else "microvolts are assumed"
        notices.append(f"No known unit is stated, so {assumed}. Only power depends on it; see --unit.")
    return np.array(scales), notices


def describe_unit(channels: Sequence[Channel], override: str | None) -> str:
    """Each unit that the channels are read in, and how it is known."""
    phrases = []
    for channel, given in zip(channels, _overrides(channels, override), strict=True):
        if given:
            unit, origin = given, "from --unit"
        elif unit_scale(channel.stated_unit):
            unit, origin = channel.stated_unit.strip(), "from the header"
        elif unit_scale(channel.unit):
            unit, origin = channel.unit, "judged by the size of the values"
        else:
            unit, origin = _assumed(channel), "assumed"
        if unit.lstrip("-").isdigit():
            unit = f"{unit_scale(unit):g} {'T' if channel.kind in _MAGNETIC else 'V'}"
        scaled = f", in steps of {channel.scale:g} by the header's scaling factor" if channel.scale != 1 else ""
        phrases.append(f"{unit}, {origin}{scaled}")
    distinct = list(dict.fromkeys(phrases))
    return "; ".join(distinct[:4]) + "; …" * (len(distinct) > 4)


def _assumed(channel: Channel) -> str:
    return "T" if channel.kind in _MAGNETIC else "uV"


def _overrides(channels: Sequence[Channel], override: str | None) -> list[str | None]:
    """Where MEG and EEG are recorded together, a unit of one does not apply to the other."""
    if override is not None and unit_scale(override) is None:
        raise InputError(f"{override!r} is not a known unit.", "Use V, mV, uV or nV; T, pT or fT for MEG.")
    magnetic = "t" in (override or "").lower().replace("volt", "")
    fitting = [magnetic == (channel.kind in _MAGNETIC) for channel in channels]
    return [override if fits or not any(fitting) else None for fits in fitting]
