"""Sheets of xlsx, xls and ods workbooks."""

import re
import zipfile
from dataclasses import replace
from typing import IO, Any
from xml.parsers import expat

from simconf_core.errors import InputError, quoted
from simconf_core.tables import limits
from simconf_core.tables.header import SAMPLE_ROWS, find_layout
from simconf_core.tables.options import Options
from simconf_core.tables.records import as_text, cells_from_values
from simconf_core.tables.source import Cells, Source


def read_workbook(source: Source, options: Options) -> Cells:
    with source.open() as file:
        if source.head.startswith(b"PK"):
            _check_archive(file)
            file.seek(0)
        name, sheets, rows = _load_sheet(file, options.sheet)
    head = [
        [as_text(cell).strip() for cell in row]
        for row in rows[: SAMPLE_ROWS + (options.header or 0)]
    ]
    layout = find_layout(head, options)
    cells = cells_from_values(layout.names, list(zip(*rows[layout.start :], strict=True)), options)
    notes = layout.notes
    if options.sheet is None and len(sheets) > 1:
        others = quoted(sheet for sheet in sheets if sheet != name)
        notes = [f"Read sheet {name!r}. Set the sheet (sheet) to read another: {others}.", *notes]
    return replace(cells, notes=notes, sheets=sheets, drop_blank_rows=True)


def _load_sheet(file: IO[bytes], asked: str | None) -> tuple[str, tuple[str, ...], list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(file)
        visible_first = sorted(
            book.sheets_metadata, key=lambda s: s.visible != SheetVisibleEnum.Visible
        )
        names = [sheet.name for sheet in visible_first if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets = tuple(name for name in names if book.get_sheet_by_name(name).height)
        if not sheets:
            raise InputError("Every sheet of the workbook is empty. Choose another file.")
        name = sheets[0] if asked is None else asked
        if name not in sheets:
            raise InputError(
                f"No sheet {name!r} holds data. Set the sheet (sheet) to one of {quoted(sheets)}."
            )
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in calamine arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The file is not a workbook that can be read: {str(error)[:100]!r}. "
            "Unpack it or remove its password, or save it again as xlsx or CSV."
        ) from None
    for row in rows:
        # A workbook stores 12 as 12.0.
        row[:] = [
            int(c) if type(c) is float and c.is_integer() and abs(c) < 2**53 else c for c in row
        ]
    return name, sheets, rows


def _check_archive(file: IO[bytes]) -> None:
    """Calamine allocates a sheet's whole rectangle, so measure every sheet first."""
    with zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
        for name in archive.namelist():
            if name.lower() == "xl/workbook.bin":
                raise InputError("Binary workbooks (xlsb) are not read. Save the file as xlsx.")
            if re.fullmatch(r"content\.xml|xl/worksheets/[^/]+", name, re.IGNORECASE):
                parser = expat.ParserCreate()
                parser.StartElementHandler = _Extent().start
                with archive.open(name) as member:
                    parser.ParseFile(member)


class _Extent:
    """Follows the XML of xlsx or ods sheets, and refuses a value that lies too far out."""

    def __init__(self) -> None:
        self.row = self.column = self.width = self.earlier_cells = self.cells = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            letters, digits = re.findall(r"^([A-Z]*)(\d*)", attributes.get("r", "").upper())[0]
            self.column = _column_number(letters) or self.column + 1
            self.row = int(digits or self.row)
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
        elif tag == "table":
            self.earlier_cells, self.row, self.width = self.cells, 0, 0
        if tag in ("v", "is") or "office:value-type" in attributes:
            self.width = max(self.width, self.column)
            self.cells = self.earlier_cells + self.row * self.width
            limits.check(self.cells, limits.MAX_SHEET_CELLS, "cells in a workbook")


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + ord(letter) - ord("A") + 1
    return number
