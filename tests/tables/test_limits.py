"""Each limit, lowered where a file past the real one would be slow to make."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import python_calamine
import xlsxwriter

from simconf_core.errors import InputError
from simconf_core.tables import delimited, limits, read_batches, read_table


@pytest.fixture
def unparsed(monkeypatch):
    """Fail if a parser is reached: a refusal is quick and small only before that."""

    def fail(*_, **__):
        pytest.fail("The file was parsed")

    monkeypatch.setattr(delimited, "_parse", fail)
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    monkeypatch.setattr(np, "load", fail)


def xlsx(cells):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        for cell in cells:
            sheet.write(*cell)
    return file.getvalue()


def ods(rows, columns, text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<table:table><table:table-row table:number-rows-repeated="{rows}">'
            f'<table:table-cell table:number-columns-repeated="{columns}" '
            f'office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
            "</table:table-row></table:table>",
        )
    return file.getvalue()


def test_file_size(tmp_path, unparsed):
    path = tmp_path / "sparse.csv"
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match=f"{limits.MAX_FILE_BYTES:,} bytes"):
        read_table(path)
    path.unlink()


def test_upload_size(read, monkeypatch, unparsed):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="10 bytes"):
        read("a,b\n1,2\n3,4\n")


BOMBS = {
    "gzip": lambda: gzip.compress(b"1,2\n" * 1_000_000),
    "gzip in a code page": lambda: gzip.compress(b"\xe9,2\n" + b"1,2\n" * 1_000_000),
    "zip": lambda: xlsx((row, 0, f"{row}" + "x" * 30_000) for row in range(40)),
    "shared strings": lambda: xlsx((row, 0, "x" * 30_000) for row in range(40)),
    "repeated ods cells": lambda: ods(100, 100, "x" * 1000),
    "parquet dictionary": lambda: pd.DataFrame({"x": ["x" * 30_000] * 40}).to_parquet(),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_unpacked_size(read, monkeypatch, unparsed, bomb):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    with pytest.raises(InputError, match="1,000,000 bytes unpacked"):
        read(BOMBS[bomb]())


def test_far_off_cells_of_a_workbook(read, unparsed):
    for content in (xlsx([(0, 0, 1), (1_000_000, 16_000, 1)]), ods(1_000_000, 1000, "x")):
        with pytest.raises(InputError, match="cells in a workbook"):
            read(content)


def test_columns(read, unparsed):
    names = [f"c{k}" for k in range(limits.MAX_COLUMNS + 1)]
    for content in (",".join(names), "{" + ",".join(f'"{name}": 1' for name in names) + "}"):
        with pytest.raises(InputError, match=f"{limits.MAX_COLUMNS:,} columns"):
            read(f"{content}\n{content}\n")


def test_line_length(read, unparsed):
    with pytest.raises(InputError, match="characters in a line"):
        read("x" * (2 * limits.MAX_LINE_CHARACTERS))


def test_an_npy_header_that_promises_too_much(read, unparsed):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 10)}
    np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match=f"{limits.MAX_CELLS:,} cells"):
        read(file.getvalue())


def test_cells(read, monkeypatch, unparsed):
    monkeypatch.setattr(limits, "MAX_CELLS", 99)
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 99)
    frame = pd.DataFrame({"a": range(50), "b": 1})
    as_json = frame.to_json(orient="records", lines=True)
    for content in (frame.to_csv(index=False), frame.to_parquet(), as_json):
        with pytest.raises(InputError, match="99 cells"):
            read(content)


def test_a_file_at_the_cell_limit_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    assert read("a,b\n" + '"x,y",2\n' * 50).frame.shape == (50, 2)


def test_batches_have_no_limit_on_size(tmp_path, monkeypatch):
    for name in ("MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_CELLS"):
        monkeypatch.setattr(limits, name, 10)
    path = tmp_path / "rows.csv"
    path.write_text("a,b\n" + "1,2\n" * 50)
    assert sum(len(batch) for batch, _ in read_batches(path)) == 50
