"""The trigger channel that --markers names, in a file of a format that has no marker streams."""

from dataclasses import replace

from syncscope.core.labels import matching_labels
from syncscope.stream.channel_kinds import TRIGGER
from syncscope.stream.chunks import Header


def trigger_rows(header: Header, name: str | None) -> list[int]:
    return matching_labels(name, [channel.name for channel in header.channels]) if name else []


def with_trigger(header: Header, name: str | None) -> Header:
    """The header with that channel as a trigger channel, and with a notice of what the name has done."""
    if name is None:
        return header
    rows = trigger_rows(header, name)
    if rows:
        names = ", ".join(header.channels[row].name for row in rows)
        notice = f"--markers: {names} is read as a trigger channel. Any other markers of the file are used as well."
    else:
        notice = (
            f"--markers {name} has no effect: {header.name} has no marker streams, and no channel of that name. "
            "All of its markers are used."
        )
    channels = (replace(item, kind=TRIGGER) if row in rows else item for row, item in enumerate(header.channels))
    return replace(header, channels=tuple(channels), notices=(*header.notices, notice))
