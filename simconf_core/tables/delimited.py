"""CSV, TSV and space-aligned text, a block of whole rows at a time."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from simconf_core.errors import InputError, counted
from simconf_core.tables import limits
from simconf_core.tables.encoding import open_text
from simconf_core.tables.header import SAMPLE_ROWS, Row, find_layout
from simconf_core.tables.heading import Heading
from simconf_core.tables.options import Options
from simconf_core.tables.quick import well_quoted
from simconf_core.tables.separator import SEPARATORS, detect_separator, split_rows, squeeze
from simconf_core.tables.source import Blocks, Cells, Source

BLOCK_CHARACTERS = 16_000_000
COLUMN_CHARACTERS = 400_000
SAMPLE_CHARACTERS = 500_000
OPEN_QUOTE = r'"(?:[^"]++|"")*+'


def read_delimited(source: Source, options: Options) -> Cells:
    with open_text(source) as file:
        above = "".join(
            islice(iter(lambda: _read_lines(file, 0), ""), max((options.header or 0) - 1, 0))
        )
        sample = _read_lines(file, SAMPLE_CHARACTERS)
        sample += _read_lines(file, 0) + _read_lines(file, 0)
    if above and not sample:
        raise InputError(f"The file has no row {options.header}. Set another header row (header).")
    separator = options.separator or detect_separator(sample)
    # Lines above a header that the caller names may hold anything.
    sample = "\n" * above.count("\n") + sample
    head = list(islice(split_rows(sample, separator), SAMPLE_ROWS + above.count("\n")))
    rows = [row for row, _ in head]
    limits.check(max(map(len, rows), default=0), limits.MAX_COLUMNS, "columns")
    layout = find_layout(rows, options)
    names = _fit_names(layout.names, [row for row in rows[layout.start :] if any(row)], separator)
    skipped = head[layout.start - 1][1] if layout.start else 0
    # A cell takes at least one character, so most files need no count.
    if source.limited and source.characters > limits.MAX_CELLS:
        _count_cells(source, separator, len(names), skipped)

    # Small blocks stay in the processor's cache, but each column of a block has a fixed cost.
    size = min(BLOCK_CHARACTERS, COLUMN_CHARACTERS * len(names))

    def blocks() -> Blocks:
        with open_text(source) as file:
            for _ in range(skipped):
                file.readline()
            for content, line in _whole_rows(file, separator, skipped, size):
                yield _parse(content, separator, len(names), line)

    notes = layout.notes
    if any(layout.names) and names == ["", *layout.names]:
        notes.append("The header is one name short, so the first column was taken as row names.")
    if not options.separator and separator in SEPARATORS and separator != ",":
        notes = [f"The columns are separated by {SEPARATORS[separator]}.", *notes]
    heading = Heading.of(rows, layout.start, names)
    return Cells(names, blocks, notes, separator=separator, drop_blank_rows=True, heading=heading)


def _count_cells(source: Source, separator: str, width: int, skipped: int) -> None:
    """Refuse too many cells in a fraction of the time that parsing them would take."""
    cells = -skipped * width
    with open_text(source) as file:
        while text := _read_lines(file, BLOCK_CHARACTERS):
            lines = text.count("\n")
            # Either count alone is too high where quotes hold line ends or separators.
            cells += min(lines * width, lines + text.count(separator))
            limits.check(cells, limits.MAX_CELLS, "cells")


def _fit_names(names: Row, body: list[Row], separator: str) -> Row:
    """Allow for a separator that ends only the header or only the rows, and for R's row names."""
    widths = {len(row) for row in body[:-1] or body}
    if len(widths) != 1:
        return names
    width = widths.pop()
    if not any(names[width:]) and not any(any(row[len(names) :]) for row in body):
        return (names + [""] * width)[:width]
    named_rows = separator != "," and len({row[0] for row in body}) == len(body) > 1
    return ["", *names] if named_rows and width == len(names) + 1 else names


def _read_lines(file: TextIO, size: int) -> str:
    """At least `size` characters, up to the end of a line."""
    text, rest = file.read(size), file.readline(limits.MAX_LINE_CHARACTERS + 1)
    limits.check(len(rest), limits.MAX_LINE_CHARACTERS, "characters in a line")
    text = (text + rest).removesuffix("\x1a")  # the end-of-file mark of DOS
    return text if text.endswith("\n") or not text else text + "\n"


def _whole_rows(file: TextIO, separator: str, line: int, size: int) -> Iterator[tuple[bytes, int]]:
    """Blocks that end outside quotes, each with the number of lines above it.

    Arrow would let an unclosed quote swallow the rows below it without a word.
    """
    ends = rf"{re.escape(separator)}\n"
    pad = "" if separator == " " else " *+"
    cell = rf'(?:(?!")[^{ends}]*+|{OPEN_QUOTE}"{pad}|"[^"{ends}]*+"[^{ends}]*+)[{ends}]'
    cells = re.compile(rf"(?:{pad}{cell})*+")
    unfinished = re.compile(pad + OPEN_QUOTE)

    def read(size: int) -> str:
        text = _read_lines(file, size)
        return squeeze(text) if separator == " " else text

    def mended(text: str) -> str:
        checked = 0
        while (found := cells.match(text, checked)) and (checked := found.end()) < len(text):
            open_for = len(text) - checked
            may_close = open_for < limits.MAX_LINE_CHARACTERS and unfinished.fullmatch(
                text, checked
            )
            if not (may_close and (more := read(open_for))):
                at = line + text.count("\n", 0, checked) + 1
                raise InputError(
                    f"Line {at} opens a quote that is not closed at the end of its cell: "
                    f"{text[checked : checked + 30]!r}. Close the quote or remove it."
                )
            text += more
        if pad and _has_padded_quote(text, separator):
            # Arrow sees a quote only as the first character of a cell.
            text = re.sub(f"{pad}({cell})", r"\1", text)
        return text

    while text := read(size):
        content = text.encode()
        if '"' in text and not well_quoted(content, separator):
            content = mended(text).encode()
        yield content, line
        line += int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))


def _has_padded_quote(text: str, separator: str) -> bool:
    return text.startswith(' "') or any(f'{before} "' in text for before in (separator, " ", "\n"))


def _parse(content: bytes, separator: str, width: int, line: int) -> list[pa.Array]:
    def skip_if_blank(row: arrow_csv.InvalidRow) -> str:
        return "error" if row.text.replace(separator, "").strip() else "skip"

    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(
                column_names=names, block_size=len(content) + 1, use_threads=False
            ),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=skip_if_blank,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        for row, number in split_rows(content.decode(), separator):
            if len(row) != width and any(row):
                raise InputError(
                    f"Line {line + number} has {counted(len(row), 'cell')} where the table has "
                    f"{width:,}: {separator.join(row)[:60]!r}. Correct or remove the line, or set "
                    "the separator (separator) or the header row (header)."
                ) from None
        raise
    return [
        column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        for column in table.columns
    ]
