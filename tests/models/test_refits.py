"""An estimator is fitted again when its file opens, maybe on a processor with other last bits."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.tree import DecisionTreeRegressor

import simconf_core as sc
from simconf_core.models.predictors.spread import Spread
from tests import samples
from tests.samples import trained

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def move_last_bits(monkeypatch, kind, method):
    usual, random = getattr(kind, method), np.random.default_rng(0)

    def moved(*given):
        found = usual(*given)
        return np.nextafter(found, random.choice([-np.inf, np.inf], found.shape))

    monkeypatch.setattr(kind, method, moved)


def prices(rows, seed=0):
    """Whole numbers, whose errors tie."""
    frame = samples.regression(rows, seed)
    return frame.assign(y=(frame["y"] * 1e5).round() + 1e7)


@pytest.mark.parametrize(
    ("make", "model", "score"),
    [
        *((samples.regression, Ridge(), s) for s in ("absolute", "normalized", "cqr", "dcp")),
        (samples.regression, Ridge(), "auto"),
        (prices, DecisionTreeRegressor(max_depth=6), "normalized"),
        *((samples.classification, LogisticRegression(), s) for s in ("lac", "aps", "raps")),
    ],
)
def test_predictions_that_move_by_a_last_bit_give_the_same_sets(monkeypatch, make, model, score):
    analysis, new = trained(make(200).round(1), model, score=score), make(20, seed=1).round(1)
    analysis.save(file := io.BytesIO())
    expected = analysis.predict(new, 0.2)
    method = "predict_proba" if make is samples.classification else "predict"
    move_last_bits(monkeypatch, type(model), method)
    loaded = sc.load(file, model=model)
    pd.testing.assert_frame_equal(loaded.predict(new, 0.2), expected, rtol=1e-10)
    assert loaded.certificate(0.2) == analysis.certificate(0.2)


def test_so_does_a_model_that_was_refitted_on_later_rows(monkeypatch):
    frame = samples.regression(420).round(1).assign(day=np.arange(420) // 20)
    analysis = trained(
        frame[:300], Ridge(), score="normalized", time="day", features=["x", "group"]
    )
    analysis = analysis.update(frame[300:320], refit=True)
    analysis.save(file := io.BytesIO())
    expected = analysis.scores(frame[320:])
    move_last_bits(monkeypatch, Ridge, "predict")
    np.testing.assert_allclose(sc.load(file, model=Ridge()).scores(frame[320:]), expected, 1e-10)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e20])
def test_rounding_the_errors_does_not_blur_the_spread(unit):
    random = np.random.default_rng(0)
    x = random.normal(size=(300, 1))
    errors = unit * np.exp(x[:, 0]) * random.normal(size=300)
    (plain, held_out), (rounded, rounded_held_out) = (
        Spread.fit(x, np.zeros(300), errors, unit, 0, None, rounds) for rounds in (False, True)
    )
    np.testing.assert_allclose(rounded_held_out, held_out, rtol=1e-4)
    np.testing.assert_allclose(rounded(x, np.zeros(300)), plain(x, np.zeros(300)), rtol=1e-4)
