import io

import pandas as pd
import pytest

from simconf_core.tables import read_table


@pytest.fixture(scope="session")
def read():
    """`read_table` on text or bytes."""

    def read(content, **options):
        content = content.encode() if isinstance(content, str) else content
        return read_table(io.BytesIO(content), **options)

    return read


@pytest.fixture(scope="session")
def values():
    """A table as lists by column, with None for a missing cell."""

    def values(table):
        return {
            name: [None if pd.isna(cell) else cell for cell in column.tolist()]
            for name, column in table.frame.items()
        }

    return values


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook, from its format and the rows of each sheet."""

    def workbook(extension, **sheets):
        file = io.BytesIO()
        if extension == "xls":
            _write_xls(file, sheets)
            return file.getvalue()
        with pd.ExcelWriter(file, engine={"xlsx": "openpyxl", "ods": "odf"}[extension]) as book:
            for name, rows in sheets.items():
                frame = pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object)
                frame.to_excel(book, sheet_name=name, header=False, index=False)
        return file.getvalue()

    return workbook


def _write_xls(file, sheets):
    import xlwt

    book, date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if cell is not None:
                    sheet.write(r, c, cell, *([date] if hasattr(cell, "year") else []))
    book.save(file)
