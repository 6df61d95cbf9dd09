"""Models that predict from arrays, against the libraries that they were taken from."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn import ensemble, linear_model
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from simconf_core.models.predictors import kernel
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.blend import best_power, best_weights
from simconf_core.models.predictors.boosting import Boosting, booster
from simconf_core.models.predictors.forests import ClassForest, Forest, Growth
from simconf_core.models.predictors.kernel import KernelRidge, Tuning
from simconf_core.models.predictors.linear import Linear
from simconf_core.models.predictors.network import Network
from simconf_core.models.predictors.spread import Spread


def curve(x):
    return np.sin(2 * x[:, 0]) + x[:, 1] ** 2 / 2


def sample(rows, classes=0, seed=0, digits=1):
    """New rows have a digit more, so that many lie on a split."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, 3)).round(digits)
    y = curve(x) + 0.1 * random.normal(size=rows)
    return Rows(pd.DataFrame(x), x), pd.qcut(y, classes, labels=False) if classes else y


NEW = sample(2100, seed=1, digits=2)[0]


def outputs(peer):
    return getattr(peer, "predict_proba", peer.predict)(NEW.matrix)


@pytest.mark.parametrize("most", [300, 200])
@pytest.mark.parametrize("classes", [0, 2, 7])
@pytest.mark.parametrize(
    ("kind", "name"), [("forest", "RandomForest"), ("extra_trees", "ExtraTrees")]
)
def test_a_forest_is_scikit_learns_to_the_last_bit(kind, name, classes, most):
    rows, y = sample(300, classes)
    own = (ClassForest if classes else Forest).fit(Growth(kind, 2, 12, 5, most), rows, y)
    make = getattr(ensemble, name + ("Classifier" if classes else "Regressor"))
    drawn = {"bootstrap": True, "max_samples": most} if most < len(y) else {}
    peer = make(12, min_samples_leaf=2, random_state=5, **drawn).fit(rows.matrix, y)
    np.testing.assert_array_equal(own.predict(NEW), outputs(peer))


@pytest.mark.parametrize("classes", [0, 2, 4])
def test_boosting_and_its_stages_are_scikit_learns(classes):
    rows, y = sample(300, classes)
    stages = Boosting.fit(rows, y, 0, 12).staged(NEW, [5, None])
    for found, rounds in zip(stages, [5, 12], strict=True):
        peer = booster(len(y), classes, 0, rounds).fit(rows.matrix, y)
        np.testing.assert_allclose(found, outputs(peer), rtol=1e-14)


@pytest.mark.parametrize("classes", [0, 2, 4])
def test_the_linear_model_is_scikit_learns(classes):
    rows, y = sample(300, classes)
    linear = linear_model.LogisticRegression() if classes else linear_model.Ridge()
    peer = make_pipeline(StandardScaler(), linear).fit(rows.matrix, y)
    np.testing.assert_allclose(Linear.fit(rows, y).predict(NEW), outputs(peer), atol=1e-12)


def test_the_kernel_model_is_a_gaussian_process_that_finds_the_features_that_matter(monkeypatch):
    rows, y = sample(200)
    tuning = Tuning.fit(rows.matrix, y)
    assert tuning.lengths[2] > 5 * tuning.lengths[:2].max()
    shape = Matern(np.sqrt(3) * tuning.lengths, nu=1.5)
    peer = GaussianProcessRegressor(shape, alpha=tuning.ridge, optimizer=None)
    expected = outputs(peer.fit(rows.matrix, y - y.mean())) + y.mean()
    np.testing.assert_allclose(KernelRidge.fit(rows, y, tuning).predict(NEW), expected, atol=1e-7)
    monkeypatch.setattr(kernel, "MOST_POINTS", 180)
    sampled = KernelRidge.fit(rows, y, tuning)
    assert len(sampled.points) == 90
    assert np.median(np.abs(sampled.predict(NEW) - expected)) < 0.03


def test_the_network_learns_a_known_curve_and_known_chances():
    rows, y = sample(2000, digits=3)
    assert np.abs(Network.fit(rows, y, 0, 500).predict(NEW) - curve(NEW.matrix)).mean() < 0.06
    drawn = np.random.default_rng(0).random(2000) < 1 / (1 + np.exp(-2 * rows.matrix[:, 0]))
    found = Network.fit(rows, drawn.astype(int), 0, 200).predict(NEW)[:, 1]
    assert np.abs(found - 1 / (1 + np.exp(-2 * NEW.matrix[:, 0]))).mean() < 0.04


def test_the_spread_is_out_of_bag_as_in_scikit_learn():
    rows, y = sample(300)
    spread, held_out = Spread.fit(rows.matrix, y, rows.matrix[:, 2] * y, 1.0, 4, None)
    peer = ensemble.ExtraTreesRegressor(
        60, min_samples_leaf=5, max_features=0.5, bootstrap=True, oob_score=True, random_state=4
    ).fit(np.column_stack([rows.matrix, y]), np.abs(rows.matrix[:, 2] * y))
    np.testing.assert_array_equal(held_out, peer.oob_prediction_ + spread.floor)


def test_the_spread_does_not_learn_a_units_error_from_its_other_rows():
    random, units = np.random.default_rng(0), np.arange(60).repeat(20)
    x, errors = random.normal(size=(60, 3))[units], random.normal(size=60)[units]

    def flattery(blocks):
        held_out = Spread.fit(x, np.zeros(len(x)), errors, 1.0, 0, blocks)[1]
        return np.corrcoef(held_out, np.abs(errors))[0, 1]

    assert flattery(units) < 0.3 < 0.7 < flattery(None)


def test_the_weights_of_a_blend_give_the_least_brier_score():
    random = np.random.default_rng(0)
    truth = random.integers(0, 3, 500)
    marks = np.eye(3)[truth]
    guesses = [marks + noise * random.normal(size=marks.shape) for noise in (1, 1.3, 2, 20)]
    expected = minimize(
        lambda w: ((np.tensordot(w, guesses[:3], 1) - marks) ** 2).mean(),
        np.ones(3) / 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    ).x
    np.testing.assert_allclose(best_weights(guesses, truth), [*expected, 0], atol=1e-4)


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_calibration_undoes_a_known_distortion(power):
    random = np.random.default_rng(0)
    chances = random.dirichlet(np.ones(3), 20_000)
    truth = (random.random((len(chances), 1)) > chances.cumsum(axis=1)[:, :2]).sum(axis=1)
    assert best_power(chances ** (1 / power), truth) == power
