"""New rows are read as the analysed table was, however they arrive."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.cli import main
from tests import samples
from tests.samples import quietly

ROWS = 400
# Each column has cells that mean something else without the others.
CELLS = {
    "plan": ["$10", "$20", "Custom"],
    "zone": ["NA", "EU", "APAC"],
    "colour": ["red", "NA", "RED", "blue", "EU"],
    "postcode": ["02139", "10115", "94110"],
    "income": ["1.111", "2.000", "950", "12.345,5"],
    "visits": ["1.111", "22.500", "1.234.567"],
    "ratio": ["1,111", "2,5", "3"],
    "signed": ["01/02/2024", "03/11/2024", "25/12/2024"],
    "answer": ["true", "false", "maybe"],
    "size": ["1", "2", "3", "4+", "None"],
    "town": ["Třebíč", "Plzeň", "Brno", "Sète"],
    "stock": ["-200", "5", "7", ""],
}


def cells(rows=ROWS, seed=0):
    """The file's cells as text. Every column moves the target."""
    random = np.random.default_rng(seed)
    codes = {name: random.integers(len(own), size=rows) for name, own in CELLS.items()}
    y = sum(10 * own for own in codes.values()) + random.normal(size=rows)
    columns = {name: np.array(CELLS[name])[own] for name, own in codes.items()}
    return pd.DataFrame(columns | {"y": [f"{value:.1f}".replace(".", ",") for value in y]})


def file_of(rows, encoding="utf-8", **options):
    return io.BytesIO(rows.to_csv(index=False, **{"sep": "\t"} | options).encode(encoding))


def reopened(analysis, rows):
    analysis.save(file := io.BytesIO(), alpha=0.2, rows=rows)
    return sc.load(file)


def told(call, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments)
    return " ".join(str(warning.message) for warning in caught)


WHOLE = cells()
TABLE = sc.read_table(file_of(WHOLE), missing=[-200]).frame
ANALYSIS = sc.analyze(TABLE, sc.Plan("y", model="linear", score="absolute"))
EXPECTED = quietly(ANALYSIS, TABLE, 0.2)
KEPT = {"new": ANALYSIS, "saved": reopened(ANALYSIS, True), "rowless": reopened(ANALYSIS, False)}
subsets = st.lists(st.integers(0, ROWS - 1), min_size=1, max_size=4, unique=True)


def assert_same_sets(found, chosen):
    np.testing.assert_allclose(found[["lower", "upper"]], EXPECTED.iloc[chosen, :2], rtol=1e-9)


@given(subsets, st.sampled_from(list(KEPT)))
def test_any_rows_in_a_file_of_their_own_get_the_sets_of_the_whole_file(chosen, kept):
    analysis = KEPT[kept]
    rows = analysis.read_table(file_of(WHOLE.iloc[chosen])).frame
    with warnings.catch_warnings(action="error"):
        assert_same_sets(analysis.predict(rows, 0.2), chosen)


@settings(max_examples=25)
@given(subsets, st.sampled_from(list(KEPT)))
def test_rows_that_were_typed_afresh_get_the_same_sets_or_a_message(chosen, kept):
    for read in (lambda f: sc.read_table(f).frame, lambda f: pd.read_csv(f, sep="\t")):
        try:
            rows = read(file_of(WHOLE.iloc[chosen]))
            message = told(KEPT[kept].predict, rows, 0.2)
        except sc.InputError as error:
            assert "two ways" in str(error)
            continue
        if "may be wrong" not in message and "misread" not in message:
            assert_same_sets(quietly(KEPT[kept], rows, 0.2), chosen)


@pytest.mark.parametrize(
    ("column", "cell", "read"),
    [
        ("plan", "$10", "both"),
        ("zone", "NA", "both"),
        ("postcode", "02139", "both"),
        ("answer", "true", "both"),
        ("stock", "-200", "both"),
        ("visits", "1.111", "simconf"),
        ("income", "2.000", "simconf"),
        ("signed", "01/02/2024", "pandas"),
    ],
)
@pytest.mark.parametrize("kept", KEPT)
def test_a_column_that_was_typed_afresh_is_restored(column, cell, read, kept):
    chosen = np.flatnonzero(WHOLE[column] == cell)[:5]
    text = WHOLE[[column]].iloc[chosen].assign(other="x")
    frames = {
        "simconf": lambda: sc.read_table(file_of(text)).frame,
        "pandas": lambda: pd.read_csv(file_of(text), sep="\t"),
    }
    for name in frames if read == "both" else [read]:
        rest = TABLE.iloc[chosen].drop(columns=column).reset_index(drop=True)
        rows = frames[name]().assign(**rest)
        assert_same_sets(quietly(KEPT[kept], rows, 0.2), chosen)


def test_a_point_that_pandas_took_for_decimal_is_named():
    rows = TABLE[:3].assign(visits=1.111)
    rows.attrs = {}
    assert "that meant 1111" in told(ANALYSIS.predict, rows, 0.2)


@pytest.mark.parametrize("rows", [True, False])
def test_the_commands_read_alike(rows, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ANALYSIS.save("saved.simconf", alpha=0.2, rows=rows)
    chosen = np.flatnonzero(WHOLE.eval("plan == '$10' & zone == 'NA' & visits == '1.111'"))
    (tmp_path / "new.tsv").write_bytes(file_of(WHOLE.iloc[chosen]).getvalue())
    assert main(["apply", "saved.simconf", "new.tsv", "--out", "sets.parquet"]) == 0
    assert_same_sets(found := pd.read_parquet("sets.parquet"), chosen)
    assert set(found["plan"]) == {"$10"} and set(found["visits"]) == {1111}
    main(["check", "saved.simconf", "new.tsv"])
    covered = samples.holds(EXPECTED.iloc[chosen], TABLE["y"].iloc[chosen]).mean()
    assert f'"coverage": {covered}' in capsys.readouterr().out


@pytest.mark.parametrize("way", ["csv", "parquet", "xlsx", "jsonl"])
@pytest.mark.parametrize("count", [1, 30])
def test_rows_that_were_saved_in_another_way_get_the_same_sets(way, count):
    rows, file = TABLE[:count], io.BytesIO()
    match way:
        case "csv":
            file.write(rows.to_csv(index=False).encode())
        case "parquet":
            rows.to_parquet(file)
        case "xlsx":
            rows.to_excel(file, index=False)
        case "jsonl":
            file.write(rows.to_json(orient="records", lines=True, date_format="iso").encode())
    assert_same_sets(quietly(ANALYSIS, ANALYSIS.read_table(file).frame, 0.2), np.arange(count))


def test_the_size_of_a_number_settles_a_file_from_another_country():
    chosen = np.flatnonzero(WHOLE.eval("ratio == '1,111' & visits == '1.111'"))[:3]
    text = WHOLE.iloc[chosen][["ratio", "visits"]].set_axis(["visits", "ratio"], axis=1)
    table = ANALYSIS.read_table(file_of(text, sep=","))
    assert table.frame.iloc[0].to_dict() == {"visits": 1111, "ratio": 1.111}


@pytest.mark.parametrize("header", [True, False])
def test_a_few_rows_keep_the_code_page_and_the_columns_of_the_whole_file(header):
    whole = WHOLE[["stock", "town", "plan", "y"]].replace("Sète", "Čáslav")
    table = sc.read_table(file_of(whole, "cp1250", header=header)).frame
    analysis = sc.analyze(table, sc.Plan(table.columns[-1], model="linear"))
    chosen = np.flatnonzero(whole.eval("town == 'Čáslav' & stock == ''"))[:2]
    found = analysis.read_table(file_of(whole.iloc[chosen], "cp1250", header=header)).frame
    pd.testing.assert_frame_equal(
        found, table.iloc[chosen].reset_index(drop=True), check_dtype=False
    )


def test_an_option_overrules_the_analysed_table():
    file = file_of(WHOLE[["visits", "stock"]].assign(visits="1.111", stock="-200")[:2])
    rows = ANALYSIS.read_table(file, decimal=".", missing=["unknown"]).frame
    rows = rows.assign(**TABLE[:2].drop(columns=["visits", "stock"]))
    aligned = state_of(ANALYSIS).aligned(rows)[0]
    assert (aligned.at[0, "visits"], aligned.at[0, "stock"]) == (1.111, -200)


def test_joined_files_keep_their_missing_markers():
    parts = [sc.read_table(file_of(part), missing=[-200]).frame for part in (WHOLE, WHOLE[::-1])]
    parts[1] = sc.read_table(file_of(WHOLE.assign(plan="$10")), missing=[-200]).frame
    assert pd.concat(parts).attrs["missing"] == ["-200"]


def shop(rows=600, seed=0):
    random = np.random.default_rng(seed)
    member, town = random.choice(["Yes", "No"], rows), random.choice(["Zürich", "007"], rows)
    x, day = random.normal(size=rows), np.arange(rows) // 10 + 100 * seed
    y = 10 * (member == "Yes") + 20 * (town == "007") + x + random.normal(size=rows)
    return pd.DataFrame({"member": member, "town": town, "x": x, "day": day, "y": y})


@pytest.fixture(scope="module", params=["plain", "time", "rowless", "time, rowless"])
def shop_analysis(request):
    time = "day" if "time" in request.param else None
    plan = sc.Plan("y", features=["member", "town", "x"], model="linear", time=time)
    return reopened(sc.analyze(shop(), plan), rows="rowless" not in request.param)


@pytest.mark.parametrize("count", [1, 500])
def test_values_that_training_never_saw_are_named_and_counted(shop_analysis, count):
    rows = shop(count, seed=1).assign(member="Y")
    named = f"'member' has a value that training never saw: 'Y' ({count})"
    assert named in told(shop_analysis.predict, rows, 0.2)
    assert named in shop_analysis.check(rows, 0.2).message
    assert not shop_analysis.plan.time or named in told(shop_analysis.update, rows)


@pytest.mark.parametrize("count", [1, 500])
@pytest.mark.parametrize("name", ["member", "x"])
def test_a_feature_that_is_wholly_empty_is_named(shop_analysis, name, count):
    rows = shop(count, seed=1).assign(**{name: np.nan})
    assert f"'{name}' is empty in every row" in told(shop_analysis.predict, rows, 0.2)


def test_a_gap_in_a_feature_that_often_has_one_is_no_news():
    table = shop().assign(x=lambda own: own["x"].where(own["x"] > 0))
    analysis = samples.trained(table.drop(columns="day"))
    assert told(analysis.predict, shop(1).assign(x=np.nan), 0.2) == ""
    assert "empty in every row" in told(analysis.predict, shop(20).assign(x=np.nan), 0.2)


def test_other_unicode_forms_and_dropped_zeros_are_matched_with_a_note(shop_analysis):
    rows = shop(20, seed=1)
    other = rows.assign(town=rows["town"].str.normalize("NFD").str.lstrip("0"))
    assert "'7' as '007'" in told(shop_analysis.predict, other, 0.2)
    pd.testing.assert_frame_equal(
        quietly(shop_analysis, other, 0.2), shop_analysis.predict(rows, 0.2)
    )


def test_a_value_that_could_be_either_of_two_is_not_matched():
    table = shop().assign(town=lambda own: own["town"].replace("Zürich", "0007"))
    analysis = samples.trained(table.drop(columns="day"))
    assert "never saw: '7' (3)" in told(analysis.predict, shop(3).assign(town=7), 0.2)


def test_apply_counts_over_all_its_batches(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("simconf_core.export.apply.BATCH_CELLS", 500)
    samples.trained(shop().drop(columns="day")).save("shop.simconf", alpha=0.2, rows=False)
    shop(1000).replace({"member": {"Yes": "Y"}}).assign(x=np.nan).to_csv("new.csv", index=False)
    assert main(["apply", "shop.simconf", "new.csv", "--out", "sets.csv"]) == 0
    said, count = capsys.readouterr().err, (shop(1000)["member"] == "Yes").sum()
    assert said.count("never saw") == 1 and f"'Y' ({count})" in said
    assert "'x' is empty in every row (1,000)" in said


def test_an_estimator_of_the_analysts_gets_the_spellings_that_it_was_fitted_on():
    encoder = make_column_transformer((OneHotEncoder(), ["member", "town"]))
    analysis = samples.trained(shop(), make_pipeline(encoder, Ridge()), score="absolute")
    rows = shop(50, seed=1).assign(town="007")
    other = rows.assign(town=7, member=rows["member"].str.upper())
    pd.testing.assert_frame_equal(quietly(analysis, other, 0.2), quietly(analysis, rows, 0.2))


def test_rows_with_an_empty_target_are_new_rows_too():
    rows = shop(3, seed=1).assign(town="007", y=np.nan)
    analysis = samples.trained(pd.concat([shop(), rows.assign(town="7")]).drop(columns="day"))
    np.testing.assert_allclose(
        state_of(analysis).unlabelled.centre, state_of(analysis).sets(rows).centre
    )


@pytest.mark.parametrize("rows", [True, False])
def test_labels_are_matched_and_the_rest_are_named(rows):
    frame = samples.probabilities(600, labels=["01", "é", "b"])
    analysis = reopened(samples.supplied(frame), rows)
    new = samples.probabilities(200, 1, labels=["01", "é", "b"])
    other = new.assign(y=new["y"].str.normalize("NFD").str.lstrip("0"))
    assert analysis.check(other, 0.2).coverage == analysis.check(new, 0.2).coverage
    message = analysis.check(new.assign(y=["zebra"] * 3 + list(new["y"][3:])), 0.2).message
    assert "another in 3 rows: 'zebra' (3)" in message


@pytest.mark.parametrize("rows", [True, False])
def test_units_of_the_table_are_recognised_in_another_spelling(rows):
    frame = samples.predictions(600).assign(patient=[f"{n // 2:05}" for n in range(600)])
    frame.loc[:199, "patient"] = [f"René {n // 2}" for n in range(200)]
    analysis = reopened(samples.supplied(frame, "pred", unit="patient"), rows)
    other = frame.assign(patient=frame["patient"].str.normalize("NFD").str.lstrip("0"))
    with pytest.raises(sc.InputError, match="was in the analysed table"):
        analysis.check(other, 0.2)


@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("from_file", [True, False])
def test_times_with_and_without_a_zone_do_not_meet_in_silence(rows, from_file):
    naive = shop().assign(day=pd.date_range("2024-01-01", periods=600, freq="h"))
    zoned = naive.assign(day=naive["day"].dt.tz_localize("Asia/Tokyo"))
    if from_file:
        naive, zoned = (sc.read_table(file_of(frame)).frame for frame in (naive, zoned))
    for table, other, words in ((naive, zoned, "a time zone"), (zoned, naive, "no time zone")):
        analysis = reopened(samples.trained(table), rows)
        assert f"'day' have {words}" in told(analysis.predict, other[:5], 0.2)
        assert told(analysis.predict, table[:5], 0.2) == ""


def test_a_column_with_a_zone_in_some_cells_gets_a_note():
    text = "at,x\n2024-01-01 10:00+02:00,1\n2024-01-01 11:00,2\n"
    assert "Only some times have a zone" in " ".join(sc.read_table(io.StringIO(text)).notes)


def test_a_time_in_text_that_mixes_zones_gets_a_warning():
    times = pd.date_range("2024", periods=600, freq="h").astype("str")
    frame = shop().assign(day=times.where(np.arange(600) % 2 == 0, times + "+02:00"))
    analysis = samples.supplied(frame, "x", time="day")
    assert any("Only some times have a zone" in warning for warning in analysis.warnings)


def test_new_rows_may_have_only_the_parts_of_the_time_and_name_no_model():
    dates = pd.date_range("2024", periods=600)
    frame = shop().assign(year=dates.year, month=dates.month, day=dates.day, model="a")
    plan = {"time": "year+month+day", "predicted_by": {"model": "a"}}
    analysis = samples.supplied(frame[:599], "x", **plan).update(frame[599:].drop(columns="model"))
    assert analysis.certificate(0.2)["last_time"] == str(dates[-1].date())


def test_files_of_format_2_use_what_they_know_of_their_columns():
    chosen = np.flatnonzero(WHOLE.eval("plan == '$10' & zone == 'NA' & visits == '1.111'"))
    file = WHOLE.iloc[chosen].assign(ratio="2,5", signed="25/12/2024")
    for name in ("cells", "cells-rowless"):
        analysis = sc.load(samples.SAVED / f"format-2-{name}.simconf")
        rows = analysis.read_table(file_of(file)).frame
        assert (set(rows["plan"]), set(rows["zone"]), set(rows["visits"])) == (
            {"$10"},
            {"NA"},
            {1111},
        )
        typed = rows.assign(plan=10, zone=np.nan, postcode=rows["postcode"].astype(int))
        assert "'10' as '$10'" in told(analysis.predict, typed, 0.2)
