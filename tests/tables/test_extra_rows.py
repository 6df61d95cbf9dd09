"""Rows of totals and of units, and the real rows that look like them."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from simconf_core.tables import delimited, read_batches

RANDOM = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "id": np.arange(1, 31),
        "site": ["east"] * 15 + ["west"] * 15,
        "depth": RANDOM.uniform(5, 30, 30).round(1),
        "load": RANDOM.integers(20, 90, 30),
    }
)
HEADER, *LINES = DATA.to_csv(index=False).splitlines()


def sums(rows=slice(None), of="sum"):
    return "{:.1f},{:.1f}".format(*DATA[rows][["depth", "load"]].agg(of))


@pytest.fixture
def both(read, monkeypatch):
    """The frame and the notes, which streaming in small blocks must also give."""

    def both(*lines):
        content, told = "\n".join(lines).encode(), []
        table = read(content)
        monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 60)
        batches = list(read_batches(io.BytesIO(content), batch_rows=7, tell=told.append))
        assert_frame_equal(pd.concat(batch for batch, _ in batches), table.frame)
        assert batches[-1][1] == 1 and tuple(told) == table.notes
        return table.frame, " ".join(table.notes)

    return both


TOTALS = {
    "Total": [*LINES, f",Total,{sums()}"],
    "Grand total:": [*LINES, "", f"Grand total:,,{sums()}", ",,,"],
    "Итого": [*LINES, f"Итого,,{sums()}"],
    sums().replace(",", ", "): [*LINES, f",,{sums()}"],
    "SUM": [*LINES, f"SUM,,{DATA['depth'].mean():.2f},{DATA['load'].sum()}"],
    "Gesamt": [*LINES, f"Gesamt,,{DATA['depth'].sum():.0f},"],
    "Average": [*LINES, f"Total,,{sums()}", f"Average,,{sums(of='mean')}"],
    "All": [f"All,,{sums()}", *LINES],
    "east Total": [
        *LINES[:15],
        f",east Total,{sums(slice(15))}",
        *LINES[15:],
        f",west Total,{sums(slice(15, 30))}",
        f",Grand Total,{sums()}",
    ],
}


@pytest.mark.parametrize("named", TOTALS)
def test_totals_are_dropped_and_named(both, named):
    frame, notes = both(HEADER, *TOTALS[named])
    assert_frame_equal(frame, DATA)
    assert f"'{named}" in notes and "missing" not in notes


@pytest.mark.parametrize(
    "lines",
    [
        [*LINES, "31,Total,17.5,44"],
        [*LINES, "31,Total,9000.5,12000"],
        [*LINES, f"31,average,{sums(of='mean')}"],
        [*LINES, "31,west,9000.5,12000"],
        [*LINES, f"31,west,12.5,{DATA['load'].sum()}"],
        ["0,Total,17.5,44", *LINES],
        ["1,a,1,10", "2,b,2,20", "3,c,3,30"],
        ["1,a,0,0"] * 8 + ["1,Total,0,0"],
        ["1,Men,1,2", "1,Women,3,4", "1,Total,4,6", "2,Men,5,6", "2,Women,7,8", "2,Total,12,14"],
    ],
)
def test_a_real_row_is_no_total(both, lines):
    assert len(both(HEADER, *lines)[0]) == len(lines)


def test_a_real_total_among_the_rows_counts_towards_their_sum(both):
    lines = [LINES[0], LINES[1].replace("east", "Total"), *LINES[2:]]
    assert both(HEADER, *lines, f",Total,{sums()}")[0]["id"].tolist() == DATA["id"].tolist()


def test_a_total_that_does_not_add_up_has_a_note(both):
    assert "'Total' and was kept" in both(HEADER, *LINES, "Total,,1.5,2")[1]


@pytest.mark.parametrize(
    "units", [",,m,kN", "-,-,[m],[Stück]", "Unit,,(°C),kg/m³", ",text,%,m s-1", ",,years,", ",,V,A"]
)
def test_units_are_dropped_and_named(both, units):
    frame, notes = both(HEADER, units, *LINES)
    assert_frame_equal(frame, DATA)
    assert "row 2, which holds units" in notes and repr(units.split(",")[2]) in notes


@pytest.mark.parametrize(
    "first",
    ["0,east,m,kN", ",north,m,kN", ",,<0.1,n.d.", ",,pending,error", ",,N,N", ",,[NA],[n/a]"],
)
def test_a_real_row_is_no_units(both, first):
    assert len(both(HEADER, first, *LINES)[0]) == 31


def test_a_column_of_units_is_data(both):
    assert both("unit,size", "kg,NA", "m,2", "s,3")[0]["unit"].tolist() == ["kg", "m", "s"]


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_a_sheet_with_units_and_a_total(read, workbook, form):
    total = ["Total", None, float(DATA["depth"].sum()), int(DATA["load"].sum())]
    rows = [list(DATA), [None, None, "m", "kN"], *DATA.to_numpy().tolist(), total]
    assert_frame_equal(read(workbook(form, data=rows)).frame, DATA)


@pytest.mark.parametrize(
    ("name", "cells", "noted"),
    [
        ("date", "45123 45200", True),
        ("OrderDate", "45123.5 NA", True),
        ("created_at", "36526 45200", True),
        ("Lieferdatum", "45123 45200", True),
        ("salary", "45123 45200", False),
        ("candidate", "45123 45200", False),
        ("date", "45123 20240131", False),
        ("day", "1 31", False),
    ],
)
def test_date_serials_stay_numbers_with_a_note(both, name, cells, noted):
    frame, notes = both(f"{name},n", *(f"{cell},1" for cell in cells.split()))
    assert frame[name][0] == float(cells.split()[0])
    assert ("Excel's count of days" in notes) == noted
