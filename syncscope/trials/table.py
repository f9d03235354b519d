"""A table of trials: their onsets, conditions and behaviour."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from syncscope.core.errors import InputError
from syncscope.core.textfile import encoding_notices, open_text, plain_text
from syncscope.replay.readers.table import is_missing, to_numbers

_KEYS = {"onset": "onset", "time": "onset", "condition": "condition", "trial_type": "condition"}


def read_table(path: Path, encoding: str | None = None, notices: list[str] | None = None) -> list[dict[str, Any]]:
    """One dictionary a row. A column of numbers is floats, with NaN where a cell is empty.

    Any doubt about the file's encoding is added to `notices`.
    """
    doubts = encoding_notices(path, encoding)
    if notices is not None:
        notices += [doubt for doubt in doubts if doubt not in notices]
    with open_text(path, encoding) as file:
        lines = [line for line in file if line.strip(" \t\n,;\0\x1a")]
    separator = max("\t;,", key=lambda mark: min((line.count(mark) for line in lines[-5:-1] or lines), default=0) > 0)
    try:
        rows = [[plain_text(cell) for cell in row] for row in csv.reader(lines, delimiter=separator)]
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table: {error}.", "Save it as CSV or TSV.") from error
    top = next((index for index, row in enumerate(rows) if {cell.lower() for cell in row} & set(_KEYS)), None)
    if top is None:
        top = next((index for index, row in enumerate(rows) if sum(map(bool, row)) >= len(rows[len(rows) // 2])), 0)
    names, body = (rows[top], rows[top + 1 :]) if rows else ([], [])
    body = body[:-1] if body and len(body[-1]) < len(names) and not lines[-1].endswith("\n") else body
    if not body or any(len(row) < len(names) or any(row[len(names) :]) for row in body):
        raise InputError(
            f"{path} is not a table with a row of names and rows of that length under it.",
            "Give the columns onset (seconds) and condition, and any others for behaviour.",
        )
    columns: dict[str, Any] = {}
    for index, name in enumerate(names):
        cells, key = [row[index] for row in body], _KEYS.get(name.lower(), name)
        key = name if key in columns else key
        numbers = to_numbers([cells])[0]
        is_numeric = key != "condition" and all(
            is_missing(cell) or not np.isnan(x) for cell, x in zip(cells, numbers, strict=True)
        )
        if key == "onset" and not np.isfinite(numbers).all():
            row = int(np.isfinite(numbers).argmin())
            raise InputError(
                f"the onset of trial {row + 1} in {path} is {cells[row]!r}, which is not a number.",
                "Give each in seconds from the first sample.",
            )
        if key:
            columns[key] = numbers.tolist() if is_numeric else cells
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
