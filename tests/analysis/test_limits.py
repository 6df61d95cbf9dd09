"""One limit, from each source and through each part of the interface."""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

import simconf_core as sc
from simconf_core.analysis import choosing, state_of
from simconf_core.analysis.large_sets import large_sets, sampled_groups
from simconf_core.cli import main
from simconf_core.models.recipe import Recipe
from simconf_core.models.search import selection
from simconf_core.models.search.learner import Learner
from simconf_core.models.search.validation import Validation
from simconf_core.planning import prepare
from simconf_core.views.case import large_sets_chart
from tests import samples
from tests.limits import SIGNS, lone, stock

OTHER = {"upper": "lower", "lower": "upper"}
FROZEN = FrozenEstimator(LinearRegression().fit(stock(seed=5)[["level"]], stock(seed=5)["y"]))
TRAINED = {"features": ["level", "shop"], "model": "linear"}
SOURCES = {
    **{score: TRAINED | {"score": score} for score in ("absolute", "normalized", "cqr", "dcp")},
    "auto": TRAINED | {"model": "auto", "effort": "quick"},
    "frozen": {"model": FROZEN},
    "point": {"predictions": "pred"},
    "width": {"predictions": "pred", "width": "prediction"},
    "spread": {"predictions": ["pred", "sd"]},
    "pair and prediction": {"predictions": "auto"},
    "by": {"predictions": "pred", "by": "shop"},
    "by prediction": {"predictions": "pred", "by": sc.PREDICTION},
}


@pytest.mark.parametrize("side", SIGNS)
@pytest.mark.parametrize("source", SOURCES)
def test_each_source_gives_one_limit_that_spends_all_of_alpha(source, side):
    analysis = sc.analyze(stock(2000), sc.Plan("y", side=side, **SOURCES[source]))
    new = stock(5000, seed=1)
    sets = analysis.predict(new, 0.3, details=True)
    assert list(sets) == ["lower", "upper", "set_size", "point_prediction"]
    assert (sets[OTHER[side]] == -SIGNS[side] * np.inf).all()
    assert 0.7 <= samples.holds(sets, new["y"]).mean() < 0.82
    distances = SIGNS[side] * (sets[side] - sets["point_prediction"])
    np.testing.assert_allclose(sets["set_size"], distances)
    facts, tested = analysis.certificate(0.3), analysis.review(0.3)
    assert facts["mean_size"] == pytest.approx(tested["set_size"].mean())
    assert facts["test_coverage"] == pytest.approx(tested["held"].mean())
    word = "most" if side == "upper" else "least"
    assert f"the true value is at {word} this limit for at least 7" in facts["guarantee"]


@pytest.mark.parametrize("source", ["dcp", "cqr", "width", "pair and prediction"])
@pytest.mark.parametrize("rows", [True, False])
def test_it_is_saved(source, rows):
    analysis = sc.analyze(stock(), sc.Plan("y", side="lower", **SOURCES[source]))
    again, new = samples.reopened(analysis, rows=rows), stock(50, seed=1)
    pd.testing.assert_frame_equal(again.predict(new, 0.1), analysis.predict(new, 0.1))
    pd.testing.assert_frame_equal(again.curve(), analysis.curve())
    assert again.certificate(0.1)["guarantee"] == analysis.certificate(0.1)["guarantee"]


def test_a_limit_may_fall_below_the_prediction():
    frame = stock().assign(pred=lambda frame: frame["pred"] + 60)
    analysis = samples.supplied(frame, "pred", side="upper")
    sizes = analysis.curve().set_index("alpha")["mean_size"]
    assert -55 < sizes[0.1] < -35
    assert analysis.alpha_for_size(sizes[0.1]) == sizes.index[sizes == sizes[0.1]][0]
    assert analysis.case(0.1)["large_sets"] == []
    assert analysis.baselines().query("alpha == 0.1")["mean_size"].between(-55, -35).all()


@pytest.mark.parametrize(("side", "column"), [("upper", "q95"), ("lower", "q05")])
@pytest.mark.parametrize("rows", [True, False])
def test_without_a_prediction_the_size_is_the_mean_limit(side, column, rows):
    analysis = sc.analyze(lone(column), sc.Plan("demand", predictions="auto"))
    sets = analysis.predict(analysis.rows("test"), 0.2, details=True)
    assert list(sets) == ["lower", "upper", "set_size"] and sets["set_size"].equals(sets[side])
    analysis = samples.reopened(analysis, rows=rows)
    size = analysis.certificate(0.2)["mean_size"]
    assert size == pytest.approx(sets[side].mean())
    assert analysis.certificate(0.001)["mean_size"] == str(SIGNS[side] * np.inf)
    assert 0.19 < analysis.alpha_for_size(size) <= 0.2
    word = "most" if side == "upper" else "least"
    with pytest.raises(sc.InputError, match=f"mean {side} limit of at {word}"):
        analysis.alpha_for_size(size - SIGNS[side] * 50)


def test_a_group_with_too_few_rows_is_named_only_if_its_limit_is_endless():
    frame = stock().assign(shop=lambda frame: frame["shop"].mask(frame.index < 4, "tiny"))
    plan = {"side": "upper", "by": "shop"}
    assert samples.supplied(frame, "pred", bounds=(None, 400), **plan).alpha_for_size(20) < 0.2
    analysis = samples.supplied(frame, "pred", bounds=(0, None), **plan)
    with pytest.raises(sc.InputError, match="'tiny' has too few rows"):
        analysis.alpha_for_size(-20)


def test_the_other_end_is_the_bound_and_no_limit_passes_it():
    frame = stock().assign(y=lambda f: (f["y"] - 120).clip(0), pred=lambda f: f["pred"] - 110)
    analysis = samples.supplied(frame, "pred", side="upper", bounds=(0, None))
    tested = analysis.review(0.2)
    assert (tested["lower"] == 0).all() and tested["upper"].min() == 0 < tested["upper"].max()
    assert analysis.certificate(0.2)["test_coverage"] == pytest.approx(tested["held"].mean())


def test_a_row_with_no_prediction_has_no_limit():
    analysis = samples.supplied(stock(), "pred", side="lower")
    with pytest.warns(UserWarning, match="everything"):
        sets = analysis.predict(pd.DataFrame({"pred": [np.nan, 100]}), 0.1)
    assert sets.iloc[0].tolist() == [-np.inf, np.inf, np.inf] and np.isfinite(sets["lower"][1])


def test_units_are_named_in_the_sentence():
    frame = stock().assign(store=np.arange(1200) // 3)
    said = samples.supplied(frame, "pred", side="upper", unit="store").certificate(0.2)["guarantee"]
    assert "at most this limit for a row of a new store at least" in said


def test_the_alarm_rings_only_for_values_past_the_limit():
    analysis, new = samples.supplied(stock(), "pred", side="upper"), stock(400, seed=1)
    assert analysis.check(new.assign(y=new["y"] + 30), 0.1).alarm
    assert analysis.check(new.assign(y=new["y"] - 1000), 0.1).coverage == 1


@pytest.mark.parametrize("source", [TRAINED | {"score": "dcp"}, SOURCES["spread"]])
def test_the_side_stays_through_every_choice(source):
    plan = sc.Plan("y", side="upper", free_choices=True, tolerance=12, **source)
    analysis, new = sc.analyze(stock(3000), plan), stock(200, seed=1)
    answers = analysis.choose(goal="answer")
    given = answers.predict(new, 0.3, details=True)
    assert given["answered"].any() and np.corrcoef(given["spread"], new["sd"])[0, 1] > 0.3
    again = samples.reopened(answers).choose(goal="coverage", by="shop").predict(new, 0.1)
    assert np.isinf(again["lower"]).all() and np.isfinite(again["upper"]).all()


def test_one_quantile_cannot_say_which_rows_to_answer():
    plan = sc.Plan("demand", predictions="auto", free_choices=True, tolerance=15)
    assert set(sc.analyze(lone(), plan).choices()["goal"]) == {"coverage"}
    with pytest.raises(sc.InputError, match="must know which those are"):
        sc.analyze(lone(), replace(plan, goal="answer"))


@pytest.mark.parametrize("side", SIGNS)
def test_models_with_the_same_limits_have_the_same_size(side):
    frame = stock()[["y"]].assign(pred_a=stock()["pred"], pred_b=stock()["pred"] + 9)
    frame[f"xgb_{side}"] = stock()["pred"] + SIGNS[side] * 12
    analysis = samples.supplied(frame, side=side, free_choices=True)
    for shown in (analysis, analysis.choose(predictions=f"xgb_{side}")):
        sizes = choosing.model_sizes(state_of(shown), np.array([0.2]))
        assert len(sizes) == 3
        expected = shown.certificate(0.2)["mean_size"]
        np.testing.assert_allclose(list(sizes.values()), expected, atol=1)
        alone = choosing.model_sizes(state_of(samples.reopened(shown, rows=False)), np.array([0.2]))
        np.testing.assert_allclose(list(alone.values()), [[expected]])


def test_the_search_measures_the_side_that_is_asked_for():
    """The errors are long above and short below."""
    plans = {side: sc.Plan("y", side=side, **TRAINED) for side in ("lower", "upper", "both")}
    learners = {side: Learner(prepare(stock(), plan)) for side, plan in plans.items()}
    sizes = [Validation(own).size(Recipe("linear", "absolute")) for own in learners.values()]
    assert 1.3 * sizes[0] < sizes[1] < sizes[2] / 1.3
    assert not learners["upper"].learns_as(learners["lower"])


def test_a_margin_counts_against_a_size_that_is_negative_too():
    assert [selection._grown(size, 2) for size in (4, -4)] == [8, -2]


def test_a_column_that_goes_with_far_limits_is_drawn_though_all_are_negative():
    frame = stock(4000).assign(y=lambda f: f["y"] - np.where(f["shop"] == "north", 60, 90))
    state = state_of(samples.supplied(frame, "pred", side="upper", by="shop"))
    bars = large_sets_chart(state, large_sets(state, sampled_groups(state), 0.1), 0.1)["bars"]
    assert [(name, length) for name, _, length in bars] == [
        ("shop: north", 100),
        ("All test rows", 0),
    ]


def test_a_preview_forecasts_the_distance():
    plan = sc.Plan("y", side="upper", **TRAINED)
    forecast = sc.preview(stock(3000), plan).curve().set_index("alpha")["mean_size"]
    size = sc.analyze(stock(3000), plan).certificate(0.2)["mean_size"]
    assert forecast[0.2] == pytest.approx(size, rel=0.25)


@pytest.mark.parametrize(
    "plan",
    [{"target": "shop"}, {"target": None}, {"target": "y", "goal": "answer", "tolerance": 1}],
)
def test_a_side_needs_sets_for_a_number(plan):
    with pytest.raises(sc.InputError, match="side gives one limit for a number"):
        sc.analyze(stock(), sc.Plan(side="upper", **plan))


@pytest.mark.parametrize(
    ("plan", "size", "cell"),
    [
        ({"predictions": "pred", "side": "upper"}, "mean distance to the limit", "at most"),
        ({"predictions": {"lower": "q05"}, "by": "shop"}, "mean lower limit", "at least"),
        (
            {"side": "lower", "bounds": (0, 900), **TRAINED},
            "mean distance to the limit",
            "at least",
        ),
    ],
)
def test_the_report_and_the_explorer_speak_of_limits(plan, size, cell):
    analysis = sc.analyze(stock(), sc.Plan("y", **plan))
    report, explorer = sc.report(analysis, 0.1), sc.explorer(analysis, 0.1, rows=True)
    assert f"The {size} is" in report and re.search(rf"<td>{cell} \d", report)
    assert size.capitalize() in explorer and re.search(rf'"{cell} \d', explorer)
    assert "The mean limit" in sc.explorer(analysis, 0.1)
    for page in (report, explorer):
        assert not re.search("Mean width|Its interval|These intervals|gets an interval", page)


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_the_command_writes_the_endless_end(ending, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lone().to_csv("old.csv", index=False)
    (new := lone(rows=30, seed=1)[["q95"]]).to_csv("new.csv", index=False)
    run = (
        "run old.csv --target demand --predictions q95 --side upper --max-size 115 --save s.simconf"
    )
    assert main(run.split()) == 0
    assert 113 < json.loads(capsys.readouterr().out)["mean_size"] <= 115
    assert main(f"apply s.simconf new.csv --out out.{ending}".split()) == 0
    read_excel = partial(pd.read_excel, engine="openpyxl")
    read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": read_excel}[ending]
    found, saved = read(f"out.{ending}"), sc.load("s.simconf")
    expected = saved.predict(new, saved.alpha)
    pd.testing.assert_frame_equal(found[list(expected)].astype(float), expected)
