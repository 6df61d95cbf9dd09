"""Estimators that people use give the sets that they give when fitted by hand."""

import io

import lightgbm
import numpy as np
import pandas as pd
import pytest
import xgboost
from catboost import CatBoostClassifier, CatBoostRegressor
from quantile_forest import RandomForestQuantileRegressor
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, LabelEncoder, OneHotEncoder

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.samples import quietly, supplied, trained

ENCODED = "got simconf's encoding"
QUIET_CAT = {"iterations": 10, "verbose": 0, "allow_writing_files": False, "thread_count": 1}
QUIET_LIGHT = {"n_estimators": 10, "verbose": -1, "n_jobs": 1, "random_state": 0}


def numbers(rows=400, seed=0):
    """A feature far from 0, and categories in an order of the user's own."""
    frame = samples.regression(rows, seed).rename(columns={"x": "the x"})
    shop = np.random.default_rng(seed).integers(0, 4, rows)
    return frame.assign(
        **{"the x": frame["the x"] + 50},
        group=pd.Categorical(frame["group"], ["b", "unused", "a"]),
        shop=pd.Categorical(10 * shop, [30, 0, 20, 10]),
        y=frame["y"] + 3 * (shop % 2) + 30,
    )


def classes(rows=400, seed=0):
    frame = numbers(rows, seed)
    return frame.assign(y=np.array(["low", "Mid", "top"])[np.digitize(frame["y"], [30, 33])])


def reviews(rows=400, seed=0):
    """Every text is different, as an ID is."""
    frame, random = classes(rows, seed), np.random.default_rng(seed)
    hints = np.where(random.random(rows) < 0.7, frame["y"], "so so")
    text = [f"review {seed}x{at} says {hint}" for at, hint in enumerate(hints)]
    return frame[["the x", "y"]].assign(text=text)


def texts(rows=400, seed=0):
    return reviews(rows, seed)[["text", "y"]]


def one_hot(last):
    columns = make_column_transformer((OneHotEncoder(), ["group", "shop"]), remainder="passthrough")
    return make_pipeline(columns, last)


def tf_idf():
    columns = make_column_transformer((TfidfVectorizer(), "text"), remainder="passthrough")
    return make_pipeline(columns, LogisticRegression(max_iter=1000))


CASES = {
    "xgboost": (classes, lambda: xgboost.XGBClassifier(n_estimators=5, enable_categorical=True)),
    "lightgbm": (numbers, lambda: lightgbm.LGBMRegressor(**QUIET_LIGHT)),
    "lightgbm classes": (classes, lambda: lightgbm.LGBMClassifier(**QUIET_LIGHT)),
    "catboost": (classes, lambda: CatBoostClassifier(cat_features=["group", "shop"], **QUIET_CAT)),
    "catboost number": (numbers, lambda: CatBoostRegressor(cat_features=[1, 2], **QUIET_CAT)),
    "tf-idf": (reviews, tf_idf),
    "bare tf-idf": (texts, lambda: make_pipeline(TfidfVectorizer(), LogisticRegression())),
    "search": (numbers, lambda: GridSearchCV(one_hot(Ridge()), {"ridge__alpha": [1, 99]}, cv=2)),
    "log target": (
        numbers,
        lambda: TransformedTargetRegressor(one_hot(Ridge()), func=np.log, inverse_func=np.exp),
    ),
}


def inputs(frame):
    features = frame.drop(columns="y")
    return features["text"] if list(features) == ["text"] else features


def by_hand(model, rows):
    """The fitted model, and what adds its predictions to a table and names them."""
    coded = isinstance(model, xgboost.XGBClassifier)
    model.fit(inputs(rows), LabelEncoder().fit_transform(rows["y"]) if coded else rows["y"])
    if not hasattr(model, "predict_proba"):
        return lambda frame: frame.assign(pred=model.predict(inputs(frame))), "pred"
    labels = sorted(set(rows["y"]))

    def with_shares(frame):
        return frame.assign(**dict(zip(labels, model.predict_proba(inputs(frame)).T, strict=True)))

    return with_shares, dict(zip(labels, labels, strict=True))


def assert_same_sets(analysis, frame, predicted, asked, new):
    parts = pd.Series("train", frame.index)
    for part in ("calibration", "test"):
        parts[analysis.rows(part).index] = part
    expected = supplied(predicted(frame).assign(part=parts), asked, split="part")
    for alpha in (0.1, 0.3):
        pd.testing.assert_frame_equal(
            quietly(analysis, new, alpha), quietly(expected, predicted(new), alpha), rtol=1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_its_sets_are_those_of_fitting_it_by_hand_even_after_a_save(name):
    make_rows, make_model = CASES[name]
    frame, new, file = make_rows(), make_rows(60, seed=1), io.BytesIO()
    score = "absolute" if make_rows is numbers else "lac"
    analysis = trained(frame, make_model(), score=score)
    predicted, asked = by_hand(make_model(), frame.loc[analysis.rows("train").index])
    assert_same_sets(analysis, frame, predicted, asked, new)
    assert not any(ENCODED in note or "fitted already" in note for note in analysis.notes)
    analysis.save(file)
    # New rows come from a file, with no categories of their own.
    plain = pd.read_csv(io.StringIO(new.to_csv(index=False)))
    again = quietly(sc.load(file, model=make_model()), plain, 0.1)
    pd.testing.assert_frame_equal(again, quietly(analysis, new, 0.1))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CASES if name != "xgboost"])
def test_a_frozen_one_gives_the_sets_of_its_own_predictions(name):
    make_rows, make_model = CASES[name]
    frame, model = make_rows(), make_model()
    predicted, asked = by_hand(model, make_rows(seed=2))
    analysis = trained(frame.assign(id=range(400)), FrozenEstimator(model))
    assert_same_sets(analysis, frame, predicted, asked, make_rows(60, seed=1))


def test_a_frozen_model_of_codes_is_not_taken_for_one_of_other_labels():
    model = CASES["xgboost"][1]()
    by_hand(model, classes(seed=2))
    with pytest.raises(sc.InputError, match="knows the classes '0', '1', '2'"):
        trained(classes(), FrozenEstimator(model))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["xgboost", "lightgbm", "catboost"])
def test_a_new_category_gets_a_set_and_changes_no_other_row(name):
    analysis = trained(CASES[name][0](), CASES[name][1](), effort="quick")
    new = CASES[name][0](20, seed=1)
    odd = new.assign(group=["new", *new["group"][1:]])
    sets = quietly(analysis, odd, 0.2)
    pd.testing.assert_frame_equal(sets[1:], quietly(analysis, new, 0.2)[1:])
    assert np.isfinite(sets["set_size"][0])


def test_one_that_cannot_take_the_table_gets_unshifted_numbers_and_a_note():
    frame = numbers()[["the x", "group", "y"]]
    logged = make_pipeline(FunctionTransformer(np.log1p), LinearRegression())
    analysis = trained(frame, logged, score="absolute")
    coded = pd.DataFrame({"x": frame["the x"], "a": (frame["group"] == "a") * 1.0})
    rows = analysis.rows("train").index
    expected = logged.fit(coded.loc[rows], frame["y"][rows]).predict(coded)
    np.testing.assert_allclose(analysis.scores(frame), (frame["y"] - expected).abs(), atol=1e-4)
    assert any(ENCODED in note for note in analysis.notes)


def test_a_first_gap_after_training_is_filled_only_for_a_model_that_needs_it():
    frame = numbers()[["the x", "y"]]
    gap = frame.head(1).assign(**{"the x": np.nan})
    analysis = trained(frame, Ridge(), score="absolute")
    rows = analysis.rows("train")
    middle = gap.fillna(rows["the x"].quantile(0.5, interpolation="lower"))
    assert analysis.scores(gap)[0] == analysis.scores(middle)[0]
    light = lightgbm.LGBMRegressor(**QUIET_LIGHT)
    found = trained(frame, light, score="absolute").scores(gap)[0]
    assert found == abs(gap["y"][0] - light.fit(inputs(rows), rows["y"]).predict(inputs(gap))[0])


def test_a_fitted_one_is_refitted_with_a_note():
    frame = numbers()[["the x", "y"]]
    fitted = Ridge().fit(inputs(frame), -frame["y"])
    analysis = trained(frame, fitted, score="absolute")
    pd.testing.assert_frame_equal(
        analysis.curve(), trained(frame, Ridge(), score="absolute").curve()
    )
    assert any("FrozenEstimator(model)" in note for note in analysis.notes)


@pytest.mark.parametrize("wrap", [lambda forest: forest, one_hot])
def test_a_quantile_forest_gives_its_own_quantiles(wrap):
    def make():
        return wrap(RandomForestQuantileRegressor(10, min_samples_leaf=8, random_state=0))

    frame = numbers() if wrap is one_hot else numbers()[["the x", "y"]]
    analysis = trained(frame, make(), score="cqr")
    rows = frame.loc[analysis.rows("train").index]
    model = make().fit(inputs(rows), rows["y"])

    def predicted(frame):
        lower, upper = model.predict(inputs(frame), quantiles=[0.05, 0.95]).T
        return frame.assign(lower=lower, upper=upper)

    assert_same_sets(analysis, frame, predicted, ["lower", "upper"], frame.head(50))
    scores = trained(frame, make(), score="dcp").scores(frame.assign(y=predicted(frame)["upper"]))
    assert scores.median() == pytest.approx(0.45)


def test_native_boosters_and_several_targets_are_told_what_to_do():
    frame = numbers()[["the x", "y"]]
    x, y = frame[["the x"]].to_numpy(), frame["y"]
    boosters = (
        xgboost.train({}, xgboost.DMatrix(x, y), 1),
        lightgbm.train({"verbose": -1}, lightgbm.Dataset(x, y), 1),
    )
    for model in (*boosters, FrozenEstimator(boosters[1])):
        with pytest.raises(sc.InputError, match=r"native booster.*predictions"):
            trained(frame, model)
    with pytest.raises(sc.InputError, match="one number or class at a time"):
        sc.analyze(frame.assign(z=y), sc.Plan(["y", "z"]))
    for model in (MultiOutputRegressor(Ridge()), FrozenEstimator(Ridge().fit(x, np.c_[y, y]))):
        with pytest.raises(sc.InputError, match="one number or class at a time"):
            trained(frame, model, score="absolute")


STOPPING = {
    "xgboost": lambda: xgboost.XGBRegressor(early_stopping_rounds=2),
    "xgboost classes": lambda: xgboost.XGBClassifier(early_stopping_rounds=2),
    "xgboost callback": lambda: xgboost.XGBRegressor(
        callbacks=[xgboost.callback.EarlyStopping(rounds=2)]
    ),
    "lightgbm": lambda: lightgbm.LGBMRegressor(early_stopping_rounds=2, **QUIET_LIGHT),
    "catboost": lambda: CatBoostRegressor(use_best_model=True, **QUIET_CAT),
    "pipeline": lambda: make_pipeline(
        make_column_transformer((OneHotEncoder(), ["group"])), STOPPING["xgboost classes"]()
    ),
    "search": lambda: GridSearchCV(STOPPING["xgboost"](), {"max_depth": [2]}, cv=2),
}


@pytest.mark.parametrize("name", STOPPING)
def test_early_stopping_is_named_as_the_cause_and_not_the_text_in_the_table(name):
    model = STOPPING[name]()
    frame = samples.classification() if hasattr(model, "predict_proba") else samples.regression()
    with pytest.raises(sc.InputError, match=r"^The model uses early stopping.*FrozenEstimator"):
        trained(frame, model)


@pytest.mark.parametrize("name", ["xgboost", "lightgbm", "catboost"])
def test_one_that_stopped_early_can_be_frozen(name):
    frame, past, held = (numbers(seed=seed)[["the x", "y"]] for seed in range(3))
    model = STOPPING[name]().fit(inputs(past), past["y"], eval_set=[(inputs(held), held["y"])])
    with pytest.raises(sc.InputError, match="uses early stopping"):
        trained(frame, model)
    errors = (frame["y"] - model.predict(inputs(frame))).abs()
    np.testing.assert_allclose(trained(frame, FrozenEstimator(model)).scores(frame), errors)


def test_a_fault_of_the_model_is_not_hidden_by_one_that_simconf_gets_round():
    with pytest.raises(sc.InputError, match=r"(?s)Invalid classes.*max_depth"):
        trained(samples.classification(), xgboost.XGBClassifier(max_depth=-3))
    with pytest.raises(sc.InputError, match=r"(?s)convert string.*encoding.*valid range"):
        trained(samples.regression(), PoissonRegressor())


def test_a_file_without_rows_names_no_category_of_an_unused_column():
    frame = numbers().assign(who=pd.Categorical(["Secret", "Hidden"] * 200))
    trained(frame, features=["the x"], score="absolute").save(file := io.BytesIO(), rows=False)
    assert "Secret" not in str(state_of(sc.load(file)).setup.frame.attrs)
