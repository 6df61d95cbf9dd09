"""Public tables, from the file to their sets."""

import numpy as np
import pytest
from mapie.classification import SplitConformalClassifier
from sklearn.base import BaseEstimator, ClassifierMixin

import simconf_core as sc
from tests.samples import holds, quietly

CIFAR, CIFAR_LABELS = "cifar10_test_set_pyx.npy", "cifar10_test_set_original_labels.npy"
# The choice among models takes most of a minute on the larger tables, and has a benchmark.
LINEAR, GIVEN = {"model": "linear"}, {"predictions": "auto"}


def read(folder, name):
    return sc.read_table(
        folder / name, labels=folder / CIFAR_LABELS if name == CIFAR else None
    ).frame


@pytest.mark.parametrize(
    ("name", "target", "options", "task"),
    [
        ("airfoil_self_noise.dat", "column_6", LINEAR, "regression"),
        ("AirQualityUCI.csv", "C6H6(GT)", LINEAR, "regression"),
        ("Concrete_Data.xls", None, LINEAR, "regression"),
        ("Telco-Customer-Churn.csv", "Churn", LINEAR, "classification"),
        ("adult-test.csv", "column_15", LINEAR, "classification"),
        ("penguins.csv", "species", {}, "classification"),
        ("ecoli.data", "column_9", {}, "classification"),
        ("winequality-white.csv", "quality", LINEAR, "classification"),
        (CIFAR, "label", GIVEN, "classification"),
        ("mljar_income_binary_predictions.csv", "target", GIVEN, "classification"),
        ("mljar_house_price_oof_predictions.csv", "target", GIVEN, "regression"),
        ("hpc_cv.csv", "obs", GIVEN, "classification"),
    ],
)
def test_every_file_gives_sets_that_cover(real_data, name, target, options, task):
    frame = read(real_data, name)
    analysis = sc.analyze(frame, sc.Plan(target or frame.columns[-1], **options))
    rows = analysis.rows("test")
    sets = quietly(analysis, rows.drop(columns=analysis.plan.target), 0.1)
    assert analysis.task == task
    assert np.isfinite(sets["set_size"]).all()
    assert holds(sets, rows[analysis.plan.target]).mean() > 0.9 - 2 * np.sqrt(0.09 / len(rows))
    in_time_order = any(note.startswith("In time order") for note in analysis.warnings)
    assert in_time_order == (name == "AirQualityUCI.csv")


@pytest.mark.parametrize(
    ("name", "target", "accuracy"),
    [
        (CIFAR, "label", 0.9294),
        ("mljar_income_binary_predictions.csv", "target", 0.8755),
        ("hpc_cv.csv", "obs", 0.7087),
    ],
)
def test_single_labels_have_the_models_published_accuracy(real_data, name, target, accuracy):
    frame = read(real_data, name)
    sets = sc.analyze(frame, sc.Plan(target, **GIVEN)).predict(frame, 0.5)
    assert set(sets["set_size"]) == {1}
    assert holds(sets, frame[target]).mean() == pytest.approx(accuracy, abs=5e-5)


def test_both_classes_of_churn_are_covered(real_data):
    frame = read(real_data, "Telco-Customer-Churn.csv")
    alphas, found = np.array([0.05, 0.1, 0.2]), []
    for seed in range(5):
        analysis = sc.analyze(frame, sc.Plan("Churn", by="Churn", score="lac", seed=seed, **LINEAR))
        classes = [rows for _, rows in analysis.rows("test").groupby("Churn")]
        found.append(
            [[holds(quietly(analysis, c, a), c["Churn"]).mean() for a in alphas] for c in classes]
        )
    # One split tests about 380 churners, so its estimate strays by a point and can fall short.
    assert (np.mean(found, axis=0) >= 1 - alphas).all()
    assert (np.array(found) >= 1 - alphas - 0.025).all()


class Given(ClassifierMixin, BaseEstimator):
    """A classifier whose features are its probabilities."""

    def fit(self, features, target):
        self.classes_, self.n_features_in_ = np.arange(10), 10
        return self

    def predict_proba(self, features):
        return np.asarray(features)

    def predict(self, features):
        return self.predict_proba(features).argmax(axis=1)


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.1, 0.2])
def test_lac_sets_equal_mapies_at_the_same_rank(real_data, alpha):
    frame = read(real_data, CIFAR)
    analysis = sc.analyze(frame, sc.Plan("label", score="lac", allow_empty=True, **GIVEN))
    certificate, old, new = (
        analysis.certificate(alpha),
        *map(analysis.rows, ("calibration", "test")),
    )
    columns = certificate["inputs"]
    # MAPIE's rank is ⌈(n + 1) × level⌉.
    n, rank = certificate["n"], certificate["rank"]
    level = (rank - 0.5) / (n + 1)
    mapie = SplitConformalClassifier(Given().fit(None, None), level, "lac", prefit=True)
    mapie.conformalize(old[columns].to_numpy(), old["label"].to_numpy())
    expected = mapie.predict_set(new[columns].to_numpy())[1][:, :, 0]
    found = analysis.predict(new, alpha)["prediction_set"]
    assert found.tolist() == [np.flatnonzero(row).tolist() for row in expected]
