"""Text recordings: OpenBCI GUI, BrainFlow, muse-lsl, Unicorn, Mind Monitor, and plain CSV or TSV."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from syncscope.errors import InputError
from syncscope.readers.columns import NOTES, TEXT, TIME, describe_columns, to_seconds
from syncscope.readers.table import Table, is_missing, to_numbers
from syncscope.stream.chunks import Chunk, Header, StampedText, pieces

_TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_PLAUSIBLE_RATES = (20.0, 20_000.0)
_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048])
_TIMES_KEPT = 50_000


class TextRecording:
    """The rate is `sfreq`, or the one stated above the table, or that of its time column."""

    def __init__(self, path: Path, sfreq: float | None = None) -> None:
        self._table = Table(path)
        first = next(self._table.blocks(), None)
        if first is None:
            raise InputError(f"{path} holds no complete row of numbers.", "Check that it was saved whole.")
        self._columns = columns = describe_columns(self._table, first)
        self._time = next(iter(columns.of_kind(TIME)), None)
        numeric_times = [k for k in columns.of_kind(TIME) if np.isfinite(to_numbers(first)[:, k]).any()]
        self._time, self._dated = (numeric_times[0], False) if numeric_times else (self._time, True)
        self._numeric = [k for k, item in enumerate(columns.channels) if item.kind not in (TIME, TEXT, NOTES)]
        self._kept = [k for k, item in enumerate(columns.channels) if item.kind != NOTES]

        self.n_samples = self._unreadable = 0
        times = []
        for data, block_times, _ in self._blocks():
            times += [block_times] if self.n_samples < _TIMES_KEPT else []
            self.n_samples += len(data)
        notices = [f"{self._unreadable} cells are not numbers, and count as missing."] if self._unreadable else []
        stated = sfreq or columns.stated_rate
        step = _usual_step(np.concatenate(times))
        self._time_scale = self._find_time_scale(step, stated)
        if stated is None:
            if self._time_scale is None:
                raise InputError(
                    f"{path} does not say its sampling rate, and has no time column that settles it.",
                    "Give the rate in Hz, such as --sfreq 250.",
                )
            stated = _tidy(1 / (step * self._time_scale))
            notices.append(f"The rate of {stated:g} Hz comes from the time column. If it is wrong, use --sfreq.")
        channels = tuple(columns.channels[k] for k in self._kept)
        self.header = Header(path.name, stated, channels, notices=tuple(notices))

    def chunks(self) -> Iterator[Chunk]:
        return pieces(self._chunks(), max(1, round(self.header.sfreq)))

    def _chunks(self) -> Iterator[Chunk]:
        position, last = 0, np.nan
        for data, times, notes in self._blocks():
            ramp = np.arange(position, position + len(data)) / self.header.sfreq
            ahead = np.zeros(len(data))
            if self._time_scale is not None:
                # A row without a time follows on from the one before.
                ahead = np.r_[last, times * self._time_scale - ramp]
                known = np.flatnonzero(np.isfinite(ahead))
                ahead = (
                    ahead[known[np.maximum(np.searchsorted(known, np.arange(len(ahead)), "right") - 1, 0)]]
                    if len(known)
                    else np.zeros(len(ahead))
                )
                last, ahead = ahead[-1], ahead[1:]
            stamps = ramp + ahead
            position += len(data)
            if len(data):
                markers = tuple(StampedText(float(stamps[min(row, len(data) - 1)]), text) for row, text in notes)
                yield Chunk(data.T, stamps, markers)

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray, list[tuple[int, str]]]]:
        """(samples, channels), the time column, and the row and text of each note."""
        self._unreadable = 0
        before = dict.fromkeys(self._columns.of_kind(NOTES), "")
        for rows in self._table.blocks():
            data = np.full((len(rows), self._table.width), np.nan)
            read = [*self._numeric, *([] if self._dated or self._time is None else [self._time])]
            data[:, read] = to_numbers([[row[k] for k in read] for row in rows])
            if self._dated and self._time is not None:
                data[:, self._time] = [to_seconds(row[self._time]) for row in rows]
            holes = np.isnan(data[:, self._numeric])
            self._unreadable += sum(not is_missing(rows[r][self._numeric[k]]) for r, k in np.argwhere(holes))
            is_sample, notes = np.ones(len(rows), bool), []
            for column in before:
                for index, row in enumerate(rows):
                    text = "" if row[column] in ("0", "?") or is_missing(row[column]) else row[column]
                    # Mind Monitor gives each event a row of its own.
                    is_sample[index] &= not (text and holes[index].all())
                    if text and (text != before[column] or not is_sample[index]):
                        notes.append((int(is_sample[:index].sum()), text))
                    before[column] = text
            times = np.full(len(rows), np.nan) if self._time is None else data[:, self._time]
            yield data[is_sample][:, self._kept], times[is_sample], notes

    def _find_time_scale(self, step: float, rate: float | None) -> float | None:
        """Seconds for each unit of the time column; None if it cannot be used."""
        if self._time is None or not 0 < step < np.inf:
            return None
        if self._dated:
            return 1.0
        column = self._columns.channels[self._time]
        words = re.findall(r"[^\W\d_]+", f"{column.name} {column.unit}".casefold())
        if named := [_TIME_UNITS[word] for word in words if word in _TIME_UNITS]:
            return named[-1]
        if rate is not None:
            scale = min(_TIME_UNITS.values(), key=lambda unit: abs(np.log(step) + np.log(unit * rate)))
            return scale if 0.3 < step * scale * rate < 3 and step != 1 else None
        fitting = [
            unit for unit in _TIME_UNITS.values() if _PLAUSIBLE_RATES[0] <= 1 / step / unit < _PLAUSIBLE_RATES[1]
        ]
        # Steps of one could be milliseconds, or just a count.
        return fitting[0] if fitting and step != 1 else None


def _usual_step(times: np.ndarray) -> float:
    """The time from one row to the next, over spans long enough to even out bursts, passing over gaps."""
    span = min(1000, len(times) // 4) or 1
    with np.errstate(invalid="ignore", over="ignore"):
        steps = (times[span:] - times[:-span]) / span
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) if len(steps) else float("nan")


def _tidy(rate: float) -> float:
    usual = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
    return usual if abs(rate / usual - 1) < 0.005 else float(f"{rate:.6g}")
