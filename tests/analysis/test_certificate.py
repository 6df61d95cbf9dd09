"""What the certificate states, and how attempts weaken it."""

import json
import re

import numpy as np
import pytest
import sklearn
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import simconf_core as sc
from tests import samples
from tests.samples import holds, supplied

FRAME = samples.predictions(1000)


@pytest.mark.parametrize("alpha", [0.1, 0.0777])
@pytest.mark.parametrize("band", ["tight", "dw", "dkw"])
def test_its_figures_can_be_recomputed_from_the_rows(band, alpha):
    plan = {"band": band, "delta": 0.1, "alpha_range": (0.01, 0.3), "split": (0, 500, 500)}
    analysis = supplied(FRAME, "pred", **plan)
    found = json.loads(json.dumps(analysis.certificate(alpha), allow_nan=False))
    calibration, test = analysis.rows("calibration"), analysis.rows("test")
    errors = np.sort((calibration["y"] - calibration["pred"]).abs())
    own = sc.make_band(500, 0.1, band, (0.01, 0.3))
    rank = own.rank(alpha)
    expected = {
        "alpha": alpha,
        "delta": 0.1,
        "confidence": 0.9,
        "alpha_range": [0.01, 0.3],
        "band": band,
        "level": own.level,
        "n": 500,
        "rank": rank,
        "threshold": errors[rank - 1],
        "coverage_lower": own.lower[rank],
        "coverage_upper": own.upper[rank],
        "test_coverage": holds(analysis.predict(test, alpha), test["y"]).mean(),
        "attempts": 1,
    }
    assert {name: found[name] for name in expected} == expected
    assert sc.Plan(**found["plan"]) == analysis.plan
    assert found["versions"]["scikit-learn"] == sklearn.__version__
    said = re.fullmatch(r"With 90% confidence, .* at least (.*)% of new rows\.", found["guarantee"])
    assert -1e-12 <= own.lower[rank] - float(said[1]) / 100 < 0.001


def test_with_groups_the_sentence_states_the_least_covered():
    tied = FRAME.assign(y=FRAME["y"].where(FRAME["group"] == "b", FRAME["pred"]))
    found = supplied(tied, "pred", by="group").certificate(0.1)
    least, most = sorted(group["coverage_lower"] for group in found["groups"])
    said = float(re.search(r"at least (.*)% of new rows", found["guarantee"])[1]) / 100
    assert least - 0.001 < said <= least + 1e-12 < most - 0.001


def test_ties_certify_more_than_was_asked():
    frame = FRAME.assign(pred=0.5, y=(FRAME.index % 20 == 0) * 9.5)
    assert supplied(frame, "pred").certificate(0.5)["coverage_lower"] > 0.9


def test_the_fingerprint_follows_the_data():
    changed = FRAME.assign(sd=FRAME["sd"].where(FRAME.index != 3, 1.0))
    same, copy, other = (
        supplied(frame, "pred").certificate(0.1)["fingerprint"]
        for frame in (FRAME, FRAME.copy(), changed)
    )
    assert same == copy != other


def after(*plans):
    attempts = ()
    for plan in plans:
        analysis = sc.analyze(FRAME, plan, earlier=attempts)
        attempts = analysis.attempts
    return analysis.certificate(0.1)


def test_repeating_a_plan_is_no_new_attempt_however_it_is_spelt():
    certificate = after(
        sc.Plan("y", predictions="pred"),
        sc.Plan("Y", predictions={"prediction": "PRED"}, task="regression", split=(0, 500, 500)),
    )
    assert (certificate["attempts"], certificate["confidence"]) == (1, 0.95)
    assert not any("× 0.05" in warning for warning in certificate["warnings"])


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"band": "dkw"},
        {"alpha_range": (0.01, 0.2)},
        {"by": "group"},
        {"predictions": "q05"},
        {"bounds": (-99, 99)},
    ],
    ids=str,
)
def test_any_other_plan_is_a_new_attempt_and_costs_confidence(change):
    first = sc.Plan("y", predictions="pred")
    certificate = after(first, sc.Plan("y", **{"predictions": "pred", **change}), first)
    assert (certificate["attempts"], certificate["confidence"]) == (2, 0.9)
    assert certificate["guarantee"].startswith("With 90% confidence")
    assert any("1 − 2 × 0.05 = 90%" in warning for warning in certificate["warnings"])


def test_attempts_with_different_deltas_add_them():
    plans = (sc.Plan("y", predictions="pred", delta=delta) for delta in (0.1, 0.01))
    assert after(*plans)["confidence"] == 0.89


class Constant:
    def __init__(self, value):
        self.value = value

    def fit(self, features, target):
        return self

    def predict(self, features):
        return np.full(len(features), self.value)


def long_pipeline(middle):
    steps = [StandardScaler(with_mean=at != 12 or middle, copy=True) for at in range(25)]
    return make_pipeline(*steps, Ridge())


@pytest.mark.parametrize("make", [Constant, long_pipeline])
def test_estimators_that_differ_in_one_setting_are_different_attempts(make):
    models = (make(setting) for setting in (True, False, True))
    plans = (sc.Plan("y", features=["pred"], model=model, score="absolute") for model in models)
    assert after(*plans)["attempts"] == 2


@pytest.mark.parametrize("by", [None, "group"])
def test_a_lack_of_rows_is_told_only_for_the_alpha_that_is_asked_for(by):
    analysis = supplied(FRAME, "pred", by=by, split=(0, 140 if by else 60, 200))

    def named(warnings):
        return re.findall(r"certify α = ([\d.]*\d)", " ".join(warnings))

    assert named(analysis.warnings) == ["0.05"]
    assert named(analysis.certificate(0.02)["warnings"]) == ["0.02"]
    assert named(analysis.certificate(0.05)["warnings"]) == ["0.05"]
    assert named(analysis.certificate(0.3)["warnings"]) == []
    if by:
        assert named(analysis.certificate({"a": 0.3, "b": 0.4})["warnings"]) == []
