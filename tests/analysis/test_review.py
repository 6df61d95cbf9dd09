"""What became of each row, and one case, are what `predict` gives."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simconf_core as sc
from tests import samples
from tests.analysis.test_units import patients
from tests.guarantees.test_tracking import OLD
from tests.planning.backtests import nixtla
from tests.samples import holds, quietly, reopened, supplied, trained

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SPREAD = {"prediction": "pred", "spread": "sd"}
SETS = {
    "labels": lambda: supplied(samples.probabilities(1200)),
    "labels by class": lambda: supplied(samples.probabilities(1200), by="y"),
    "empty sets": lambda: supplied(samples.probabilities(1200), allow_empty=True),
    "intervals by group": lambda: supplied(samples.predictions(1200), SPREAD, by="group"),
    "units": lambda: supplied(patients(200, 0), "pred", unit="patient"),
    "a trained model": lambda: trained(samples.classification(900), score="lac"),
    "ready scores": lambda: sc.analyze(OLD, sc.Plan(predictions="y")),
}


@pytest.mark.parametrize("name", SETS)
def test_held_is_whether_the_exported_set_has_the_truth(name):
    analysis = reopened(SETS[name]())
    rows = analysis.rows("test")
    for alpha in (0.001, 0.1, 0.4):
        expected = holds(quietly(analysis, rows, alpha), rows["y"])
        assert analysis.review(alpha)["held"].tolist() == expected.tolist()
        pd.testing.assert_frame_equal(analysis.review(alpha, rows), analysis.review(alpha))
    assert 0 < expected.mean() < 1


def test_later_rows_are_judged_as_they_were_issued():
    analysis = supplied(OLD, "pred", time="day")
    found = analysis.review(0.2)
    assert found["held"].mean() == pytest.approx(analysis.certificate(0.2)["coverage_so_far"])
    assert found["held"].tolist() == holds(found, analysis.rows("test")["y"]).tolist()


def test_held_is_empty_without_a_truth_and_false_for_an_unknown_one():
    analysis = SETS["labels"]()
    rows = analysis.rows("test").head(3).assign(y=[None, "wolf", " CAT"], cat=1.0, dog=0.0, fox=0.0)
    assert analysis.review(0.1, rows)["held"].tolist() == [pd.NA, False, True]
    assert analysis.review(0.1, rows.drop(columns="y"))["held"].isna().all()
    bounded = supplied(samples.predictions(), "pred", bounds=(-50, 50))
    outside = bounded.rows("test").head(1).assign(y=51.0)
    assert bounded.review(0.001, outside)["held"].tolist() == [False]


@pytest.mark.parametrize(
    ("plan", "measure"),
    [({"goal": "answer"}, "test_accuracy"), ({"goal": "flag", "positive": "dog"}, "test_recall")],
)
def test_a_decision_is_held_or_not_only_where_its_promise_applies(plan, measure):
    analysis = supplied(samples.probabilities(3000), **plan)
    found = analysis.review(0.2)
    assert found["held"].mean() == pytest.approx(analysis.certificate(0.2)[measure])
    to_a_person = found["flagged"] if "flagged" in found else ~found["answered"]
    assert found["uncertain"].tolist() == to_a_person.tolist()


def test_uncertain_rows_have_not_one_label_or_the_widest_intervals():
    labels = SETS["empty sets"]().review(0.4)
    assert labels["uncertain"].tolist() == (labels["set_size"] != 1).tolist()
    assert (labels["set_size"] == 0).any()
    widths = supplied(samples.predictions(2000), SPREAD).review(0.1)
    assert widths["uncertain"].mean() == pytest.approx(0.2, abs=0.01)
    assert widths["set_size"][widths["uncertain"]].min() > widths["set_size"].median()
    assert not supplied(samples.predictions(2000), "pred").review(0.1)["uncertain"].any()


def test_a_review_needs_test_rows_or_new_ones():
    analysis = reopened(SETS["labels"](), rows=False)
    with pytest.raises(sc.InputError, match="saved without its rows"):
        analysis.review(0.1)
    assert analysis.review(0.1, samples.probabilities(300, seed=5))["held"].mean() > 0.85


ANALYSES = {by: trained(samples.classification(1500), score="lac", by=by) for by in (None, "y")}


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(-2, 2), st.floats(-2, 2), st.sampled_from([None, "y"]))
def test_a_label_drops_out_at_the_first_alpha_whose_set_lacks_it(x, z, by):
    analysis = ANALYSES[by]
    case = analysis.case(0.1, {"x": x, "z": str(z)})
    assert (case["row"]["x"], case["row"]["z"]) == (x, z)
    row = pd.DataFrame([case["row"]])

    def labels(alpha):
        return quietly(analysis, row, alpha)["prediction_set"][0]

    assert case["prediction_set"] == labels(0.1)
    assert {own["label"] for own in case["drops_out"]} == set(samples.ANIMALS)
    for label, alpha in (own.values() for own in case["drops_out"]):
        assert label in labels(0.5 if alpha is None else round(alpha - 0.001, 3))
        assert alpha is None or label not in labels(alpha)


def test_a_typical_row_is_a_real_one_from_the_middle():
    analysis = ANALYSES[None]
    row, rows = analysis.case(0.1)["row"], analysis.rows("test")
    assert (rows[list(row)] == pd.Series(row)).all(axis=1).any()
    assert max(abs(row["x"]), abs(row["z"])) < 0.3


def test_a_case_is_typed_alike_however_the_file_spelt_numbers_and_dates(tmp_path):
    frame = samples.regression(900).assign(sure=[True, False] * 450)
    frame = frame.assign(
        day=pd.date_range("2020-01-01", periods=900), y=frame["y"] + 3 * frame["sure"]
    )
    frame.to_csv(tmp_path / "de.csv", sep=";", decimal=",", date_format="%d.%m.%Y", index=False)
    analysis = trained(sc.read_table(tmp_path / "de.csv").frame, score="absolute")
    typed = {"x": "1.250", "day": "2021-02-03", "sure": "True", "group": ""}
    meant = {"x": 1.25, "day": pd.Timestamp(2021, 2, 3), "sure": True, "group": None}
    expected = quietly(analysis, pd.DataFrame([meant]), 0.1)["lower"][0]
    for own in (analysis, reopened(analysis, rows=False)):
        found = json.loads(json.dumps(own.case(0.1, typed), allow_nan=False))
        assert found["lower"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"x": "1,5"}, "'x' must be a number"),
        ({"x": "inf"}, "'x' must be a number"),
        ({"x": [1, 2]}, "one value of 'x'"),
        ({"grup": "a"}, "Did you mean 'group'"),
    ],
)
def test_a_bad_case_names_its_cause(values, cause):
    with pytest.raises(sc.InputError, match=cause):
        ANALYSES[None].case(0.1, values)


def test_a_case_warns_of_a_number_that_the_table_never_came_near():
    assert ANALYSES[None].case(0.1, {"x": 1.0})["warnings"] == []
    (warning,) = ANALYSES[None].case(0.1, {"x": 500})["warnings"]
    assert warning.startswith("'x' runs only from -3.")


def test_the_series_with_the_widest_intervals_is_found_among_many():
    frame = nixtla(series=15).rename(columns={"unique_id": "shop"})
    analysis = supplied(frame, "HW", time="ds", origin="cutoff", series="shop")
    widths = analysis.review(0.1)["set_size"].groupby(analysis.rows("test")["shop"]).mean()
    found = next(own for own in analysis.case(0.1)["large_sets"] if own["column"] == "shop")
    assert (found["group"], found["mean_size"]) == (widths.idxmax(), pytest.approx(widths.max()))


def test_large_sets_are_traced_to_the_column_that_makes_them():
    frame, random = samples.predictions(4000), np.random.default_rng(3)
    idle = {f"idle{at}": random.choice(list("abc"), 4000) for at in range(20)}
    frame = frame.assign(sd=frame["sd"] * np.where(frame["group"] == "b", 2, 1), **idle)
    analysis = supplied(frame, SPREAD)
    shown = {own["column"]: own for own in analysis.case(0.1)["large_sets"]}
    assert set(shown) == {"group", sc.PREDICTION}
    found = shown["group"]
    rows = analysis.rows("test")
    widths = analysis.predict(rows, 0.1)["set_size"]
    assert (found["column"], found["group"]) == ("group", "b")
    assert found["mean_size"] == pytest.approx(widths[rows["group"] == "b"].mean())
    assert found["overall"] == pytest.approx(widths.mean())
