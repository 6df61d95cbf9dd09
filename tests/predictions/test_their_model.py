"""Predictions that the analyst brings, and estimators of their own."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import LinearSVC

import simconf_core as sc
from tests import samples
from tests.samples import ANIMALS, probabilities, supplied, trained


def assert_reads_as(frame, truth, predictions="auto"):
    """The lac score of each row's label is 1 − the probability that `truth` gives it."""
    analysis = supplied(frame, predictions, allow_empty=True)
    expected = [1 - truth.loc[row, str(label)] for row, label in truth["y"].items()]
    np.testing.assert_allclose(analysis.scores(frame), expected, atol=1e-12)
    return analysis


@pytest.mark.parametrize(
    "name",
    [
        "{}",
        ".pred_{}",
        "prob_{}",
        "prediction_{}",
        "prediction_score_{}",
        "P (y={})",
        "y_{}_PREDICTION",
        "{}_prob",
        "y_proba_{}",
    ],
)
@pytest.mark.parametrize(
    "labels", [ANIMALS, [3, 10, 2], ["Iris setosa", "Iris-virginica"]], ids=str
)
def test_usual_names_are_recognised_in_any_order(name, labels):
    frame = probabilities(labels=labels, name=name).iloc[:, ::-1].assign(age=range(400))
    analysis = assert_reads_as(frame, probabilities(labels=labels))
    assert analysis.task == "classification"
    assert f"{name.format(labels[0])!r} as the probability of '{labels[0]}'" in analysis.notes[0]
    assert "neither trained nor tuned on these rows" in analysis.notes[0]


@pytest.mark.parametrize("labels", [[0, 1], [False, True], ["No", "Yes"]], ids=str)
@pytest.mark.parametrize(
    "kept", [{0: "p0", 1: "p1"}, {1: "p1"}, {0: "p0"}, {1: "probability"}, {1: "my_model"}], ids=str
)
def test_a_binary_target_takes_one_column_or_two(labels, kept):
    truth = probabilities(labels=labels)
    frame = pd.DataFrame({name: truth.iloc[:, at] for at, name in kept.items()} | {"y": truth["y"]})
    assert_reads_as(frame, truth)


def test_a_predicted_class_beside_the_probability_is_passed_over():
    truth = probabilities(labels=[0, 1])
    frame = pd.DataFrame({"y": truth["y"], "pred": truth["1"].round(), "proba": truth["1"]})
    assert_reads_as(frame, truth)


@pytest.mark.parametrize(
    ("names", "asked"),
    [
        (["a", "b", "c"], ["a", "b", "c"]),
        (["a", "b", "c"], {"fox": "c", "cat": "A", "dog": "b"}),
        (["is cat?", "is dog?", "is fox?"], ["is fox?", "is cat?", "is dog?"]),
        (["cat_prob", "dog_prob", "fox_prob"], ["dog_prob", "fox_prob", "cat_prob"]),
    ],
)
def test_columns_can_be_listed_or_mapped(names, asked):
    truth = probabilities()
    assert_reads_as(truth.set_axis([*names, "y"], axis=1), truth, asked)


def test_numbered_columns_of_a_file_with_no_header_follow_the_classes():
    truth, names = probabilities(labels=[0, 1, 2]), ["column_1", "column_2", "column_3"]
    assert_reads_as(truth.set_axis([*names, "y"], axis=1), truth, names)


def renamed(labels, *names):
    frame = probabilities(labels=labels)
    return frame.iloc[:, [*range(len(names)), -1]].set_axis([*names, "y"], axis=1)


@pytest.mark.parametrize(
    ("frame", "asked", "message"),
    [
        (renamed(["cat", "dog"], "probability"), "auto", "either of 'cat', 'dog'"),
        (renamed([1, 2], "probability"), "auto", "either of '1', '2'"),
        (renamed(["No", "Yes"], "chance of no"), "auto", "either of 'No', 'Yes'"),
        (renamed([0, 1], "out_0"), "out_0", "either of '0', '1'"),
        (renamed(["cat", "dog"], "p0", "p1"), "auto", "not clear which"),
        (renamed([1, 2, 3], "p0", "p1", "p2"), "auto", "'p0' match no class"),
        (renamed(ANIMALS, "a", "b", "c"), "auto", "not clear which"),
        (renamed(ANIMALS, "dog?", "b", "c"), ["dog?", "b", "c"], "in what order"),
        (renamed(["Zebra", "ant"], "a", "b"), ["a", "b"], "in what order"),
        (renamed([0, 1], "c1", "probability"), "auto", "Both 'c1' and 'probability'"),
        (probabilities().join(probabilities(name="p_{}").iloc[:, :3]), "auto", "Both"),
        (renamed(ANIMALS, "probability"), "auto", "suits two classes"),
        (probabilities(), {"cat": "cat", "CAT": "dog"}, "twice"),
    ],
)
def test_what_is_ambiguous_is_asked(frame, asked, message):
    with pytest.raises(sc.InputError, match=message):
        supplied(frame, asked)


def pycaret(labels):
    truth = probabilities(labels=labels)
    shares = truth.drop(columns="y")
    winner = [labels[at] for at in shares.to_numpy().argmax(axis=1)]
    columns = {"y": truth["y"], "prediction_label": winner, "prediction_score": shares.max(axis=1)}
    return pd.DataFrame(columns), truth


@pytest.mark.parametrize("labels", [[0, 1], ["dog", "cat"]], ids=str)
@pytest.mark.parametrize(
    "asked", ["auto", "prediction_score", ["prediction_score", "prediction_label"]], ids=str
)
def test_pycarets_score_is_that_of_the_predicted_class(labels, asked):
    assert_reads_as(*pycaret(labels), asked)


def test_pycarets_score_is_not_enough_alone_or_for_three_classes():
    with pytest.raises(sc.InputError, match="never below one half"):
        supplied(pycaret([0, 1])[0].drop(columns="prediction_label"))
    with pytest.raises(sc.InputError, match="raw_score=True"):
        supplied(pycaret(ANIMALS)[0])


@pytest.mark.parametrize("decimals", [1, 2, 4])
def test_rounded_probabilities_work(decimals):
    frame = probabilities().round(decimals)
    assert (frame[ANIMALS].sum(axis=1) - 1).abs().max() > 1e-6
    assert_reads_as(frame, frame)


@pytest.mark.parametrize("kept", [["No", "Yes"], ["Yes"]], ids=str)
def test_percentages_work(kept):
    truth = probabilities(labels=["No", "Yes"])
    assert "percentage" in assert_reads_as((truth[kept] * 100).join(truth["y"]), truth).notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (np.log, r"run from -\d.*logits=True"),
        (lambda p: p * 0.6, "must sum to 1 in each row, but row 1 sums to 0.6"),
        (lambda p: p.mask(p.index.to_series() == 4, 0.5, axis=0), r"row 5 sums to 1.5 \(1 such"),
    ],
)
def test_values_that_are_not_probabilities_are_described(change, message):
    frame = probabilities()
    with pytest.raises(sc.InputError, match=message):
        supplied(change(frame[ANIMALS]).join(frame["y"]))


def test_new_rows_in_another_unit_are_refused():
    frame = probabilities()
    with pytest.raises(sc.InputError, match="between 0 and 1"):
        supplied(frame).predict(frame[ANIMALS] * 100, 0.1)


@pytest.mark.parametrize(
    ("kept", "asked", "options", "score", "inputs"),
    [
        (["pred"], "auto", {}, "absolute", ["pred"]),
        (["sd", "pred"], "auto", {}, "normalized", ["pred", "sd"]),
        (["q95", "sd", "pred", "q05"], "auto", {}, "cqr", ["q05", "q95"]),
        (["q95", "sd", "pred", "q05"], "auto", {"score": "absolute"}, "absolute", ["pred"]),
        (["q05", "sd"], {"spread": "sd", "prediction": "q05"}, {}, "normalized", ["q05", "sd"]),
        (["q05", "sd"], ["sd", "q05"], {"score": "normalized"}, "normalized", ["q05", "sd"]),
        (["pred", "sd"], ["sd", "pred"], {"score": "cqr"}, "cqr", ["sd", "pred"]),
    ],
)
def test_the_columns_of_a_regression_decide_its_score(kept, asked, options, score, inputs):
    certificate = supplied(samples.predictions()[["y", *kept]], asked, **options).certificate(0.1)
    assert (certificate["model"]["score"], certificate["inputs"]) == (score, inputs)
    assert certificate["rows"]["train"] == 0


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (["pred", "q05"], "not clear which"),
        ({"prediction": "pred", "spread": "q05"}, "must be above 0"),
        ("y", "cannot also be a prediction"),
        ("prd", "Did you mean 'pred'"),
    ],
)
def test_unusable_columns_of_a_regression_are_named(asked, message):
    with pytest.raises(sc.InputError, match=message):
        supplied(samples.predictions(), asked)


def test_quantiles_that_cross_are_swapped():
    frame = samples.predictions()
    crossed = frame.rename(columns={"q05": "q95", "q95": "q05"})
    pd.testing.assert_frame_equal(supplied(crossed).curve(), supplied(frame).curve())


def test_ready_scores_give_thresholds_but_no_sizes():
    frame = pd.DataFrame({"s": np.random.default_rng(0).exponential(size=600)})
    analysis = sc.analyze(frame, sc.Plan(predictions="auto"))
    threshold = sc.calibrate(analysis.rows("calibration")["s"]).threshold(0.1)
    assert analysis.predict(frame, 0.1)["inside"].tolist() == (frame["s"] <= threshold).tolist()
    assert analysis.curve()["mean_size"].isna().all()
    with pytest.raises(sc.InputError, match="no size"):
        analysis.alpha_for_size(1)


def by_name(last):
    columns = make_column_transformer((OneHotEncoder(), ["group"]), remainder="passthrough")
    return make_pipeline(columns, last)


@pytest.mark.parametrize(
    "estimator", [by_name(Ridge()), GridSearchCV(by_name(Ridge()), {"ridge__alpha": [1.0]}, cv=2)]
)
def test_a_pipeline_gets_the_training_rows_as_a_table(estimator):
    frame = samples.regression()
    analysis = trained(frame, estimator, score="absolute")
    training = analysis.rows("train")
    expected = by_name(Ridge()).fit(training[["x", "group"]], training["y"]).predict(frame)
    np.testing.assert_allclose(analysis.scores(frame), (frame["y"] - expected).abs(), atol=1e-9)
    assert not hasattr(estimator, "n_features_in_")
    with pytest.raises(sc.InputError, match=r"could not predict.*unknown categories"):
        analysis.predict(frame.assign(group="new"), 0.1)


def test_a_classifiers_own_order_of_classes_is_followed():
    frame = samples.classification().replace({"fox": "Zebra"})
    analysis = trained(frame, by_name(LogisticRegression()), score="lac", allow_empty=True)
    training = analysis.rows("train")
    model = by_name(LogisticRegression()).fit(training.drop(columns="y"), training["y"])
    shares = model.predict_proba(frame)[frame.index, model.classes_.searchsorted(frame["y"])]
    np.testing.assert_allclose(analysis.scores(frame), 1 - shares, atol=1e-9)


def test_an_unseeded_estimator_takes_the_plans_seed():
    frame = samples.classification()
    curves = [trained(frame, RandomForestClassifier(5), score="lac").curve() for _ in range(2)]
    pd.testing.assert_frame_equal(*curves)


class Median:
    def fit(self, features, target):
        self.value = np.median(target)

    def predict(self, features):
        return np.full(len(features), self.value)


def test_anything_with_fit_and_predict_is_a_model():
    analysis = trained(samples.regression(), Median(), score="absolute")
    sets = analysis.predict(samples.regression(5, seed=1), 0.2)
    assert sets["upper"].iloc[0] - analysis.certificate(0.2)["cutoff"] == pytest.approx(
        analysis.rows("train")["y"].median()
    )


def test_estimators_that_cannot_serve_are_refused():
    numbered = samples.classification().assign(y=lambda frame: frame["y"].map(ANIMALS.index))
    with pytest.raises(sc.InputError, match="LinearSVC has no predict_proba"):
        trained(numbered, LinearSVC())
    with pytest.raises(sc.InputError, match="could not be fitted"):
        trained(samples.regression(), Ridge(alpha=-1))
    with pytest.raises(sc.InputError, match="There is no model"):
        sc.Plan("y", model=LinearRegression)
