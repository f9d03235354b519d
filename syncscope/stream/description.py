"""The XML description that LSL streams and XDF files share."""

import contextlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from syncscope.stream.channel_kinds import NOT_BRAIN, brain_kind, unit_scale
from syncscope.stream.chunks import Channel, Header

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FACTOR = re.compile("scal(e|ing)[_-]?factor", re.IGNORECASE)
_LARGEST_STEP_IN_VOLTS = 1e-5
"""No converter has steps of so few microvolts."""


def parse_xml(text: str) -> Element:
    return ElementTree.fromstring(_NOT_IN_XML.sub("\ufffd", text))


def read_header(info: Element) -> Header:
    """The header of a regularly sampled stream. Its `channel_count` is trusted over its channel list."""
    count = int(_text(info, "channel_count"))
    entries = info.findall("desc/channels/channel") or info.findall("desc/channel")
    notices: tuple[str, ...] = ()
    if entries and len(entries) != count:
        notices = (
            f"The header describes {len(entries)} channels, but the stream has {count}, so the description is ignored.",
        )
    channels = tuple(map(_read_channel, entries)) if len(entries) == count else (Channel(""),) * count
    channels = _with_scales(info, entries if len(entries) == count else [Element("channel")] * count, channels)
    if _text(info, "type").casefold() == "meg":
        channels = tuple(replace(item, kind=item.kind or "meg", position=None) for item in channels)
    rate = float(_text(info, "nominal_srate").replace(",", "."))
    return Header(_text(info, "name"), rate, channels, _text(info, "type"), True, notices)


def write_channels(header: Header) -> Element:
    """The `channels` element of a header's description."""
    channels = Element("channels")
    for channel in header.channels:
        entry = ElementTree.SubElement(channels, "channel")
        add_texts(entry, label=channel.name, type=channel.kind, unit=channel.unit, person=channel.person)
        if channel.scale != 1:
            # The samples may be stored or sent on as floats, which are otherwise taken as scaled.
            add_texts(entry, scaling_factor=repr(channel.scale), scaled="no")
        if channel.position:
            millimetres = {axis: repr(1e3 * value) for axis, value in zip("XYZ", channel.position, strict=True)}
            add_texts(ElementTree.SubElement(entry, "location"), **millimetres)
    return channels


def add_texts(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        if text:
            ElementTree.SubElement(parent, tag).text = _NOT_IN_XML.sub("\ufffd", text)


def is_signal(sfreq: float, sample_format: str, kind: str) -> bool:
    """Whether a stream is regularly sampled numbers, rather than markers."""
    return sfreq > 0 and sample_format != "string" and "marker" not in kind.casefold()


def is_markers(sfreq: float, sample_format: str, kind: str, n_channels: int) -> bool:
    typed = re.search("marker|event|trigger|stim", kind, re.IGNORECASE)
    return sample_format == "string" or bool(typed) or (sfreq == 0 and n_channels == 1 and brain_rank(kind) == 1)


def brain_rank(kind: str) -> int:
    """How surely a stream's type means brain signals: 2 if it says so, 0 if it says otherwise, else 1."""
    if brain_kind(kind) and re.search("eeg|meg|ecog|exg|lfp", kind, re.IGNORECASE):
        return 2
    return 0 if NOT_BRAIN.search(kind) else 1


def _read_channel(entry: Element) -> Channel:
    try:
        x, y, z = (float(_text(entry, f"location/{axis}")) / 1e3 for axis in "XYZ")
        position = (x, y, z) if math.isfinite(x + y + z) and (x or y or z) else None
    except ValueError:
        position = None
    name = _text(entry, "label") or _text(entry, "name")
    return Channel(name, _text(entry, "type"), _text(entry, "unit"), position, _text(entry, "person"))


def _with_scales(info: Element, entries: Sequence[Element], channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Integers are the converter's steps. Senders of floats state the factor too, but have applied it."""
    is_integer = _text(info, "channel_format").startswith("int")
    of_channels = {id(item) for entry in info.iter("channel") for item in entry.iter()}
    for_all = _factor(item for item in info.iterfind("desc//*") if id(item) not in of_channels)
    scaled = []
    for entry, channel in zip(entries, channels, strict=True):
        factor = (_factor(entry.iter()) or for_all) if is_integer or _text(entry, "scaled") == "no" else None
        in_volts = factor and abs(factor) < _LARGEST_STEP_IN_VOLTS and not unit_scale(channel.unit)
        scaled.append(replace(channel, scale=factor or 1.0, unit="V" if in_volts else channel.unit))
    return tuple(scaled)


def _factor(elements: Iterable[Element]) -> float | None:
    for element in elements:
        if _FACTOR.fullmatch(element.tag):
            with contextlib.suppress(ValueError):
                if math.isfinite(factor := float((element.text or "").replace(",", "."))):
                    return factor
    return None


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
