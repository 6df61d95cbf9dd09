"""Answer or pass on."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.guarantees.answers import Answers
from tests import samples
from tests.analysis.test_units import patients
from tests.guarantees.decisions import CHANCE, chosen_at_every_stop, drawn
from tests.samples import quietly, supplied, trained


def always_holds(seed):
    analysis = supplied(drawn(1500, seed), {"Yes": "p"}, goal="answer", split=(0, 1.0, 0))
    bounds = analysis.curve()["accuracy_lower"].to_numpy()
    assert np.isfinite(bounds).any()
    return not any(
        (answered @ np.where(answers == 1, CHANCE, 1 - CHANCE) < bounds * answered.sum(1)).any()
        for answers, answered in chosen_at_every_stop(analysis)
    )


@pytest.mark.slow
def test_the_bound_holds_at_every_alpha_where_one_for_a_single_threshold_fails(monkeypatch):
    held = sum(map(always_holds, range(500)))
    monkeypatch.setattr(Answers, "risk", 0.05)
    naive = sum(map(always_holds, range(500)))
    print(f"held in {held} of 500, and in {naive} with the bound for one threshold")
    assert naive < 459 <= held


def test_the_bound_is_clopper_and_pearsons_on_the_answered_calibration_rows():
    analysis = supplied(samples.probabilities(6000), goal="answer")
    facts, rows = analysis.certificate(0.1), analysis.rows("calibration")
    found = analysis.predict(rows, 0.1)
    test = stats.binomtest(
        (found["answer"] == rows["y"]).sum(), found["answered"].sum(), 0.5, "greater"
    )
    assert facts["accuracy_lower"] == pytest.approx(test.proportion_ci(1 - 0.05 / 60).low)
    assert found["answer"].isna().equals(~found["answered"])
    tested = analysis.predict(analysis.rows("test"), 0.1)
    assert facts["answered"] == pytest.approx(tested["answered"].mean())
    assert facts["guarantee"] == (
        f"With 95% confidence, at least {np.floor(1000 * facts['accuracy_lower']) / 10}% of the "
        f"answers given are right. About {facts['answered']:.0%} of rows get one; the rest go to a "
        "person."
    )


NUMBERS = {
    "a spread": (samples.predictions, {"predictions": {"prediction": "pred", "spread": "sd"}}),
    "quantiles": (samples.predictions, {"predictions": ["q05", "q95"], "score": "cqr"}),
    "trained": (samples.regression, {"model": "linear"}),
}


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_are_answered_where_the_spread_is_small(name):
    make, options = NUMBERS[name]
    analysis = sc.analyze(make(4000), sc.Plan("y", goal="answer", tolerance=2.5, **options))
    new, alpha = make(20_000, seed=1), 0.11
    found = analysis.predict(new, alpha)
    right = (found["answer"] - new["y"]).abs() <= 2.5
    assert 0.2 < found["answered"].mean() < 1
    assert right[found["answered"]].mean() >= analysis.certificate(alpha)["accuracy_lower"] >= 0.89
    assert "right to within 2.5" in analysis.certificate(alpha)["guarantee"]


@pytest.mark.parametrize(("unit", "certified"), [(1, True), (0.1, False)])
def test_an_error_that_equals_the_tolerance_counts_only_if_rounding_cannot_tip_it(unit, certified):
    steps = np.random.default_rng(0).integers([0, -1], [50, 2], (2000, 2))
    frame = pd.DataFrame({"mu": steps[:, 0] * unit, "sd": 1, "y": steps.sum(axis=1) * unit})
    plan = {"goal": "answer", "tolerance": unit}
    analysis = supplied(frame, {"prediction": "mu", "spread": "sd"}, **plan)
    assert (analysis.certificate(0.05)["answered"] == pytest.approx(1)) == certified
    assert ("equals the tolerance" in " ".join(analysis.warnings)) != certified


def test_a_tolerance_of_0_certifies_no_match_that_rounding_could_undo():
    y = np.random.default_rng(0).integers(0, 500, 2000) / 10 + 0.03
    frame = pd.DataFrame({"q05": y - 0.5, "q95": y + 0.5, "y": y})
    assert supplied(frame, goal="answer", tolerance=0).certificate(0.5)["answered"] == 0


def test_an_accuracy_out_of_reach_gives_no_answers_and_says_what_it_takes():
    frame = samples.probabilities(600)
    analysis = supplied(frame, goal="answer")
    with pytest.warns(
        UserWarning, match=r"no row is answered.*most.*about [\d,]+ more calibration"
    ):
        assert not analysis.predict(frame, 0.03)["answered"].any()
    facts = analysis.certificate(0.03)
    assert (facts["accuracy_lower"], facts["answered"]) == (None, 0)
    assert "confidence" not in facts["guarantee"]
    weak = supplied(drawn(4000, 0).assign(p=0.6), {"Yes": "p"}, goal="answer")
    assert "It takes a better model" in weak.certificate(0.1)["warnings"][0]


@pytest.mark.parametrize("rows", [True, False])
def test_a_trained_one_survives_a_save_and_is_checked(rows):
    analysis = trained(samples.classification(3000), goal="answer")
    analysis.save(file := io.BytesIO(), rows=rows)
    loaded, new = sc.load(file), samples.classification(1000, seed=1)
    assert loaded.certificate(0.15) == analysis.certificate(0.15)
    found = loaded.predict(new, 0.15)
    pd.testing.assert_frame_equal(found, analysis.predict(new, 0.15))
    calm = loaded.check(new, 0.15)
    assert (calm.alarm, calm.coverage) == (
        False,
        (found["answer"] == new["y"])[found["answered"]].mean(),
    )
    assert loaded.check(new.assign(x=-new["x"]), 0.15).alarm


def test_units_are_counted():
    frame = patients(600, 0).assign(sd=1.0)
    plan = {"goal": "answer", "tolerance": 3, "unit": "patient"}
    facts = supplied(frame, {"prediction": "pred", "spread": "sd"}, **plan).certificate(0.2)
    assert facts["n"] == 300 and "a row of a new patient" in facts["guarantee"]


def test_a_row_with_no_prediction_is_passed_on():
    analysis = supplied(drawn(2000, 0), {"Yes": "p"}, goal="answer")
    found = quietly(analysis, pd.DataFrame({"p": [np.nan, 0.9]}), 0.5)
    assert found["answered"].tolist() == [False, True]


def test_a_second_goal_is_an_attempt():
    first = supplied(frame := samples.probabilities(), delta=0.025)
    plan = sc.Plan("y", predictions="auto", goal="answer", delta=0.025)
    assert sc.analyze(frame, plan, earlier=first.attempts).certificate(0.5)["confidence"] == 0.95


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"tolerance": None}, "how close"),
        ({"predictions": "pred"}, "spread or two quantiles"),
        ({"time": "sd"}, "cannot be combined with time"),
        ({"by": "group"}, "not by group"),
        ({"goal": "coverage"}, "tolerance belongs to"),
        ({"goal": "flag"}, "needs a target and a classification"),
        ({"band": "dw"}, "uses no band"),
        ({"tolerance": -1}, "tolerance must be"),
    ],
)
def test_what_cannot_be_done_is_refused(plan, message):
    usual = {"predictions": ["q05", "q95"], "goal": "answer", "tolerance": 1}
    with pytest.raises(sc.InputError, match=message):
        sc.analyze(samples.predictions(), sc.Plan("y", **usual | plan))


def test_most_of_cifar_is_answered_at_98_percent(real_data):
    labels = real_data / "cifar10_test_set_original_labels.npy"
    frame = sc.read_table(real_data / "cifar10_test_set_pyx.npy", labels=labels).frame
    plans = (sc.Plan("label", predictions="auto", goal="answer", seed=seed) for seed in range(10))
    facts = pd.DataFrame(sc.analyze(frame, plan).certificate(0.02) for plan in plans)
    print("answered", facts["answered"].mean())
    assert set(facts["n"]) == {5000}
    assert facts["answered"].mean() >= 0.77 and facts["test_accuracy"].mean() >= 0.98


def test_a_trained_spread_ranks_the_rows_however_many_are_scored_at_once():
    frame = samples.regression(24_000)
    plan = {"goal": "answer", "tolerance": 2, "score": "normalized"}
    analysis = samples.trained(frame, split=(2000, 11_000, 11_000), **plan)
    answered = analysis.predict(analysis.rows("test"), 0.1)["answered"]
    assert 0.2 < answered.mean() < 0.95
    assert analysis.review(0.1)["answered"].equals(answered)
    few = samples.trained(frame, split=(2000, 5000, 11_000), **plan)
    assert few.certificate(0.1)["answered"] == pytest.approx(answered.mean(), abs=0.1)
    assert sc.preview(frame, few.plan).curve()["answered"][99] == pytest.approx(
        answered.mean(), abs=0.15
    )
