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
from pyarrow import parquet

from simconf_core.errors import InputError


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
