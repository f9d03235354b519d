"""The XML description that LSL streams and XDF files share."""

import math
import re
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from syncscope.stream.channel_kinds import NOT_BRAIN, brain_kind
from syncscope.stream.chunks import Channel, Header

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
    if _text(info, "type").casefold() == "meg":
        channels = tuple(Channel(item.name, item.kind or "meg", item.unit) for item in channels)
    rate = float(_text(info, "nominal_srate").replace(",", "."))
    return Header(_text(info, "name"), rate, channels, _text(info, "type"), True, notices)


def write_channels(header: Header) -> Element:
    """The `channels` element of a header's description."""
    channels = Element("channels")
    for channel in header.channels:
        entry = ElementTree.SubElement(channels, "channel")
        add_texts(entry, label=channel.name, type=channel.kind, unit=channel.unit, person=channel.person)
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


def marker_text(sample: Iterable[Any]) -> str:
    """One sample of a marker stream, whether strings or numbers, as text."""
    values = [value.decode(errors="replace") if isinstance(value, bytes) else value for value in sample]
    return ",".join(value if isinstance(value, str) else f"{value:.10g}" for value in values)


def _read_channel(entry: Element) -> Channel:
    try:
        x, y, z = (float(_text(entry, f"location/{axis}")) / 1e3 for axis in "XYZ")
        position = (x, y, z) if math.isfinite(x + y + z) and (x or y or z) else None
    except ValueError:
        position = None
    name = _text(entry, "label") or _text(entry, "name")
    return Channel(name, _text(entry, "type"), _text(entry, "unit"), position, _text(entry, "person"))


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
