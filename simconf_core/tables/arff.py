"""Weka's ARFF, dense or sparse.

SciPy's reader has no strings or sparse rows, and liac-arff has no dates, so neither is used.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TextIO

from simconf_core.errors import InputError, counted
from simconf_core.tables import limits
from simconf_core.tables.encoding import open_text
from simconf_core.tables.options import Options
from simconf_core.tables.quick import PADDING
from simconf_core.tables.records import cells_from_values
from simconf_core.tables.source import Cells, Source

QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({QUOTED}|[^\s{{]++)\s*(\{{|\w+)\s*(.*)")
TOKEN = re.compile(rf"{QUOTED}|%.*|[{{}},]|[^\s{{}},%]+")
ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}
JAVA_DATE = {"yyyy": "%Y", "MM": "%m", "dd": "%d", "HH": "%H", "mm": "%M", "ss": "%S", "'": ""}
Value = str | float | datetime | None


@dataclass
class _Attribute:
    name: str
    is_number: bool = False
    date_format: str = ""
    # What a sparse row leaves out: zero, or the first category.
    default: str = "?"

    def read(self, token: str) -> Value:
        text = _unquoted(token)
        if token == "?":
            return None
        # A value that does not fit stays text, and the notes show it.
        with suppress(ValueError, re.error):
            if self.is_number:
                return int(text) if text.lstrip("-").isdigit() else float(text)
            if self.date_format:
                return datetime.strptime(text, self.date_format)
        return text


def is_arff(source: Source) -> bool:
    """Its comments may run to any length, so the head of the file is not enough."""
    with open_text(source) as file:
        _, line = next(_lines(file), (0, ""))
    return bool(re.match(r"(?i)@relation\s", line))


def read_arff(source: Source, options: Options) -> Cells:
    attributes: list[_Attribute] = []
    with open_text(source) as file:
        lines = _lines(file)
        for number, line in lines:
            if line.lower().startswith("@data"):
                break
            if not line.lower().startswith("@relation"):
                attributes.append(_attribute(line, number))
                limits.check(len(attributes), limits.MAX_COLUMNS, "columns")
        columns: list[list[Value]] = [[] for _ in attributes]
        for rows, (number, line) in enumerate(lines, 1):
            limits.check(rows * len(columns), limits.MAX_SHEET_CELLS, "cells in ARFF")
            tokens = _row(line, number, attributes)
            for attribute, column, token in zip(attributes, columns, tokens, strict=True):
                column.append(attribute.read(token))
    return cells_from_values([attribute.name for attribute in attributes], columns, options)


def _lines(file: TextIO) -> Iterator[tuple[int, str]]:
    lines = iter(lambda: file.readline(limits.MAX_LINE_CHARACTERS + 1), "")
    for number, line in enumerate(lines, 1):
        if (text := line.strip(PADDING + "\x1a")) and not text.startswith("%"):
            yield number, text
        limits.check(len(line), limits.MAX_LINE_CHARACTERS, "characters in a line")


def _attribute(line: str, number: int) -> _Attribute:
    if found := ATTRIBUTE.fullmatch(line):
        name, kind, rest = _unquoted(found[1]), found[2].lower(), _tokens(found[3])
        if kind in ("numeric", "real", "integer"):
            return _Attribute(name, is_number=True, default="0")
        if kind == "{" and rest:
            return _Attribute(name, default=rest[0])
        if kind == "string":
            return _Attribute(name)
        if kind == "date":
            java = _unquoted(rest[0]) if rest else ""
            spelling = re.sub("|".join(JAVA_DATE), lambda part: JAVA_DATE[part[0]], java)
            return _Attribute(name, date_format=spelling)
    raise InputError(
        f"Line {number} is not an ARFF attribute of numbers, categories, text or dates: "
        f"{line[:60]!r}. Correct it, or save the table as CSV."
    )


def _row(line: str, number: int, attributes: list[_Attribute]) -> list[str]:
    tokens = [token for token in _tokens(line) if token != ","]
    if tokens[-3:-2] == ["{"] and len(tokens) > 3:
        raise InputError(
            f"Line {number} gives its row a weight. Make the weights an attribute of their own."
        )
    if tokens[:1] == ["{"] and tokens[-1] == "}":
        row = [attribute.default for attribute in attributes]
        with suppress(ValueError, IndexError):
            for position, token in zip(tokens[1:-1:2], tokens[2:-1:2], strict=True):
                row[range(len(row)).index(int(position))] = token
            return row
    elif len(tokens) == len(attributes):
        return tokens
    raise InputError(
        f"Line {number} does not fit the file's {counted(len(attributes), 'attribute')}: "
        f"{line[:60]!r}. Correct or remove the line."
    )


def _tokens(text: str) -> list[str]:
    return [token for token in TOKEN.findall(text) if not token.startswith("%")]


def _unquoted(token: str) -> str:
    if token[0] not in "'\"" or token[-1] != token[0]:
        return token
    return re.sub(r"\\(.)", lambda found: ESCAPES.get(found[1], found[1]), token[1:-1])
