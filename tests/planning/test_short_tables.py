"""On a short table, the default split puts a finite answer at α = 0.1 first."""

import numpy as np
import pytest

import simconf_core as sc
from simconf_core.planning import Role, prepare
from tests import samples

LINEAR = {"model": "linear", "score": "absolute"}


def certifies(rows):
    return sc.make_band(rows, 0.05).rank(0.1) <= rows


NEEDED = next(rows for rows in range(1, 100) if certifies(rows))


def trade(analysis):
    return next((note for note in analysis.notes if "The table is short" in note), None)


def is_finite(analysis, frame):
    return np.isfinite(samples.quietly(analysis, frame, 0.1)["set_size"]).all()


@pytest.mark.parametrize("rows", [NEEDED + 2, NEEDED + 3, 60, 100, 140])
def test_just_enough_rows_calibrate_and_the_price_is_said(rows):
    analysis = samples.trained(frame := samples.regression(rows), **LINEAR)
    assert is_finite(analysis, frame) and len(analysis.rows("calibration")) == NEEDED
    assert f"{NEEDED} rows calibrate in place of {-(-3 * rows // 10)}" in trade(analysis)
    assert f"{len(analysis.rows('train'))} to train" in trade(analysis)


@pytest.mark.parametrize("rows", [NEEDED, 60, 80])
def test_supplied_predictions_give_up_test_rows(rows):
    analysis = samples.supplied(frame := samples.predictions(rows), "pred")
    assert is_finite(analysis, frame)
    assert f"{rows - NEEDED} to test" in trade(analysis) and "train" not in trade(analysis)


@pytest.mark.parametrize(
    ("rows", "plan"), [(NEEDED + 1, {}), (160, {}), (1000, {}), (100, {"split": (0.5, 0.3, 0.2)})]
)
def test_nothing_is_traded_in_vain_or_against_a_given_split(rows, plan):
    analysis = samples.trained(samples.regression(rows), **LINEAR, **plan)
    assert trade(analysis) is None and len(analysis.rows("train")) >= 0.48 * rows


@pytest.mark.parametrize("plan", [{"delta": 0.01}, {"band": "dw"}, {"free_choices": True}])
def test_the_plans_own_band_sets_the_need(plan):
    assert is_finite(samples.trained(frame := samples.regression(110), **LINEAR, **plan), frame)


def test_units_are_counted_in_place_of_rows():
    frame = samples.regression(210).assign(who=np.arange(70).repeat(3))
    analysis = samples.trained(frame, **LINEAR, unit="who")
    assert is_finite(analysis, frame) and f"{NEEDED} units calibrate" in trade(analysis)


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_every_group_gets_enough(seed, free):
    frame = samples.regression(200, seed)
    analysis = samples.trained(frame, **LINEAR, by="group", seed=seed, free_choices=free)
    assert is_finite(analysis, frame) and "in each group" in trade(analysis)


def test_bins_of_the_prediction_count_as_groups():
    analysis = samples.trained(frame := samples.regression(200), **LINEAR, by=sc.PREDICTION)
    assert np.isfinite(samples.quietly(analysis, frame, 0.1)["set_size"]).mean() > 0.5
    assert "in each group" in trade(analysis)
    assert trade(samples.trained(frame[:100], **LINEAR, by=sc.PREDICTION)) is None


@pytest.mark.parametrize("free", [False, True])
def test_a_group_that_is_too_small_does_not_stop_the_trade_for_the_others(free):
    frame = samples.regression(140).assign(group=["a"] * 130 + ["b"] * 10)
    analysis = samples.trained(frame, **LINEAR, by="group", free_choices=free)
    assert is_finite(analysis, frame[:130]) and len(analysis.rows("train")) > 40


def test_with_free_choices_no_calibration_rows_group_shapes_the_split():
    frame, plan = samples.regression(300), sc.Plan("y", by="group", free_choices=True)
    roles = prepare(frame, plan).roles
    assert np.count_nonzero(roles == Role.CALIBRATION) > 150
    frame.loc[roles == Role.CALIBRATION, "group"] = "a"
    np.testing.assert_array_equal(prepare(frame, plan).roles, roles)


def test_with_free_choices_empty_predictions_leave_enough_wherever_they_fall():
    frame, plan = samples.predictions(100), sc.Plan("y", predictions="pred", free_choices=True)
    frame.loc[prepare(frame, plan).positions(Role.CALIBRATION)[:20], "pred"] = np.nan
    assert is_finite(sc.analyze(frame, plan), frame.dropna())
