"""Headers of several rows, and times without dashes."""

import io
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

REGIONS = [("North", "actual"), ("North", "forecast"), ("South", "actual"), ("South", "forecast")]
JOINED = [" ".join(pair) for pair in REGIONS]
NUMBERS = np.arange(48).reshape(6, 8) + 0.5


@pytest.mark.parametrize("form", ["csv", "excel"])
@pytest.mark.parametrize("index", [["shop"], [None], ["shop", "till"]])
@pytest.mark.parametrize(
    ("columns", "level_names"),
    [
        (REGIONS, None),
        (REGIONS, ["region", "kind"]),
        ([(year, *pair) for year in ("Old", "New") for pair in REGIONS], None),
        ([("price", "mean"), ("price", "max"), ("stock", "sum")], None),
        ([(2023, "a"), (2023, "b"), (2024, "a"), (2024, "b")], None),
    ],
)
def test_multiindex_columns_as_pandas_writes_them(read, form, index, columns, level_names):
    rows = pd.DataFrame({at: [f"r{at}{k}" for k in range(6)] for at in range(len(index))})
    frame = pd.DataFrame(
        NUMBERS[:, : len(columns)],
        pd.MultiIndex.from_frame(rows, names=index) if index[1:] else rows[0].rename(index[0]),
        pd.MultiIndex.from_tuples(columns, names=level_names),
    )
    file = io.BytesIO()
    getattr(frame, f"to_{form}")(file)
    found = read(file.getvalue()).frame
    assert list(found)[len(index) :] == [" ".join(map(str, column)) for column in columns]
    assert None in index or list(found)[: len(index)] == index
    assert found.iloc[:, len(index) :].to_numpy().tolist() == frame.to_numpy().tolist()


@pytest.mark.parametrize("day_is_merged", [False, True])
def test_merged_cells_under_a_title(read, day_is_merged):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:E1", "Sales report")
        sheet.merge_range("B2:C2", "North")
        sheet.merge_range("D2:E2", "South")
        if day_is_merged:
            sheet.merge_range("A2:A3", "day")
        else:
            sheet.write("A3", "day")
        sheet.write_row("B3", ["actual", "forecast"] * 2)
        for row, numbers in enumerate(NUMBERS, 3):
            sheet.write_row(row, 0, numbers[:5])
    table = read(file.getvalue())
    assert table.frame.equals(pd.DataFrame(NUMBERS[:, :5], columns=["day", *JOINED]))
    assert "Skipped 1 title row ('Sales report')" in table.notes[0]
    assert "Joined rows 2 to 3" in table.notes[1]


@pytest.mark.parametrize(
    ("top", "names", "rows"),
    [
        (",pay,pay\nyear,2020,2021\nshop,,\n", ["shop", "pay 2020", "pay 2021"], 4),
        ("shop,pay,pay\n,mean,max\n", ["shop", "pay mean", "pay max"], 4),
        ("shop,pay,pay\n,mean,max\nnew,,\n", ["shop", "pay mean", "pay max"], 5),
        (",pay,pay\n\n,mean,max\n,,\nshop,,\n\n", ["shop", "pay mean", "pay max"], 4),
        ("shop,pay,pay\n,kg,kg\n", ["shop", "pay", "pay_2"], 4),
        ("shop,pay,pay\nnew,n.d.,n.d.\n", ["shop", "pay", "pay_2"], 5),
        ("Report,,\nshop,pay,pay\n", ["shop", "pay", "pay_2"], 4),
        ("By:,Ann,\nshop,pay,pay\n", ["shop", "pay", "pay_2"], 4),
        (",a,b\nnew,,\n", ["column_1", "a", "b"], 5),
        ("shop,a,b\nnew,low,high\n", ["shop", "a", "b"], 5),
        (",a,b\nnew,low,high\n", ["column_1", "a", "b"], 5),
    ],
)
def test_what_is_joined_and_what_is_not(read, top, names, rows):
    frame = read(top + "".join(f"s{k},{k}.5,{k}.25\n" for k in range(4))).frame
    assert (list(frame), len(frame)) == (names, rows)


def test_a_title_that_is_set_apart_is_not_joined(read):
    frame = read("Sales,,Draft,\n\na,b,a,b\n1,2,3,4\n5,6,7,8\n").frame
    assert list(frame) == ["a", "b", "a_2", "b_2"]


def test_a_named_header_row_stands_alone(read):
    frame = read("North,North\nactual,forecast\n1,2\n3,4\n", header=2).frame
    assert list(frame) == ["actual", "forecast"]


@pytest.mark.parametrize(
    "spelling", ["20310411T093000", "20310411T0930Z", "20310411T113000.0+0200", "20310411 09:30:00"]
)
def test_compact_times(read, values, spelling):
    assert values(read(f"at,x\n{spelling},1\n"))["at"] == [datetime(2031, 4, 11, 9, 30)]


@pytest.mark.parametrize("code", [20310411, "20311341T000000", "20310411 1234"])
def test_what_only_looks_like_a_compact_time(read, values, code):
    assert values(read(f"at,x\n{code},1\n"))["at"] == [code]
