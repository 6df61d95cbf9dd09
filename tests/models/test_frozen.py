"""A model that was fitted before is used as it is, and simconf says what that asks of it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import simconf_core as sc
from tests import samples
from tests.samples import supplied, trained

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NOTE = "neither trained nor tuned on these rows"


def far(rows, seed):
    """A feature far from 0, which centring would ruin."""
    frame = samples.regression(rows, seed).round(1)
    return frame.assign(x=frame["x"] + 50)


@pytest.mark.parametrize("wrap", [lambda m: m, lambda m: make_pipeline(StandardScaler(), m)])
@pytest.mark.parametrize("named", [True, False])
def test_its_intervals_are_those_of_its_own_predictions(wrap, named):
    old, frame = far(300, 1), far(400, 0)
    inputs = (lambda rows: rows[["x"]]) if named else (lambda rows: rows[["x"]].to_numpy())
    model = wrap(LinearRegression()).fit(inputs(old), old["y"])
    analysis = trained(frame if named else frame[["x", "y"]], FrozenEstimator(model))
    by_hand = frame.assign(pred=model.predict(inputs(frame)))
    expected = supplied(by_hand, "pred").predict(by_hand, 0.1)
    pd.testing.assert_frame_equal(analysis.predict(frame, 0.1), expected)
    assert analysis.rows("train").empty
    assert any(NOTE in note for note in analysis.certificate(0.1)["warnings"])


def test_its_classes_need_not_all_be_in_the_table():
    old = samples.classification(seed=1)
    model = LogisticRegression().fit(old[["z", "x"]], old["y"])
    frame = samples.classification().query("y != 'cat'")
    analysis = trained(frame, FrozenEstimator(model), allow_empty=True)
    shares = model.predict_proba(frame[["z", "x"]])
    expected = 1 - shares[np.arange(len(frame)), frame["y"].map(samples.ANIMALS.index)]
    np.testing.assert_allclose(analysis.scores(frame), expected)


def test_a_frozen_part_of_a_model_gets_the_note_too():
    frame = samples.classification()[["x", "z", "y"]]
    inner = FrozenEstimator(LogisticRegression().fit(frame[["x", "z"]], frame["y"]))
    analysis = trained(frame, CalibratedClassifierCV(inner), score="lac")
    assert len(analysis.rows("train"))
    assert any(NOTE in note for note in analysis.notes)


def test_a_score_that_needs_training_rows_is_refused():
    frame = far(200, 0)
    with pytest.raises(sc.InputError, match="needs training rows"):
        trained(frame, FrozenEstimator(LinearRegression().fit(frame[["x"]], frame.y)), score="dcp")


def test_one_that_format_1_saved_is_corrected_when_it_opens():
    path, frame = samples.SAVED / "format-1-frozen.simconf", far(200, 0)
    model = FrozenEstimator(LinearRegression().fit(frame[["x"]].to_numpy(), frame["y"]))
    assert any(NOTE in note for note in sc.load(path).notes)
    with pytest.warns(UserWarning, match="recalibrated"):
        corrected = sc.load(path, model=model)
    assert corrected.certificate(0.2)["mean_size"] < 6
    assert sc.load(path).certificate(0.2)["mean_size"] > 150
