import datetime
import io
import json
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import simconf_core as sc
from simconf_core.export import writers
from simconf_core.export.batches import own_batches
from simconf_core.export.writers import write_tables

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1+1", "{=1+1}", "<r><t>x</t></r>"]


def written(ending, *tables):
    file = io.BytesIO()
    write_tables(tables, file, ending)
    file.seek(0)
    return file


def intervals(rows=400, **columns):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"prediction": random.normal(size=rows), **columns})
    frame["y"] = frame["prediction"] + random.normal(size=rows)
    return sc.analyze(frame, sc.Plan("y", predictions="prediction"))


def test_csv_defuses_formulas_and_keeps_numbers():
    texts = [*FORMULAS, "-5", "+4912345", "007", "plain"]
    table = pa.table({"=head": texts, "n": [-1.5] * len(texts)})
    back = pd.read_csv(written("csv", table), dtype={"'=head": str})
    assert back["'=head"].tolist() == [f"'{text}" for text in FORMULAS[:6]] + texts[6:]
    assert (back["n"] == -1.5).all()


def test_xlsx_holds_text_as_text_and_numbers_as_numbers():
    texts = [*FORMULAS, "007", "http://example.org"]
    table = pa.table({"=head": texts, "n": [-1.5] * len(texts), "id": [2**62 + 1] * len(texts)})
    head, *rows = openpyxl.load_workbook(written("xlsx", table)).active.iter_rows()
    assert (head[0].value, head[0].data_type) == ("=head", "s")
    assert [(row[0].value, row[0].data_type) for row in rows] == [(text, "s") for text in texts]
    assert {(row[1].value, row[2].value, row[0].hyperlink) for row in rows} == {
        (-1.5, str(2**62 + 1), None)
    }


@given(
    st.lists(st.lists(st.text(st.characters(codec="utf-8")), max_size=3), min_size=1, max_size=5)
)
def test_sets_of_any_labels_come_back_from_csv(sets):
    table = pa.table({"set": pa.array(sets, pa.large_list(pa.string()))})
    assert pd.read_csv(written("csv", table))["set"].map(json.loads).tolist() == sets


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_csv_keeps_every_bit_of_a_number(values):
    lines = written("csv", pa.table({"x": values})).read().decode().split()[1:]
    assert list(map(float, lines)) == values


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_an_export_reads_back_as_it_went_in(ending):
    days = pd.date_range("2024-01-30", periods=400, freq="12h")
    analysis = intervals(
        id=[f"{row:04}" for row in range(400)], day=days, name=["None", "Zoë"] * 200
    )
    table = own_batches(analysis)["test"].table(0.1)
    back = sc.read_table(written(ending, table.slice(0, 70), table.slice(70))).frame
    rows = analysis.rows("test")
    expected = rows.join(analysis.predict(rows, 0.1)).assign(alpha=0.1, delta=0.05)
    pd.testing.assert_frame_equal(
        back, expected.reset_index(drop=True), check_dtype=False, rtol=1e-15
    )


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_infinite_intervals_are_exported_as_infinite(ending):
    file = written(ending, own_batches(intervals(rows=30))["test"].table(0.01))
    excel = partial(pd.read_excel, engine="openpyxl")
    back = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": excel}[ending](file)
    assert set(back["lower"].astype(float)) == {-np.inf}
    assert set(back["upper"].astype(float)) == {np.inf}


@given(st.lists(st.datetimes() | st.dates().map(pd.Timestamp), min_size=1, max_size=5))
@example(["1900-01-01", "1900-01-01 12:00", "1900-02-28 23:59:59", "1900-03-01", "1899-12-31"])
@example(["9999-12-31", "9999-12-31 23:59:59", "9999-12-31 23:59:59.999999", "0001-01-01"])
@example(["2024-01-31 10:00:00.123", "2024-01-31 10:00:00.123456", "9999-01-01 00:00:00.001"])
def test_any_time_comes_back_from_xlsx(values):
    times = [pd.Timestamp(value).to_pydatetime() for value in values]
    table = pa.table({"when": times, "n": range(len(times))})
    cells = list(openpyxl.load_workbook(written("xlsx", table)).active.values)[1:]
    assert [pd.Timestamp(when) for when, _ in cells] == times
    assert sc.read_table(written("xlsx", table), header=1).frame["when"].tolist() == times


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (datetime.datetime(1900, 3, 1), datetime.datetime(1900, 3, 1)),
        (datetime.datetime(9999, 12, 31), datetime.datetime(9999, 12, 31)),
        (datetime.date(2024, 1, 31), datetime.datetime(2024, 1, 31)),
        (datetime.date(1800, 1, 1), "1800-01-01"),
        (datetime.time(12, 30), "12:30:00"),
        (datetime.timedelta(days=2), "2 days, 0:00:00"),
    ],
)
def test_xlsx_holds_a_time_as_text_only_if_it_must(value, cell):
    assert (
        openpyxl.load_workbook(written("xlsx", pa.table({"x": [value]}))).active["A2"].value == cell
    )


def test_own_columns_keep_their_names():
    batch = own_batches(intervals(Lower=1, alpha=2))["test"]
    frame = batch.table(0.1).to_pandas()
    assert (set(frame["alpha"]), set(frame["simconf_alpha"])) == ({2}, {0.1})
    assert "'simconf_lower', 'simconf_alpha'" in next(batch.cautions(0.1))


def test_xlsx_refuses_what_it_would_cut(monkeypatch):
    with pytest.raises(sc.InputError, match="32,767"):
        written("xlsx", pa.table({"long": ["x" * 40_000]}))
    with pytest.raises(sc.InputError, match="16,384 columns"):
        written("xlsx", pa.table([pa.array([1])] * 16_385, ["x"] * 16_385))
    monkeypatch.setattr(writers, "XLSX_ROWS", 3)
    with pytest.raises(sc.InputError, match="at most 3 rows"):
        written("xlsx", pa.table({"x": [1, 2]}), pa.table({"x": [3, 4]}))


@pytest.mark.parametrize("rows", [8, 30, 400])
def test_the_report_stands_alone_and_draws_only_finite_points(rows):
    analysis = intervals(rows=rows)
    page = sc.report(analysis, 0.1234)
    facts = analysis.certificate(0.1234)
    assert facts["guarantee"] in page
    assert facts["fingerprint"] in page
    assert page.count('class="sc-cursor"') == 2
    assert not any(word in page for word in ("<script", "src=", "href=", "url(", "nan", "inf,"))
