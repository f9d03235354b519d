"""What each column of a text recording is, from its name, its numbers and the layouts of known programs."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from syncscope.readers.table import Table, is_missing, to_numbers
from syncscope.stream.channels import unit_scale
from syncscope.stream.chunks import Channel

TIME, TEXT, NOTES = "time stamp", "text", "marker text"
_TIME_NAME = re.compile(
    r"(.*[ _])?time.?stamps?\b.*|(time|t|times|seconds|secs?)([ _:]*[(\[].*|[ _][mµun]?s(ec)?|:.*)?"
)
_NOTES_NAME = re.compile(r"elements|(markers?|events?|annotations?|labels?|triggers?|stimulus|condition)\b.*")
_NAME_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^)\]]+)[)\]]")
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bs(?:rate|freq)|\bfs)\b[^\d\n]{0,12}(\d+(?:[.,]\d+)?)\s*(k?)", re.IGNORECASE
)
_STATED_COUNT = re.compile(r"number of channels\D*(\d{1,4})", re.IGNORECASE)
_EPOCH = 1e9
# Columns in all → first and last EEG column: Cyton, with Daisy, Ganglion, Unicorn, and two of Muse.
_BRAINFLOW = {24: (1, 8), 32: (1, 16), 15: (1, 4), 19: (0, 7), 8: (1, 4), 7: (1, 4)}
_UNICORN_RATE = 250.0
_UNICORN = (
    *(f"EEG {k}" for k in range(1, 9)),
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)


@dataclass(frozen=True)
class Columns:
    channels: tuple[Channel, ...]
    """One for each column."""
    stated_rate: float | None

    def of_kind(self, kind: str) -> list[int]:
        return [index for index, channel in enumerate(self.channels) if channel.kind == kind]


def describe_columns(table: Table, rows: list[list[str]]) -> Columns:
    """`rows` are the table's first."""
    numbers = to_numbers(rows)
    channels = [_describe(table, index, rows, numbers[:, index]) for index in range(table.width)]
    rate = _STATED_RATE.search(table.preamble)
    stated = float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) if rate else None
    folded = [name.casefold() for name in table.names]
    headless = not any(folded)
    if headless and table.width == len(_UNICORN) and channels[_UNICORN.index("Counter")].kind == "counter":
        channels = [Channel(name) for name in _UNICORN]
        folded = [name.casefold() for name in _UNICORN]

    if "validation indicator" in folded:
        eeg, stated = [k for k, name in enumerate(folded) if name.startswith("eeg")], stated or _UNICORN_RATE
    elif "headbandon" in folded or "raw_tp9" in folded:
        eeg = [k for k, name in enumerate(folded) if name.startswith("raw_")]
        channels = [replace(item, name=item.name[4:]) if k in eeg else item for k, item in enumerate(channels)]
    elif "exg channel 0" in folded:
        eeg = [k for k, name in enumerate(folded) if name.startswith("exg channel")]
    elif headless and "openbci" in table.preamble.casefold():
        count = _STATED_COUNT.search(table.preamble)
        sensors = sum(channel.kind not in (TIME, TEXT) for channel in channels[1:])
        eeg = list(range(1, 1 + (int(count[1]) if count else max(n for n in (1, 4, 8, 16) if n == 1 or n <= sensors))))
    elif headless and table.width in _BRAINFLOW and channels[-2].kind == TIME and numbers[0, -2] > _EPOCH:
        eeg = list(range(_BRAINFLOW[table.width][0], _BRAINFLOW[table.width][1] + 1))
        channels[-1] = Channel("marker", "marker")
    else:
        return Columns(tuple(channels), stated)
    return Columns(tuple(_of_device(item, k, eeg) for k, item in enumerate(channels)), stated)


def to_seconds(cell: str) -> float:
    """A date or a time of day; NaN if it is neither."""
    try:
        text = cell if "-" in cell else f"2000-01-01 {cell}"
        moment = datetime.fromisoformat(text.replace(",", "."))
    except ValueError:
        return float("nan")
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _of_device(channel: Channel, column: int, eeg: list[int]) -> Channel:
    if column in eeg:
        return Channel(channel.name or f"ch{eeg.index(column) + 1}", "eeg", "microvolts")
    kind = channel.kind or ("" if channel.name.casefold().startswith("marker") else "auxiliary")
    return Channel(channel.name or f"column {column + 1}", kind)


def _describe(table: Table, index: int, rows: list[list[str]], numbers: np.ndarray) -> Channel:
    name, unit = table.names[index], table.units[index]
    if (match := _NAME_WITH_UNIT.fullmatch(name)) and unit_scale(match[2]) and not match[2][-1].isdigit():
        name, unit = match[1], match[2]
    folded = name.casefold()
    cells = [row[index] for row in rows if row[index] != "?" and not is_missing(row[index])]
    known = numbers[np.isfinite(numbers)]
    if _NOTES_NAME.fullmatch(folded) and (len(known) < len(cells) or len(known) < len(rows) / 2):
        return Channel(name, NOTES)
    if len(known) < len(cells) / 2:
        return Channel(name, TIME if ":" in cells[0] and np.isfinite(to_seconds(cells[0])) else TEXT)
    if _TIME_NAME.fullmatch(folded):
        return Channel(name, TIME, unit)
    with np.errstate(over="ignore"):
        steps = np.diff(known)
    if len(steps) >= 16 and (np.mean(steps == 1) > 0.9 or np.mean(steps == 2) > 0.9):
        return Channel(name, "counter")
    rising = len(steps) >= 16 and known[-1] > known[0] and (np.all(steps >= 0) or known[0] > _EPOCH)
    is_time = not name and rising and (known[0] > _EPOCH or np.mean(steps > 0) > 0.9)
    return Channel(name, TIME if is_time else "", unit)
