"""JSON Lines and JSON arrays, an object for each row."""

import json
import re
from collections.abc import Iterator
from typing import TextIO

from simconf_core.errors import InputError
from simconf_core.tables import limits
from simconf_core.tables.encoding import open_text
from simconf_core.tables.options import Options
from simconf_core.tables.records import cells_from_values
from simconf_core.tables.source import Cells, Source

# Space, and lines of comment.
GAP = re.compile(r"(?:[\s\ufeff\x1a]+|(?:#|//|```).*)*+")
FIX = "Save it with one object for each row, in an array or one to a line."


def read_json(source: Source, options: Options) -> Cells:
    columns: dict[str, list[object]] = {}
    with open_text(source) as file:
        scanner = _Scanner(file)
        for row, record in enumerate(scanner.records()):
            if not isinstance(record, dict):
                raise InputError(f"JSON record {row + 1} is not an object. {FIX}")
            for key in record:
                if key not in columns:
                    limits.check(len(columns) + 1, limits.MAX_COLUMNS, "columns")
                    columns[key] = [None] * row
            limits.check((row + 1) * len(columns), limits.MAX_SHEET_CELLS, "cells in JSON")
            for key, column in columns.items():
                column.append(record.get(key))
    nested = [len(c) == 1 and isinstance(c[0], list | dict) for c in columns.values()]
    # A lone object is a row of JSON Lines only if it keeps to its line.
    if any(nested) and (all(nested) or scanner.has_indented_object):
        raise InputError(f"The JSON is one nested object. {FIX} In pandas, use orient='records'.")
    return cells_from_values(list(columns), list(columns.values()), options)


class _Scanner:
    """Decodes a record at a time, so that the limits hold before a whole array is in memory."""

    def __init__(self, file: TextIO) -> None:
        self.has_indented_object = False
        self._file, self._text, self._at, self._lines_dropped = file, "", 0, 0
        self._decode = json.JSONDecoder().raw_decode

    def records(self) -> Iterator[object]:
        while mark := self._next_mark():
            if mark == "[":
                yield from self._array()
            else:
                start = self._at
                yield self._value()
                self.has_indented_object |= self._text.find("\n", start, self._at) >= 0

    def _array(self) -> Iterator[object]:
        self._at += 1
        while self._next_mark() != "]":
            yield self._value()
            if (mark := self._next_mark()) not in (",", "]"):
                raise self._invalid(self._at)
            if mark == ",":
                self._at += 1
        self._at += 1

    def _next_mark(self) -> str:
        """Skip to the next character that counts, with the longest record in hand after it."""
        most = limits.MAX_LINE_CHARACTERS
        while True:
            if len(self._text) - self._at <= most and (more := self._file.read(2 * most)):
                self._lines_dropped += self._text.count("\n", 0, self._at)
                self._text, self._at = self._text[self._at :] + more, 0
            gap = GAP.match(self._text, self._at)
            if not gap or gap.end() == self._at:
                return self._text[self._at : self._at + 1]
            self._at = gap.end()

    def _value(self) -> object:
        start, most = self._at, limits.MAX_LINE_CHARACTERS
        try:
            value, self._at = self._decode(self._text, start)
        except json.JSONDecodeError as error:
            # A text that never closes is reported at its opening quote.
            end = len(self._text) if error.msg.startswith("Unterminated") else error.pos
            limits.check(end - start, most, "characters in a JSON record")
            # The fault of a line that stops short is only found on the next one.
            is_indented = self._text[start + 1 : start + 80].lstrip(" ").startswith("\n")
            raise self._invalid(error.pos if is_indented else start) from None
        except (ValueError, RecursionError):
            raise self._invalid(start) from None
        limits.check(self._at - start, most, "characters in a JSON record")
        return value

    def _invalid(self, at: int) -> InputError:
        line = self._lines_dropped + self._text.count("\n", 0, at) + 1
        shown = self._text[at : at + 60].partition("\n")[0]
        if at == len(self._text):
            return InputError(f"The JSON is cut short at line {line}. Save or download it again.")
        return InputError(f"Line {line} is not valid JSON: {shown!r}. {FIX}")
