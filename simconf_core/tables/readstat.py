"""The process that reads an SPSS, Stata or SAS file, through pyreadstat."""

import io
import json
import re
import sys
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
from pyreadstat import metadata_container as Metadata

from simconf_core.errors import InputError
from simconf_core.tables import limits
from simconf_core.tables.labelled import Variable, cells_from_variables, timestamps
from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells
from simconf_core.tables.stat_files import PACKAGES, unreadable

# A date is a count with a display format. pyreadstat knows too few, and leaves the rest numbers.
CLOCKS = {
    "SPSS": [(r"(?:[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*", "second", "1582-10-14")],
    "Stata": [(r"%-?t?d.*", "day", "1960"), (r"%-?t[cC].*", "millisecond", "1960")],
    "SAS": [
        (
            r"(?:DATETIME|DATEAMPM|MDYAMPM|DT[A-Z]+|NLDATM[A-Z]*|(?:[BE]|IS)8601D[NTXZ])[\d.]*",
            "second",
            "1960",
        ),
        (
            r"(?:DATE|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN"
            r"|(?:WEEK|WORD)DAT[EX]|NLDATE[A-Z]*|EURDFD[DE]|(?:[BE]|IS)8601DA)[\d.]*",
            "day",
            "1960",
        ),
    ],
}
STATA_PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}
# pyreadstat sets aside so many rows for a file that does not state how many it has.
ASSUMED_ROWS = 100_000
TRANSPORT_RECORD = 80


def main() -> None:
    given, out = sys.stdin.buffer, sys.stdout.buffer
    form, encoding, missing, held_as_text = json.loads(given.readline())
    options = Options(encoding=encoding, missing=tuple(missing))
    try:
        cells = read_cells(given.read(), form, options, held_as_text)
    except InputError as error:
        out.write(json.dumps({"error": str(error)}).encode() + b"\n")
        return
    out.write(json.dumps({"notes": cells.notes}).encode() + b"\n")
    batch = pa.record_batch(next(cells.blocks()), cells.names)
    with pa.ipc.new_stream(out, batch.schema) as writer:
        writer.write_batch(batch)


def read_cells(
    content: bytes, form: str, options: Options, held_as_text: Mapping[str, bool]
) -> Cells:
    package, notes = PACKAGES[form], []
    if form == "xport":
        _check_transport(content)
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-100:]:
        # The value labels come last, and the parser does not miss them.
        raise InputError("The Stata file is cut short. Save or download it again.")
    try:
        try:
            frame, metadata = _load(content, form, options.encoding)
        except UnicodeDecodeError:
            if options.encoding:
                raise
            frame, metadata = _load(content, form, "cp1252")
            notes = [
                "The text is not UTF-8 and was read as cp1252. If that looks wrong, set the "
                "encoding (encoding)."
            ]
    except (pyreadstat.PyreadstatError, pyreadstat.ReadstatError, UnicodeError) as error:
        raise unreadable(form, str(error)) from None
    variables = (_variable(frame.pop(name), metadata, package) for name in list(frame))
    cells = cells_from_variables(variables, options, held_as_text)
    cells.notes[:0] = notes
    return cells


def _check_transport(content: bytes) -> None:
    """The format counts neither rows nor tables, so either fault would pass for data."""
    if len(content) % TRANSPORT_RECORD:
        raise InputError("The SAS transport file is cut short. Save or download it again.")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise InputError("The SAS transport file holds several tables. Save one of them alone.")


def _load(content: bytes, form: str, encoding: str | None) -> tuple[pd.DataFrame, Metadata]:
    read = partial(
        getattr(pyreadstat, f"read_{form}"), encoding=encoding, disable_datetime_conversion=True
    )
    _, metadata = read(io.BytesIO(content), metadataonly=True)
    columns = len(metadata.column_names)
    limits.check(columns, limits.MAX_COLUMNS, "columns")
    if metadata.number_rows is None:
        limits.check(columns, limits.MAX_CELLS // ASSUMED_ROWS, "columns in this format")
    types = list(metadata.readstat_variable_types.values())
    row_costs = [
        (columns, limits.MAX_CELLS, "cells"),
        (types.count("string"), limits.MAX_SHEET_CELLS, "cells of text"),
        (
            sum(metadata.variable_storage_width.values()),
            limits.MAX_UNPACKED_BYTES,
            "bytes unpacked",
        ),
    ]

    def check(rows: int) -> None:
        for cost, limit, unit in row_costs:
            limits.check(rows * cost, limit, unit)

    check(metadata.number_rows or 0)
    most_rows = min((limit // cost for cost, limit, _ in row_costs if cost), default=0)
    # Only SPSS declares ordinary values missing. Stata's .a and SAS's .A arrive as gaps.
    declared = {"user_missing": True} if form == "sav" else {}
    frame, metadata = read(io.BytesIO(content), row_limit=most_rows + 1, **declared)
    check(len(frame))
    return frame, metadata


def _variable(column: pd.Series, metadata: Metadata, package: str) -> Variable:
    name = str(column.name)
    labels = metadata.variable_value_labels.get(name, {})
    ranges = metadata.missing_ranges.get(name, [])
    missing = [(found["lo"], found["hi"]) for found in ranges if isinstance(found, dict)]
    if metadata.readstat_variable_types.get(name) == "string":
        return Variable(
            name,
            pa.array(column.to_numpy(object), pa.string(), from_pandas=True),
            dict(labels.items()),
            missing,
        )
    numbers = column.to_numpy(float)
    if metadata.readstat_variable_types.get(name) == "float":
        # Stata's usual type has seven digits, and its 5.1 must not become 5.0999999.
        typed = pa.array(numbers, pa.float32()).cast(pa.string()).cast(pa.float64()).to_numpy()
        numbers = np.where(numbers == np.trunc(numbers), numbers, typed)
    shown = metadata.original_variable_types.get(name) or ""
    if package == "Stata" and (period := re.match("%-?t([wmqh])", shown)):
        numbers, shown = _first_days(numbers, STATA_PERIODS_A_YEAR[period[1]]), "%td"
    for pattern, unit, origin in CLOCKS[package]:
        if re.fullmatch(pattern, shown, re.IGNORECASE):
            for low, high in missing:
                numbers = np.where((numbers >= low) & (numbers <= high), np.nan, numbers)
            return Variable(name, timestamps(numbers, unit, origin))
    return Variable(name, pa.array(numbers), dict(labels.items()), missing)


def _first_days(periods: np.ndarray, a_year: int) -> np.ndarray:
    """Stata counts weeks, months, quarters and halves from 1960, and starts each year afresh."""
    known = abs(periods) < 10_000 * a_year
    years, within = np.divmod(np.where(known, periods, 0).astype(int), a_year)
    months, days = (0, 7 * within) if a_year == 52 else (within * 12 // a_year, 0)
    starts = (np.datetime64("1960-01") + 12 * years + months).astype("datetime64[D]") + days
    return np.where(known, (starts - np.datetime64("1960-01-01")).astype(float), np.nan)


if __name__ == "__main__":
    main()
