"""Flags, with recall and precision."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.guarantees.flags import Flags
from simconf_core.guarantees.ladder import least_share
from tests import samples
from tests.guarantees.decisions import CHANCE, chosen_at_every_stop, drawn
from tests.samples import supplied, trained


def flags(frame, **plan):
    return supplied(frame, {"Yes": "p"}, goal="flag", **plan)


def always_holds(seed):
    analysis = flags(drawn(1500, seed), split=(0, 1.0, 0))
    recall, precision = analysis.curve()[["recall_lower", "precision_lower"]].to_numpy().T
    return all(
        (
            flagged @ CHANCE >= np.maximum(recall * CHANCE.sum(), precision * flagged.sum(1)) - 1e-9
        ).all()
        for _, flagged in chosen_at_every_stop(analysis)
    )


@pytest.mark.slow
def test_both_bounds_hold_at_every_alpha_where_those_for_a_single_threshold_fail(monkeypatch):
    held = sum(map(always_holds, range(500)))
    monkeypatch.setattr(Flags, "risk", 0.025)
    one = property(lambda own: np.append(least_share(own.hits[:-1], own.hits[-1], 0.025), 1))
    monkeypatch.setattr(Flags, "recalls", one)
    naive = sum(map(always_holds, range(500)))
    print(f"held in {held} of 500, and in {naive} with the bounds for one threshold")
    assert naive < 459 <= held


def test_the_bounds_can_be_recomputed_from_the_rows():
    analysis = flags(drawn(6000, 0))
    facts, rows = analysis.certificate(0.1), analysis.rows("calibration")
    flagged, positive = analysis.predict(rows, 0.1)["flagged"], rows["y"] == "Yes"
    caught = (flagged & positive).sum()
    risk = 0.02 / len(state_of(analysis).guarantee.rungs)
    exact = stats.binomtest(caught, flagged.sum(), 0.5, "greater").proportion_ci(1 - risk)
    assert facts["precision_lower"] == pytest.approx(exact.low)
    band = sc.make_band(positive.sum(), 0.025, alpha_range=(0.01, 0.99))
    assert facts["recall_lower"] == band.lower[caught] >= 0.9
    assert facts["guarantee"].startswith("With 95% confidence, this flags at least 9")
    rows = analysis.rows("test")
    flagged, positive = analysis.predict(rows, 0.1)["flagged"], rows["y"] == "Yes"
    expected = [flagged.mean(), flagged[positive].mean(), positive[flagged].mean()]
    assert [facts[k] for k in ("flagged", "test_recall", "test_precision")] == pytest.approx(
        expected
    )


def test_its_range_is_wide_unless_one_is_given():
    assert sc.Plan("y", goal="flag").alpha_range == (0.01, 0.99)
    assert sc.Plan("y", goal="flag", alpha_range=(0.001, 0.5)).alpha_range == (0.001, 0.5)


@pytest.mark.parametrize(
    ("no", "yes"),
    [
        ("No", "Yes"),
        (0, 1),
        (False, True),
        ("'-1'", "'1'"),
        ("not fraud", "Fraud"),
        ("benign", "bad"),
    ],
)
def test_an_obvious_positive_is_taken(no, yes):
    frame = drawn(200, 0).assign(y=lambda frame: frame["y"].map({"No": no, "Yes": yes}))
    assert trained(frame, goal="flag").plan.positive == yes


def test_any_other_is_asked_for():
    frame = samples.probabilities(3000)
    for positive, message in ((None, "Say which class"), ("emu", "No class is 'emu'")):
        with pytest.raises(sc.InputError, match=message):
            supplied(frame, goal="flag", positive=positive)
    analysis = supplied(frame, goal="flag", positive="DOG")
    flagged = analysis.predict(frame, 0.2)["flagged"]
    assert flagged.equals(frame["dog"] > analysis.certificate(0.2)["cutoff"])


@pytest.mark.parametrize("positives", [0, 8])
def test_too_few_positives_are_not_passed_off(positives):
    frame = drawn(400, 0).assign(y="No", part=["calibration"] * 399 + ["test"])
    frame.loc[[399, *frame[:399].nlargest(positives, "p").index], "y"] = "Yes"
    analysis = flags(frame, split="part")
    with pytest.warns(UserWarning, match=rf"With {positives} positives.*[\d,]+ more calibration"):
        assert analysis.predict(frame, 0.1)["flagged"].all()
    assert "only by flagging every row" in analysis.certificate(0.1)["guarantee"]


def test_it_survives_a_save_and_each_bound_is_watched():
    flags(drawn(4000, 0)).save(file := io.BytesIO())
    analysis, new = sc.load(file), drawn(1500, 1)
    pd.testing.assert_frame_equal(analysis.curve(), flags(drawn(4000, 0)).curve())
    assert not analysis.check(new, 0.2).alarm
    assert "the recall is" in analysis.check(new.assign(p=new["p"] / 2), 0.2).message
    alarm = analysis.check(new.assign(p=0.99), 0.2)
    assert alarm.alarm and "the precision is" in alarm.message
    assert set(alarm.history["rings_at"]) == {40}


def test_rows_with_no_prediction_are_excepted_in_the_sentence():
    frame = drawn(2000, 0)
    flags(frame.assign(p=frame["p"].mask(frame.index < 100))).save(file := io.BytesIO())
    assert "among rows that have a prediction" in sc.load(file).certificate(0.1)["guarantee"]
