"""Write tables as CSV, Parquet or xlsx, a batch at a time, with text kept as text."""

import datetime
import io
import json
import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from simconf_core.errors import InputError, quoted
from simconf_core.export.workbooks import new_sheet
from simconf_core.files import write_errors

FORMATS = ("csv", "parquet", "xlsx")
XLSX_ROWS = 1_048_575
XLSX_COLUMNS = 16_384
XLSX_CHARACTERS = 32_767
# Spreadsheets disagree by a day on what comes before, as Excel takes 1900 for a leap year.
_XLSX_TIMES = datetime.datetime(1900, 3, 1), datetime.datetime(9999, 12, 31, 23, 59, 59)
_TIME_TYPES = datetime.date, datetime.time, datetime.timedelta
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$|^-$"


def format_of(path: str) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in FORMATS:
        raise InputError(
            f"Cannot tell the format of {path!r}. End its name in one of {quoted(FORMATS)}."
        )
    return ending


def write_tables(tables: Iterable[pa.Table], file: IO[bytes], ending: str) -> None:
    {"csv": _write_csv, "parquet": _write_parquet, "xlsx": _write_xlsx}[ending](tables, file)


def xlsx_bytes(tables: Iterable[pa.Table]) -> bytes:
    """Unlike the other formats, it needs room on disk even when it is written to memory."""
    with write_errors("the Excel file"):
        _write_xlsx(tables, file := io.BytesIO())
    return file.getvalue()


def check_xlsx(table: pa.Table, rows_before: int = 0) -> None:
    if rows_before + len(table) > XLSX_ROWS:
        raise InputError(f"An xlsx sheet holds at most {XLSX_ROWS:,} rows. Choose CSV or Parquet.")
    if table.num_columns > XLSX_COLUMNS:
        raise InputError(
            f"An xlsx sheet holds at most {XLSX_COLUMNS:,} columns. Choose CSV or Parquet."
        )
    for name, column in zip(table.column_names, sets_as_text(table).columns, strict=True):
        if _is_text(column) and (pc.max(pc.utf8_length(column)).as_py() or 0) > XLSX_CHARACTERS:
            raise InputError(
                f"Column {name!r} has a cell past xlsx's limit of {XLSX_CHARACTERS:,} characters. "
                "Choose CSV or Parquet."
            )


def sets_as_text(table: pa.Table) -> pa.Table:
    """A set becomes a JSON list, which stays unambiguous whatever its labels hold."""
    columns = [_json_lists(c) if pa.types.is_large_list(c.type) else c for c in table.columns]
    return pa.table(columns, table.column_names)


def _json_lists(column: pa.ChunkedArray) -> pa.Array:
    lists = column.combine_chunks()
    if pa.types.is_floating(lists.values.type):
        # Probabilities hardly repeat, so Arrow spells them. Unlike Python, it writes 1.0 as 1.
        members = lists.values.cast(pa.large_string())
        members = pc.replace_substring_regex(members, r"^(-?\d+)$", r"\1.0")
    else:
        labels = lists.values.dictionary_encode()
        spelt = [json.dumps(label, ensure_ascii=False) for label in labels.dictionary.to_pylist()]
        members = pa.array(spelt, pa.large_string()).take(labels.indices)
    opening, comma, closing, glue = (pa.scalar(s, pa.large_string()) for s in ("[", ", ", "]", ""))
    joined = pc.binary_join(pa.LargeListArray.from_arrays(lists.offsets, members), comma)
    return pc.binary_join_element_wise(opening, joined, closing, glue)


def _is_text(column: pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string())


def _defused(texts: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    risky = pc.match_substring_regex(texts, _FORMULA)
    if not pc.any(risky).as_py():
        return texts
    risky = pc.and_not(risky, pc.match_substring_regex(texts, _NUMBER))
    return pc.if_else(risky, pc.utf8_replace_slice(texts, 0, 0, "'"), texts)


def _csv_column(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return pc.replace_substring_regex(column.cast(pa.string()), r"( 00:00:00)?\.0+$", "")
    return _defused(column) if _is_text(column) else column


def _write_csv(tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    def write(table: pa.Table, is_first: bool) -> None:
        names = _defused(pa.array(table.column_names)).to_pylist()
        safe = pa.table([_csv_column(column) for column in sets_as_text(table).columns], names)
        csv.write_csv(safe, file, csv.WriteOptions(include_header=is_first))

    # Spelling numbers takes as long as reading them, so it runs beside the next batch.
    with ThreadPoolExecutor(1) as writer:
        writing = None
        for table in tables:
            if writing:
                writing.result()
            writing = writer.submit(write, table, writing is None)
        if writing:
            writing.result()


def _write_parquet(tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    batches = iter(tables)
    first = next(batches)
    # Trying a dictionary on measurements costs more than the rest of the writing.
    repeating = [f.name for f in first.schema if not pa.types.is_floating(f.type)]
    with parquet.ParquetWriter(file, first.schema, use_dictionary=repeating) as writer:
        writer.write_table(first)
        for table in batches:
            writer.write_table(table)


def _write_xlsx(tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    with new_sheet(file, "sets") as sheet:
        written = 0
        sheet.freeze_panes(1, 0)
        for table in tables:
            check_xlsx(table, written)
            if not written:
                for at, name in enumerate(table.column_names):
                    _write_cell(sheet, 0, at, name)
                sheet.set_column(0, table.num_columns - 1, 18)
            for row in zip(*(c.to_pylist() for c in sets_as_text(table).columns), strict=True):
                written += 1
                for at, value in enumerate(row):
                    _write_cell(sheet, written, at, value)


def _is_xlsx_time(value: Any) -> bool:
    """Whether a cell gives it back. A bare time or a duration would come back with a date."""
    if isinstance(value, datetime.datetime):
        first, last = _XLSX_TIMES
        return first <= value.replace(tzinfo=None) <= last and not value.microsecond % 1000
    return isinstance(value, datetime.date) and value >= _XLSX_TIMES[0].date()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    # Excel has no infinity, and 15 digits for a whole number.
    as_text = (
        isinstance(value, str)
        or (isinstance(value, float) and not math.isfinite(value))
        or (isinstance(value, int) and abs(value) >= 10**15)
        or (isinstance(value, _TIME_TYPES) and not _is_xlsx_time(value))
    )
    if not as_text:
        sheet.write(row, column, value)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        # The library would copy such a text into the sheet as markup.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
