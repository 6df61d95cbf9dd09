"""A workbook's dates before serial 1, which calamine takes for times of day."""

import io
import re
import shutil
import zipfile
from datetime import date, datetime, time
from typing import IO, Any

from simconf_core.errors import counted

# The DATEMODE record of an xls, set, and the start of the record that always follows it.
XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"
XLSX_1904 = re.compile(rb"""date1904\s*=\s*["'](?:1|true)""")


def restore_early_dates(file: IO[bytes], sheet: str, rows: list[list[Any]]) -> list[str]:
    """Put the first day of the workbook's calendar back among `rows`, and return notes."""
    cells = _times_among_dates(rows)
    if not cells:
        return []
    file.seek(0)
    if file.read(2) == b"PK":
        with zipfile.ZipFile(file) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                return []  # An ods spells its dates out.
            # XlsxWriter, and so pandas, stores 1900-01-01 as 0, a day that Excel does not have.
            year = 1904 if XLSX_1904.search(archive.read("xl/workbook.xml")) else 1900
            serials = _serials(archive, sheet)
        for row, column in cells:
            # Writers disagree by a day on what a negative serial means, so it stays a number.
            if isinstance(serial := serials[row][column], float) and serial < 0:
                rows[row][column] = serial
        cells = [(row, at) for row, at in cells if type(rows[row][at]) is time]
    elif XLS_1904 in file.read():
        year = 1904
    else:
        return []
    first_day = date(year, 1, 1)
    for row, column in cells:
        rows[row][column] = datetime.combine(first_day, rows[row][column])
    note = f"Read day 0 of the workbook's calendar as {first_day} in {counted(len(cells), 'cell')}."
    return [note] if cells else []


def _times_among_dates(rows: list[list[Any]]) -> list[tuple[int, int]]:
    cells = []
    for at, column in enumerate(zip(*rows, strict=True)):
        types = set(map(type, column))
        if time in types and types & {date, datetime}:
            times = [(row, at) for row, cell in enumerate(column) if type(cell) is time]
            # A date above a column of times is its title.
            top = next(cell for cell in column if isinstance(cell, date | time))
            is_title = isinstance(top, date) and sum(isinstance(c, date) for c in column) == 1
            if not (is_title and len({column[row] for row, _ in times}) > 1):
                cells += times
    return cells


def _serials(archive: zipfile.ZipFile, sheet: str) -> list[list[Any]]:
    """Without the styles, calamine gives every date as the number that is stored."""
    from python_calamine import CalamineWorkbook

    bare = io.BytesIO()
    with zipfile.ZipFile(bare, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in set(archive.namelist()):
            if name.lower() != "xl/styles.xml":
                with archive.open(name) as member, copy.open(name, "w") as target:
                    shutil.copyfileobj(member, target)
    bare.seek(0)
    book = CalamineWorkbook.from_filelike(bare)
    return book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
