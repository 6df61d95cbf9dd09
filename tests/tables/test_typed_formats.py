"""Parquet, NumPy, JSON and workbooks, which store types of their own."""

import io
import pickle
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
import xlwt
from pyarrow import parquet

from simconf_core.errors import InputError
from simconf_core.tables import read_batches, typed_formats


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def to_parquet(table):
    file = io.BytesIO()
    parquet.write_table(table, file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (pa.array([[1, 2], None]), ["[1, 2]", None]),
        (pa.array([{"k": "v"}]), ['{"k": "v"}']),
        (pa.array(["None", "b", None]).dictionary_encode(), ["None", "b", None]),
        (pa.array([Decimal("1.234"), None]), [1.234, None]),
        (pa.array([Decimal(12), None]), [12, None]),
        (pa.array([3600], pa.timestamp("s", "+02:00")), [datetime(1970, 1, 1, 1)]),
        (pa.array([date(2024, 1, 31)]), [datetime(2024, 1, 31)]),
        (pa.array([2**63 + 1], pa.uint64()), [str(2**63 + 1)]),
        (pa.array([0.5, np.nan], pa.float32()), [0.5, None]),
        (pa.array([True, None]), [True, None]),
        (pa.array(["007", "1"], pa.large_string()), ["007", "1"]),
    ],
)
def test_parquet_types(read, values, array, expected):
    assert values(read(to_parquet(pa.table({"x": array})))) == {"x": expected}


def test_pandas_row_numbers_are_dropped_and_periods_refused(read, values):
    assert values(read(pd.DataFrame({"x": [1, 2, 3]}, [9, 2, 4]).to_parquet())) == {"x": [1, 2, 3]}
    months = pd.DataFrame({"month": pd.period_range("2024-01", periods=2, freq="M")})
    with pytest.raises(InputError, match="periods, in 'month'"):
        read(months.to_parquet())


def test_npy_with_labels(read, values):
    content = npy(np.asfortranarray([[0.25, 0.75], [1, 0]], ">f4"))
    table = read(content, labels=io.BytesIO(npy([1, 0])))
    assert values(table) == {"prob_0": [0.25, 1], "prob_1": [0.75, 0], "label": [1, 0]}
    with pytest.raises(InputError, match=r"\(2, 2\) and the labels \(3,\)"):
        read(content, labels=io.BytesIO(npy([1, 0, 1])))
    with pytest.raises(InputError, match=r"both be \.npy"):
        read(content, labels=io.BytesIO(b"1\n0\n"))


@pytest.mark.parametrize(
    ("array", "cause"),
    [(np.zeros((2, 2, 2)), "shape"), (np.zeros((0, 2)), "shape"), ([1j], "complex128")],
)
def test_an_array_that_is_no_table(read, array, cause):
    with pytest.raises(InputError, match=cause):
        read(npy(array))


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("form", [0, 2, 5, "npy", "labels"])
def test_pickles_are_refused_unread(read, tmp_path, form):
    tripwire = Tripwire(tmp_path / "loaded")
    with pytest.raises(InputError, match="not safe to load"):
        if form == "npy":
            read(npy([tripwire]))
        elif form == "labels":
            read(npy([[0.5, 0.5]]), labels=io.BytesIO(npy([tripwire])))
        else:
            read(pickle.dumps(tripwire, form))
    assert not tripwire.path.exists()


def test_json_keys_may_come_and_go(read, values):
    table = read('{"a": 1, "b": [1]}\n\n{"c": 1.234, "a": null}\n')
    assert values(table) == {"a": [1, None], "b": ["[1]", None], "c": [None, 1.234]}


def test_stored_numbers_ignore_the_decimal_option(read, values, workbook):
    content = workbook("xlsx", data=[["x", "y"], [1.234, True], ["2,5", "NA"]])
    assert values(read(content, decimal=",")) == {"x": [1.234, 2.5], "y": [True, None]}


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods", "parquet", "npy"])
def test_a_file_cut_short_is_refused(read, workbook, form):
    if form == "npy":
        content = npy(np.ones(100))
    elif form == "parquet":
        content = to_parquet(pa.table({"x": [1, 2]}))
    else:
        content = workbook(form, data=[["x"], [1]])
    with pytest.raises(InputError, match=r"cut short|not a workbook"):
        read(content[: len(content) // 3])


def streamed(content):
    return pd.concat(batch for batch, _ in read_batches(io.BytesIO(content), batch_rows=700))


@pytest.mark.parametrize("ids", [range(2500), range(100, 7600, 3), range(2499, -1, -1)])
def test_a_named_range_index_is_the_first_column(read, monkeypatch, ids):
    monkeypatch.setattr(typed_formats, "BLOCK_CELLS", 1)
    frame = pd.DataFrame({"x": np.arange(2500) / 2}, pd.RangeIndex(ids, name="id"))
    for found in (read(frame.to_parquet()).frame, streamed(frame.to_parquet())):
        pd.testing.assert_frame_equal(found, frame.reset_index())


def test_a_range_index_that_is_unnamed_or_stale_is_no_column(read, values):
    frame = pd.DataFrame({"x": [5, 6, 7]})
    assert values(read(frame.to_parquet())) == {"x": [5, 6, 7]}
    table = read(to_parquet(pa.Table.from_pandas(frame.rename_axis("id")).slice(1)))
    assert values(table) == {"x": [6, 7]}
    assert "Left out the index 'id'" in table.notes[0]
    assert values(read(frame.rename_axis("x").to_parquet())) == {"x": [5, 6, 7]}


@pytest.mark.parametrize("store_schema", [False, True])
def test_int96_dates_keep_their_year(read, store_schema):
    days = [datetime(9999, 12, 31), datetime(1, 1, 1), datetime(2024, 1, 31, 1, 2, 3, 456789)]
    file = io.BytesIO()
    parquet.write_table(
        pa.table({"x": days}), file, use_deprecated_int96_timestamps=True, store_schema=store_schema
    )
    assert read(file.getvalue()).frame["x"].tolist() == days
    assert streamed(file.getvalue())["x"].tolist() == days


EARLY_1900 = [datetime(1900, 1, 1), datetime(1900, 1, 1, 12), datetime(1900, 2, 28)]
EARLY_1904 = [datetime(1904, 1, 1), datetime(1904, 1, 1, 12), datetime(1904, 2, 29)]


def dated_workbook(writer, cells, system=1900):
    file = io.BytesIO()
    if writer == "xlwt":
        book = xlwt.Workbook()
        book.dates_1904 = system == 1904
        sheet, style = book.add_sheet("a"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
        sheet.write(0, 0, "day")
        for row, cell in enumerate(cells, 1):
            sheet.write(row, 0, cell, style)
        book.save(file)
    elif writer == "xlsxwriter":
        with xlsxwriter.Workbook(file, {"date_1904": system == 1904}) as book:
            style = book.add_format({"num_format": "yyyy-mm-dd"})
            book.add_worksheet().write_column(1, 1, ["day", *cells], style)
    else:
        pd.DataFrame({"day": cells}).to_excel(file, engine=writer, index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    ("writer", "system"),
    [(writer, 1900) for writer in ("xlsxwriter", "xlwt", "openpyxl", "odf")]
    + [("xlsxwriter", 1904), ("xlwt", 1904)],
)
def test_the_first_days_of_a_workbooks_calendar(read, writer, system):
    days = [*(EARLY_1900 if system == 1900 else EARLY_1904), datetime(2024, 3, 1)]
    content = dated_workbook(writer, days, system)
    assert read(content).frame["day"].tolist() == days
    assert streamed(content)["day"].tolist() == days


def test_times_and_negative_serials_are_not_made_dates(read, values):
    times = read(dated_workbook("xlsxwriter", [0, 0.5]))
    assert values(times) == {"day": ["00:00:00", "12:00:00"]}
    table = read(dated_workbook("xlsxwriter", [-400, 45000, 0]))
    assert values(table) == {"day": ["-400.0", "2023-03-15", "1900-01-01 00:00:00"]}
    assert "as 1900-01-01 in 1 cell" in " ".join(table.notes)
