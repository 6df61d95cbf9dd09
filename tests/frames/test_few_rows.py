"""A few rows cannot show what the whole file did, so the analysed table has to."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.frames.test_new_rows import TABLE, reopened, told
from tests.samples import quietly

ROWS = 300
X = np.random.default_rng(0).normal(size=ROWS).round(2)
Y = (X + np.random.default_rng(1).normal(size=ROWS)).round(2)
LINES = [f"{x},{at % 7},{y}\n" for at, (x, y) in enumerate(zip(X, Y, strict=True))]


def analysed(text, **options):
    table = sc.read_table(io.StringIO(text), **options).frame
    return table, sc.analyze(table, sc.Plan(table.columns[-1], model="linear", score="absolute"))


def cycling(*cells):
    """A file whose column 'c' goes through the cells, each of which moves the target."""
    codes = np.arange(ROWS) % len(cells)
    rows = pd.DataFrame({"c": np.array(cells)[codes], "x": X, "y": Y + 10 * codes})
    return rows.to_csv(index=False)


def head(text, lines):
    return io.StringIO("".join(text.splitlines(keepends=True)[:lines]))


def assert_same_sets(analysis, rows, table):
    expected = quietly(analysis, table[: len(rows)], 0.2)
    pd.testing.assert_frame_equal(quietly(analysis, rows, 0.2), expected)


@pytest.mark.parametrize("values", [("3", "4"), ("2024-01-01", "2024-05-01"), ("true", "false")])
@pytest.mark.parametrize("marker", ["-", "none", "."])
@pytest.mark.parametrize("count", [1, 3])
def test_a_marker_that_was_a_gap_among_values_is_one_on_its_own(values, marker, count):
    table, analysis = analysed(text := cycling(marker, *values))
    assert_same_sets(analysis, analysis.read_table(head(text, count + 1)).frame, table)
    assert_same_sets(analysis, pd.read_csv(head(text, count + 1)), table)


@pytest.mark.parametrize("word", ["none", "missing", "-"])
def test_a_gap_is_not_taken_for_a_word_that_no_reader_drops(word):
    table, analysis = analysed(cycling(word, "some"))
    rows = pd.DataFrame({"c": [None, "some"], "x": 0.0})
    assert state_of(analysis).aligned(rows)[0]["c"].isna().tolist() == [True, False]
    with_gaps = samples.trained(table.assign(c=table["c"].mask(table.index % 3 == 0)))
    assert told(with_gaps.predict, rows, 0.2) == ""


def test_a_value_that_pandas_dropped_comes_back_beside_one_that_it_kept():
    table, analysis = analysed(text := cycling("NA", "-", "EU"))
    assert_same_sets(analysis, pd.read_csv(head(text, 4)), table)


def test_codes_that_pandas_has_made_one_number_are_named():
    analysis = analysed(text := cycling("01", "1", "A"))[1]
    assert "'01', '1'" in told(analysis.predict, pd.read_csv(head(text, 2)), 0.2)
    assert told(analysis.predict, analysis.read_table(head(text, 3)).frame, 0.2) == ""


@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize(
    ("old", "new"), [(("5%", "40%"), ("5", "40")), (("5", "40"), ("5%", "40%"))]
)
def test_percentages_with_and_without_their_sign_do_not_meet_in_silence(old, new, rows):
    table, analysis = analysed(cycling(*old))
    analysis = reopened(analysis, rows)
    for read in (lambda file: analysis.read_table(file).frame, pd.read_csv):
        assert "% sign" in told(analysis.predict, read(head(cycling(*new), 3)), 0.2)
        assert told(analysis.predict, read(head(cycling(*old), 3)), 0.2) == ""
    assert told(analysis.predict, pd.DataFrame(table[:2].to_dict()), 0.2) == ""


def test_a_total_that_was_a_category_is_not_dropped():
    counts = np.random.default_rng(0).integers(1, 99, size=(100, 2, 2))
    text = "sex,x,y\n" + "".join(
        f"{name},{x},{y}\n"
        for men, women in counts
        for name, (x, y) in {"Men": men, "Women": women, "Total": men + women}.items()
    )
    table, analysis = analysed(text + "Men,1,1\n" * 4)
    for kept in (analysis, reopened(analysis, rows=False)):
        assert kept.read_table(head(text, 4)).frame["sex"].tolist() == table["sex"][:3].tolist()


@pytest.mark.parametrize(
    ("top", "options"),
    [
        ("North,North,South\na,b,a\n", {}),
        ("North,,South\na,b,a\n", {}),
        ("a,b,c\nx,z,y\n", {"header": 2}),
        ("x,b,y\nx,z,y\n", {"header": 2}),
        ("Report\n\n", {}),
    ],
)
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_few_rows_under_the_same_top_lines_are_laid_out_alike(top, options, count):
    table, analysis = analysed(top + "".join(LINES), **options)
    for kept in (analysis, reopened(analysis, rows=False)):
        found = kept.read_table(io.StringIO(top + "".join(LINES[:count]))).frame
        pd.testing.assert_frame_equal(found, table[:count])


def test_one_row_of_a_sheet_keeps_a_header_of_two_rows():
    def workbook(count):
        rows = [["North", "North", "South"], ["a", "b", "a"], *zip(X, X**2, Y, strict=True)]
        pd.DataFrame(rows[: count + 2]).to_excel(file := io.BytesIO(), header=False, index=False)
        return file

    table = sc.read_table(workbook(ROWS)).frame
    analysis = sc.analyze(table, sc.Plan("South a", model="linear"))
    pd.testing.assert_frame_equal(analysis.read_table(workbook(1)).frame, table[:1])


def test_an_old_file_without_rows_names_a_word_that_pandas_may_have_dropped():
    analysis = sc.load(samples.SAVED / "format-2-cells-rowless.simconf")
    rows = pd.DataFrame(TABLE[:2].to_dict()).assign(size=[None, "4+"])
    assert "gaps in 'size' may have been" in told(analysis.predict, rows, 0.2)


def test_a_file_without_the_lines_above_the_header_loses_no_row():
    table, analysis = analysed("a,b,c\nx,z,y\n" + "".join(LINES), header=2)
    found = analysis.read_table(io.StringIO("x,z,y\n" + "".join(LINES[:3]))).frame
    pd.testing.assert_frame_equal(found, table[:3])


def test_one_row_may_have_the_row_name_that_r_writes():
    lines = [f'"{at}" {line.replace(",", " ")}' for at, line in enumerate(LINES)]
    table, analysis = analysed('"x" "z" "y"\n' + "".join(lines))
    found = analysis.read_table(io.StringIO('"x" "z" "y"\n' + lines[0])).frame
    pd.testing.assert_frame_equal(found, table[:1])


def test_a_file_with_no_header_and_other_columns_gets_a_note():
    analysis = analysed("".join(LINES))[1]
    wider = analysis.read_table(io.StringIO("".join(f"9,{line}" for line in LINES[:3])))
    assert "has 4 columns, and the analysed one had 3" in " ".join(wider.notes)
    assert "analysed one had" not in " ".join(analysis.read_table(io.StringIO(LINES[0])).notes)
    without_target = analysis.read_table(io.StringIO(",4\n,5\n")).frame
    assert without_target["column_2"].tolist() == [4, 5]


def test_a_polars_column_that_arrow_cannot_take_is_named_as_the_cause():
    rows = pl.DataFrame({"c": pl.Series([2**70], dtype=pl.Int128), "x": 0.0})
    with pytest.raises(sc.InputError, match="column of a type"):
        analysed(cycling("a", "b"))[1].predict(rows, 0.2)


def test_days_that_another_reader_took_for_months_are_named():
    days = pd.date_range("2024-02-01", periods=30)
    analysis = analysed(text := cycling(*days.strftime("%d/%m/%Y")))[1]
    swapped = pd.read_csv(head(text, 6), parse_dates=["c"])
    assert "day and month" in told(analysis.predict, swapped, 0.2)
    for sound in (days[:5], days[:1], pd.date_range("2024", periods=5, freq="MS")):
        assert told(analysis.predict, pd.DataFrame({"c": sound, "x": 0.0}), 0.2) == ""
