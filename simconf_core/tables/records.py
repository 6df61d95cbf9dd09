"""JSON Lines, and the step from Python values to cells that workbooks share."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, TextIO

import pyarrow as pa

from simconf_core.errors import InputError
from simconf_core.tables import limits
from simconf_core.tables.encoding import open_text
from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells, Source


def as_text(value: object, decimal: str | None = None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(value)


def cells_from_values(
    names: list[str], columns: Sequence[Sequence[Any]], options: Options
) -> Cells:
    """One column may mix stored numbers with typed ones, so all but booleans go through text."""
    arrays, fractions = [], {}
    for position, column in enumerate(columns):
        types = {type(value) for value in column if value != ""} - {type(None)}
        if types == {bool}:
            arrays.append(pa.array([None if value == "" else value for value in column]))
        else:
            arrays.append(pa.array([as_text(v, options.decimal) for v in column], pa.string()))
        if float in types:
            fractions[position] = next(repr(v) for v in column if isinstance(v, float))
    return Cells(names, lambda: iter([arrays]), stored_fractions=fractions)


def read_json(source: Source, options: Options) -> Cells:
    columns: dict[str, list[Any]] = {}
    with open_text(source) as file:
        for row, record in enumerate(_records(file)):
            if not isinstance(record, dict):
                raise InputError(f"JSON record {row + 1} is not an object. Write one object a row.")
            for key in record:
                if key not in columns:
                    limits.check(len(columns) + 1, limits.MAX_COLUMNS, "columns")
                    columns[key] = [None] * row
            limits.check((row + 1) * len(columns), limits.MAX_SHEET_CELLS, "cells in JSON")
            for key, column in columns.items():
                column.append(record.get(key))
    if columns and all(len(c) == 1 and isinstance(c[0], list | dict) for c in columns.values()):
        raise InputError("The JSON is one nested object. Save it as JSON Lines, one object a row.")
    return cells_from_values(list(columns), list(columns.values()), options)


def _records(file: TextIO) -> Iterator[Any]:
    lines = iter(lambda: file.readline(limits.MAX_LINE_CHARACTERS + 1), "")
    for number, line in enumerate(lines, 1):
        limits.check(len(line), limits.MAX_LINE_CHARACTERS, "characters in a line")
        line = line.strip().strip("\ufeff\x1a")
        if line and not line.startswith(("#", "//", "```")):
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                raise InputError(
                    f"Line {number} is not valid JSON: {line[:60]!r}. "
                    "Save the file as JSON Lines, with one object on each line."
                ) from None
            yield from record if isinstance(record, list) else [record]
