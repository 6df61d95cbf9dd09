"""Which columns give one limit, and when a quantile sets the side by itself."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.planning import prepare
from simconf_core.predictions.outputs import likely_target
from simconf_core.ui.data.columns_form import first_draft
from tests.limits import lone, stock


def reading(frame, predictions="auto", target="y", **plan):
    setup = prepare(frame, sc.Plan(target, predictions=predictions, **plan))
    return setup.plan.side, setup.supplied.predictions


@pytest.mark.parametrize(("side", "column"), [("upper", "q95"), ("lower", "q05")])
def test_a_lone_quantile_gives_its_limit(side, column):
    frame, expected = lone(column), (side, {side: column})
    for predictions in ("auto", column, [column], {side: column}):
        assert reading(frame, predictions, "demand", side=side) == expected
    for predictions in ("auto", {side: column}):
        analysis = sc.analyze(frame, sc.Plan("demand", predictions=predictions))
        assert analysis.plan.side == side
        assert f"only its {side} limit (side={side!r})" in " ".join(analysis.notes)


def test_without_a_side_what_gave_an_interval_still_does():
    assert reading(lone(), "q95", "demand") == ("both", {"prediction": "q95"})
    assert reading(stock()[["y", "pred", "q95"]]) == ("both", {"prediction": "pred"})
    assert reading(stock()[["y", "level", "q95"]]) == ("both", {"prediction": "level"})
    assert reading(stock()) == ("both", {"lower": "q05", "upper": "q95"})


@pytest.mark.parametrize(
    ("columns", "plan", "expected"),
    [
        (["q05", "q95"], {"side": "lower"}, {"lower": "q05"}),
        (["pred", "q05", "q95"], {"side": "upper"}, {"upper": "q95", "prediction": "pred"}),
        (["pred", "q95"], {"side": "upper"}, {"upper": "q95", "prediction": "pred"}),
        (["pred", "q95"], {"side": "lower"}, {"prediction": "pred"}),
        (["pred", "q95"], {"side": "upper", "score": "absolute"}, {"prediction": "pred"}),
        (["pred", "sd"], {"side": "upper"}, {"prediction": "pred", "spread": "sd"}),
        (["level", "q95"], {"side": "upper"}, {"upper": "q95"}),
    ],
)
def test_a_side_takes_the_columns_that_fit_it(columns, plan, expected):
    frame = stock()[["y", *columns]]
    assert reading(frame, **plan)[1] == expected
    assert reading(frame, expected, **plan)[1] == expected


def test_of_several_levels_the_nearest_to_90_is_taken():
    frame = stock()[["y", "q95"]].assign(q99=lambda f: f["q95"] + 15, q90=lambda f: f["q95"] - 7)
    assert reading(frame) == ("upper", {"upper": "q90"})


def test_two_models_quantiles_are_a_question():
    frame = stock()[["y"]].assign(ets_q95=stock()["q95"], arima_q95=stock()["q95"] + 1)
    with pytest.raises(sc.InputError, match="several models"):
        reading(frame)
    frame = stock()[["y"]].assign(ets_q95=stock()["q95"], arima_q05=stock()["q05"])
    with pytest.raises(sc.InputError, match="quantiles of different models"):
        reading(frame)


@pytest.mark.parametrize("predictions", ["auto", {"upper": "q95"}])
def test_the_quantile_of_the_other_side_is_refused(predictions):
    with pytest.raises(sc.InputError, match="'q95' is the upper one"):
        reading(lone(), predictions, "demand", side="lower")


def test_a_list_with_one_quantile_must_say_its_side():
    with pytest.raises(sc.InputError, match=r"one limit \(side\)"):
        reading(stock(), ["pred", "q05"])
    assert reading(stock(), ["pred", "q05"], side="lower")[1]["lower"] == "q05"


def survey():
    answers = np.random.default_rng(0).integers(1, 6, (400, 10))
    frame = pd.DataFrame(answers, columns=[f"q{at}" for at in range(1, 11)])
    return frame.assign(y=answers.mean(axis=1) + np.linspace(1, 2, 400))


@pytest.mark.parametrize(
    "frame",
    [
        survey(),
        stock()[["y"]].assign(q95=stock()["q05"]),
        stock()[["y"]].assign(High=stock()["q95"], size=stock()["level"].sample(frac=1).to_numpy()),
        stock()[["y"]].assign(p95=stock()["q95"] * 1000),
        stock()[["y"]].assign(q4_sales=stock()["q05"]),
        stock()[["y"]].assign(shelf_upper=stock()["q95"]),
    ],
    ids=["survey", "below the target", "a measurement", "another scale", "a quarter", "a feature"],
)
def test_a_name_alone_makes_no_quantile(frame):
    with pytest.raises(sc.InputError, match="not clear which"):
        reading(frame)


def test_the_dashboard_starts_from_the_column_that_the_quantile_bounds():
    assert first_draft(lone()) == {"target": "demand", "predictions": "auto"}
    assert likely_target(lone().assign(q95=lambda frame: frame["q95"] - 40)) == "q95"
