"""A table of numbers in a text file, whatever its separator, decimal mark, titles and line ends."""

import csv
import itertools
import math
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.textfile import encoding_notices, open_text

_SEPARATORS = ("\t", ";", ",", ", ", "|", " ")
_SNIFFED_LINES = 400
_COMMENT = "%#"
_NUMBER = re.compile(r"[+\-−]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|na|n/a|#n/a|null|none", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|DIV/0!|NAME\?|[A-Z]+!)")
_THOUSANDS = re.compile(r"(?<=\d)(?:[ \xa0\u202f']|,(?=[\d,]*\.)|\.(?=[\d.]*,))(?=\d{3})")
_OPEN_QUOTE = re.compile(r'(?:^|[\t;,| ])"(?:[^"]|"")*$')
_ROW_START = re.compile(r'\s*"?[-+]?\d[\d.:,e+-]*"?[\t;,| ]+"?[-+]?\d')
_LINES_A_CELL = 50
_ACCOUNTING = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
"""A spreadsheet's other ways to write a negative number."""
_UNIT_CELL = re.compile(r"[\[(]?(|[mµμun]?[vs]|(micro|milli)?(volts?|seconds?)|g|%|-|n/a)[\])]?", re.IGNORECASE)


class Table:
    """`preamble` is the text above the numbers, and `names` and `units` are empty strings where not given."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._encoding = path, encoding
        lines = [line[:1_000_000].rstrip("\n") for line in itertools.islice(self._lines(), _SNIFFED_LINES)]
        sample = [line for line in lines if not _is_blank(line)]
        sample = sample[len(sample) // 2 :][:40]
        self._separator = max(_SEPARATORS, key=lambda separator: _numbers_a_row(sample, separator))
        n_numbers = _numbers_a_row(sample, self._separator)
        rows = [_split(line, self._separator) for line in lines]
        widths = Counter(_filled(_split(line, self._separator)) for line in sample)
        self.width = max(widths, key=lambda width: widths[width], default=0)
        full = (k for k, row in enumerate(rows) if not _is_blank(lines[k]) and len(row) >= self.width)
        self._first = next((k for k in full if _is_data(rows[k], n_numbers)), -1)
        if not n_numbers or self._first < 0:
            raise _no_table(path, lines)
        self.notices = encoding_notices(path, encoding)
        self.is_cut = False
        """Known once the rows have been read to the end."""
        if self._separator == " ":
            rows[: self._first] = [_words(line, self.width) for line in lines[: self._first]]
        # With spaces between them, spare words would shift every name onto its neighbour's column.
        most = self.width if self._separator == " " else math.inf
        above = [row for row in rows[: self._first] if self.width <= _filled(row) <= most]
        top = rows[self._first][: self.width]
        numbering = [[str(k) for k in range(start, start + self.width)] for start in (0, 1)]
        if not above and self.width > 2 and (top in numbering or top == ["", *numbering[0][:-1]]):
            above, self._first = [top], self._first + 1
        previous = rows[self._first - 1] if self._first else []
        has_units = (
            any(previous) and all(map(_UNIT_CELL.fullmatch, previous)) and any(row is not previous for row in above)
        )
        above = [row for row in above if not (has_units and row is previous)]
        # Under the names may come a row of types, or an event before the first sample.
        heading = max(above[:-4:-1], key=lambda row: len(set(filter(None, row))), default=[])
        if not heading and top[0] in ("0", "1") and _filled(previous) == self.width - 1 > 1 and _are_names(previous):
            heading = ["row", *previous]  # R and pandas may give their row numbers no name
        if not heading and len(previous) > most:
            self.notices.append(
                f"The line above the {self.width} columns has {len(previous)} words, so they are not taken as names."
            )
        names = [heading[0].lstrip(_COMMENT + " "), *heading[1 : _filled(heading)]] if heading else []
        self.least_cells = self.width
        """A row may leave out empty cells at its end, but one with fewer than this is broken."""
        self.width = max(self.width, len(names))
        if not names and len(rows[self._first]) > self.width:
            self.width = self._widest_row(len(rows[self._first]))
        self.names = _padded(names, self.width)
        self.units = _padded([cell.strip("[]()") for cell in previous] if has_units else [], self.width)
        self.preamble = "\n".join(lines[: self._first])

    def blocks(self, size: int = 2048) -> Iterator[list[list[str]]]:
        """Rows of `width` cells. A broken row has one cell `?` for each column; a cut-off last row is left out."""
        rows = self._rows()
        while block := list(itertools.islice(rows, size)):
            yield block

    def _lines(self) -> Iterator[str]:
        with open_text(self.path, self._encoding) as file:
            yield from _with_quoted_lines_joined(file)

    def _widest_row(self, n_cells: int) -> int:
        """An empty cell at the end of most rows may be a column of markers."""
        rows = (_split(line, self._separator) for line in itertools.islice(self._lines(), self._first, None))
        return max(self.width, *(_filled(row) for row in rows if len(row) == n_cells))

    def _rows(self) -> Iterator[list[str]]:
        before: deque[str] = deque(maxlen=64)
        held = 0
        for line in itertools.islice(self._lines(), self._first, None):
            if _is_blank(line):
                continue
            cells = _split(line.rstrip("\n"), self._separator)
            if not any(cells) or cells[: self.width] == self.names:
                continue
            if not self.least_cells <= len(cells) or _filled(cells) > self.width:
                held += 1
                continue
            yield from [["?"] * self.width] * held
            held = 0
            self.is_cut = not line.endswith("\n") and _is_cut(cells[-1], before)
            if not self.is_cut:
                yield _padded(cells, self.width)
            before.append(cells[-1])
        self.is_cut |= held > 0


def _no_table(path: Path, lines: list[str]) -> InputError:
    text = "".join(lines)[:4096].replace("\t", "")
    if 10 * sum(not letter.isprintable() for letter in text) > len(text):
        return InputError(
            f"{path} cannot be read as a text table: it holds binary data, not text.",
            "Check that its name has the ending that its program gave it, and that any header file is beside it.",
        )
    return InputError(
        f"{path} cannot be read as a text table: it holds no table of numbers.",
        "A text recording has one row a sample and one column a channel, under an optional row of names.",
    )


def _with_quoted_lines_joined(lines: Iterable[str]) -> Iterator[str]:
    """A quoted cell may hold line ends. A stray quote must not swallow the rows of samples under it."""
    held: list[str] = []
    for line in lines:
        if held and (len(held) > _LINES_A_CELL or _ROW_START.match(line.partition('"')[0] or line)):
            yield from held
            held = []
        if held:
            held.append(line)
            if line.count('"') % 2:
                yield "".join(held)
                held = []
        elif line.count('"') % 2 and _OPEN_QUOTE.search(line):
            held = [line]
        else:
            yield line
    yield from held


def to_numbers(cells: list[list[str]]) -> np.ndarray:
    """(rows, columns) float64, with NaN for whatever is not a number."""
    try:
        return np.array(cells, float)
    except ValueError:
        return np.array([[to_number(cell) for cell in row] for row in cells])


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_plain_number(cell)))


def _plain_number(cell: str) -> str:
    text = _THOUSANDS.sub("", cell)
    return f"-{match[1] or match[2]}" if (match := _ACCOUNTING.fullmatch(text)) else text


def to_number(cell: str) -> float:
    try:
        return float(_plain_number(cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"(?!\S)|\S+', line)] if '"' in line else line.split()
    if '"' not in line or len(separator) > 1:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _words(line: str, width: int) -> list[str]:
    """A heading between spaces. Quotes, a unit in brackets, or wider gaps elsewhere keep words together."""
    text = line.strip().lstrip(_COMMENT).strip()
    if len(wide := re.split(r"\s{2,}", text)) == width:
        return [cell.strip('"') for cell in wide]
    words = re.findall(r'"[^"]*"|[^\s(\[]\S*(?: [(\[]\S+[)\]])?|\S+', text)
    return [word.strip('"') for word in words]


def _numbers_a_row(lines: list[str], separator: str) -> float:
    """The usual count of numbers in a row, less a little for other cells, which a wrong separator leaves."""
    rows = [_split(line, separator) for line in lines]
    counts = [sum(_is_number(cell) for cell in row) for row in rows]
    if not rows or not (typical := int(np.median(counts))):
        return 0
    # Decimal commas split into two numbers, with the true separator left inside a cell.
    mixed = any(re.fullmatch(r"\d+\s*[;\t| ]\s*[+-]?\d+", cell) for cell in rows[len(rows) // 2])
    spaced = lines[len(lines) // 2].split(", ")
    mixed |= sum("," in cell for cell in spaced) > 1 and all(
        re.fullmatch(r"\s*(-?\d+(,\d+)?|.*:.*)\s*", cell) for cell in spaced
    )
    return 0.5 if mixed and separator == "," else typical


def _are_names(row: list[str]) -> bool:
    return all(cell and not _is_number(cell) and not re.search("[:=]", cell) for cell in row)


def _is_data(row: list[str], n_numbers: float) -> bool:
    numbers = sum(_is_number(cell) for cell in row)
    return numbers > 0 and numbers + sum(bool(cell) and is_missing(cell) for cell in row) > n_numbers / 2


def _is_blank(line: str) -> bool:
    text = line.strip(" \t\n\0\x1a")
    return not text or (text[0] in _COMMENT and not _SPREADSHEET_ERROR.match(text))


def _is_cut(cell: str, above: Sequence[str]) -> bool:
    """Whether a last cell is shorter than all those above it: in its decimals if they have as many, else in all."""
    if not above or not all(above):
        return False
    own, *decimals = (len(re.split("[.,]", text + ".")[1]) for text in (cell, *above))
    if min(decimals) == max(decimals) > 0:
        return own < decimals[0]
    return cell in ("", "-") or len(cell) < min(map(len, above))


def _filled(row: list[str]) -> int:
    """The length of a row without the empty cells at its end."""
    return next((len(row) - index for index, cell in enumerate(reversed(row)) if cell), 0)


def _padded(cells: list[str], width: int) -> list[str]:
    return cells if len(cells) == width else [*cells, *[""] * width][:width]
