"""A library that keeps its models in another way must stop the fit, and not change the sets."""

import numpy as np
import pytest
from quantile_forest import RandomForestQuantileRegressor
from sklearn import ensemble, linear_model, tree

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.samples import trained

NUMBER, CLASSES = samples.regression(120), samples.classification(120)
CASES = [
    ("boosting", "absolute", ensemble.HistGradientBoostingRegressor, "predict"),
    ("boosting", "lac", ensemble.HistGradientBoostingClassifier, "predict_proba"),
    ("linear", "absolute", linear_model.Ridge, "predict"),
    ("linear", "lac", linear_model.LogisticRegression, "predict_proba"),
    ("linear", "normalized", tree.ExtraTreeRegressor, "predict"),
    ("forest", "absolute", tree.DecisionTreeRegressor, "predict"),
    ("forest", "cqr", tree.DecisionTreeRegressor, "predict"),
    ("extra_trees", "lac", tree.ExtraTreeClassifier, "predict_proba"),
    ("quantile_forest", "cqr", RandomForestQuantileRegressor, "predict"),
]


@pytest.mark.parametrize(("model", "score", "kind", "method"), CASES)
def test_arrays_that_predict_otherwise_are_refused(monkeypatch, model, score, kind, method):
    usual = getattr(kind, method)
    monkeypatch.setattr(kind, method, lambda *given, **named: 1.001 * usual(*given, **named))
    package = "quantile-forest" if model == "quantile_forest" else "scikit-learn"
    with pytest.raises(sc.InputError, match=rf"{package} \d.*predicts otherwise.*Upgrade simconf"):
        trained(CLASSES if score == "lac" else NUMBER, model, score=score)


@pytest.mark.parametrize(
    "change",
    [
        lambda model: delattr(model, "_predictors"),
        lambda model: setattr(model, "_predictors", [trees[0] for trees in model._predictors]),
    ],
    ids=["renamed", "flattened"],
)
def test_private_attributes_that_changed_are_no_traceback(monkeypatch, change):
    kind = ensemble.HistGradientBoostingRegressor
    fit = kind.fit
    monkeypatch.setattr(kind, "fit", lambda *given: change(fit(*given)))
    with pytest.raises(sc.InputError, match=r"scikit-learn \d.*Upgrade simconf"):
        trained(NUMBER, "boosting", score="absolute")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["linear", "boosting", "forest", "quantile_forest"])
@pytest.mark.parametrize(("unit", "origin"), [(1e-30, 0), (1e35, 0), (1, 1e12)])
def test_rounding_is_not_taken_for_a_difference(model, unit, origin):
    frame = NUMBER.assign(y=NUMBER["y"] * unit + origin, x=NUMBER["x"] * unit + origin)
    assert np.isfinite(state_of(trained(frame, model, score="absolute")).calibration_scores).all()
