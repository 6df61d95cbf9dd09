import datetime
import io
import json
from dataclasses import replace
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.cli import main
from simconf_core.export import writers
from simconf_core.export.batches import new_batch, own_batches
from simconf_core.export.writers import write_tables
from tests import samples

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


@pytest.mark.slow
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
    assert "'simconf_lower', 'simconf_alpha'" in next(batch.renaming_notes(0.1))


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


@pytest.mark.parametrize("plan", [{}, {"score": "aps", "allow_empty": True}, {"by": "y"}], ids=str)
def test_details_hold_the_top_label_and_the_sets_probabilities(plan):
    analysis = samples.supplied(samples.probabilities(900), **plan)
    rows = analysis.rows("test")
    assert "top_label" not in analysis.predict(rows, 0.1)
    found = analysis.predict(rows, 0.1, details=True)
    assert found["top_label"].tolist() == rows[samples.ANIMALS].idxmax(axis=1).tolist()
    for at, labels, shares in found[["prediction_set", "set_probabilities"]].itertuples():
        assert shares == pytest.approx(rows.loc[at, labels].tolist())
    table = replace(own_batches(analysis)["test"], details=True).table(0.1)
    back = pd.read_csv(written("csv", table))["set_probabilities"].map(json.loads)
    assert back.tolist() == found["set_probabilities"].tolist()


def test_a_row_with_no_prediction_has_no_details():
    analysis = samples.supplied(samples.probabilities())
    rows = analysis.rows("test").iloc[:2].copy()
    rows.loc[rows.index[0], samples.ANIMALS] = np.nan
    back = pd.read_csv(written("csv", replace(new_batch(analysis, rows), details=True).table(0.1)))
    assert back[["top_label", "set_probabilities"]].isna().sum(axis=1).tolist() == [2, 0]


def test_without_its_model_a_saved_analysis_still_gives_the_top_label(tmp_path):
    analysis = samples.trained(samples.classification()[["x", "z", "y"]], LogisticRegression())
    analysis.save(tmp_path / "own.simconf")
    batch = own_batches(sc.load(tmp_path / "own.simconf"))["test"]
    table = replace(batch, details=True).table(0.1).to_pandas()
    assert "set_probabilities" not in table
    expected = analysis.predict(batch.rows, 0.1, details=True)
    assert table["top_label"].tolist() == expected["top_label"].tolist()


def test_sets_that_are_numbers_keep_their_spelling():
    table = pa.table({"set": pa.array([[1.0, 2.5, -3.0]], pa.large_list(pa.float64()))})
    assert pd.read_csv(written("csv", table))["set"][0] == "[1.0, 2.5, -3.0]"


def test_several_alphas_stand_side_by_side_in_python_and_from_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    analysis = intervals()
    state_of(analysis).setup.frame.to_parquet("rows.parquet")
    rows = analysis.rows("test")
    found = sc.side_by_side(analysis, rows, [0.2, 0.05], details=True)
    assert found.pop("point_prediction").equals(rows["prediction"])
    for alpha in (0.05, 0.2):
        for name, column in analysis.predict(rows, alpha).items():
            assert found.pop(f"{name}_{alpha}").equals(column)
    assert found.columns.empty

    run = "run rows.parquet --target y --predictions prediction --alpha 0.2 --pins 0.05"
    assert (
        main(f"{run} --details --out run.parquet --save s.simconf --explorer e.html".split()) == 0
    )
    assert (
        main(["apply", "s.simconf", "rows.parquet", "--details", "--pins", "--out", "all.parquet"])
        == 0
    )
    expected = sc.side_by_side(sc.load("s.simconf"), rows, details=True)
    assert expected.shape[1] == 7
    for table in (pd.read_parquet("run.parquet"), pd.read_parquet("all.parquet").iloc[rows.index]):
        assert list(table) == [*rows, *expected, "delta"]
        assert (table[expected.columns].to_numpy() == expected.to_numpy()).all()
    assert '"alpha":0.2,"pins":[0.05]' in (tmp_path / "e.html").read_text(encoding="utf-8")
    assert main(f"{run} 0.9".split()) == 2
    with pytest.raises(sc.InputError, match="no alpha"):
        sc.side_by_side(analysis, rows)
