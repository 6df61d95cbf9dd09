"""Sheets of xlsx, xls and ods workbooks."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import IO, Any
from xml.parsers import expat

from simconf_core.errors import InputError, quoted
from simconf_core.tables import limits, packing
from simconf_core.tables.early_dates import restore_early_dates
from simconf_core.tables.header import SAMPLE_ROWS, find_layout
from simconf_core.tables.heading import Heading
from simconf_core.tables.options import Options
from simconf_core.tables.records import as_text, cells_from_values
from simconf_core.tables.source import Cells, Source

COVER_ROWS = 20


def read_workbook(source: Source, options: Options) -> Cells:
    with source.open_seekable() as file:
        if source.head.startswith(b"PK"):
            _check_archive(file)
            file.seek(0)
        name, sheets, rows = _load_sheet(file, options.sheet)
        date_notes = restore_early_dates(file, name, rows)
    head = [
        [as_text(cell).strip() for cell in row]
        for row in rows[: SAMPLE_ROWS + (options.header or 0)]
    ]
    layout = find_layout(head, options)
    cells = cells_from_values(layout.names, list(zip(*rows[layout.start :], strict=True)), options)
    notes = layout.notes + date_notes
    if options.sheet is None and len(sheets) > 1:
        others = quoted(sheet for sheet in sheets if sheet != name)
        notes = [f"Read sheet {name!r}. The other sheets are {others}.", *notes]
    heading = Heading.of(head, layout.start, layout.names)
    return replace(cells, notes=notes, sheets=sheets, drop_blank_rows=True, heading=heading)


def _load_sheet(file: IO[bytes], asked: str | None) -> tuple[str, tuple[str, ...], list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(file)
        visible_first = sorted(
            book.sheets_metadata, key=lambda s: s.visible != SheetVisibleEnum.Visible
        )
        names = [sheet.name for sheet in visible_first if sheet.typ == SheetTypeEnum.WorkSheet]
        sizes = {name: _size(book.get_sheet_by_name(name)) for name in names}
        filled = [name for name in names if sizes[name][0]]
        sheets = tuple(sorted(filled, key=lambda name: _is_cover(*sizes[name])))
        if not sheets:
            raise InputError("Every sheet of the workbook is empty. Choose another file.")
        name = sheets[0] if asked is None else asked
        if name not in sheets:
            raise InputError(
                f"No sheet {name!r} holds data. Set the sheet to one of {quoted(sheets)}."
            )
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in calamine arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The file is not a workbook that can be read: {str(error)[:100]!r}. "
            "Remove its password, or save its table again as xlsx or CSV."
        ) from None
    for row in rows:
        # A workbook stores 12 as 12.0.
        row[:] = [
            int(c) if type(c) is float and c.is_integer() and abs(c) < 2**53 else c for c in row
        ]
    return name, sheets, rows


def _size(sheet: Any) -> tuple[int, int]:
    return sheet.height, sheet.width


def _is_cover(height: int, width: int) -> bool:
    """A sheet of a few remarks is a poor default."""
    return height == 1 or (width == 1 and height < COVER_ROWS)


def _check_archive(file: IO[bytes]) -> None:
    """Calamine allocates a sheet's whole rectangle, so measure every sheet first."""
    with packing.open_zip(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
        for entry in archive.infolist():
            packing.check_member(entry)
        extent = _Extent()
        # The shared strings come first, as the sheets refer to them.
        for name in sorted(archive.namelist(), key=lambda name: "sharedstr" not in name.lower()):
            if name.lower() == "xl/workbook.bin":
                raise InputError("Binary workbooks (xlsb) are not read. Save the file as xlsx.")
            if re.fullmatch(r"(?i)content\.xml|xl/(?:worksheets/[^/]+|sharedStrings\.xml)", name):
                parser = expat.ParserCreate()
                parser.buffer_text = True
                parser.StartElementHandler = extent.start
                parser.CharacterDataHandler = extent.text
                with archive.open(name) as member:
                    parser.ParseFile(member)


class _Extent:
    """Follows the XML of xlsx or ods, and refuses far-off values and much-repeated text."""

    def __init__(self) -> None:
        self.row = self.column = self.width = self.earlier_cells = self.cells = 0
        self.characters, self.row_copies, self.copies = 0, 1, 1
        self.shared_lengths: list[int] = []
        self.inside = ""

    def text(self, text: str) -> None:
        if self.inside == "shared string":
            self.shared_lengths[-1] += len(text)
        elif self.inside == "reference" and text.isdecimal():
            self.characters += sum(self.shared_lengths[int(text) : int(text) + 1])
        elif self.inside == "repeated cell":
            self.characters += len(text.strip()) * self.copies
        if self.characters > limits.MAX_UNPACKED_BYTES:
            limits.check(self.characters, limits.MAX_UNPACKED_BYTES, "bytes unpacked")

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            reference = attributes.get("r", "")
            letters = reference.rstrip("0123456789")
            self.column = _column_number(letters) or self.column + 1
            self.row = int(reference[len(letters) :] or self.row)
            self.inside = "reference" if attributes.get("t") == "s" else ""
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "si":
            self.shared_lengths.append(0)
            self.inside = "shared string"
        elif tag == "table-row":
            self.row_copies = int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column = self.row + self.row_copies, 0
        elif tag in ("table-cell", "covered-table-cell"):
            columns = int(attributes.get("table:number-columns-repeated", 1))
            self.column += columns
            self.inside, self.copies = "repeated cell", columns * self.row_copies
        elif tag in ("table", "worksheet"):
            self.earlier_cells, self.row, self.width, self.inside = self.cells, 0, 0, ""
        if tag in ("v", "is") or "office:value-type" in attributes:
            self.width = max(self.width, self.column)
            self.cells = max(self.cells, self.earlier_cells + self.row * self.width)
            limits.check(self.cells, limits.MAX_SHEET_CELLS, "cells in a workbook")


@lru_cache(maxsize=1 << 14)
def _column_number(letters: str) -> int:
    # Called for every cell, where xlsxwriter's xl_cell_to_rowcol takes five times as long.
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number
