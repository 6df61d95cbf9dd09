"""The built-in models, and the analyst's own, behind one small interface.

A row's prediction must not depend on the rows beside it, or a tie between two labels could fall
either way. So trees predict on one thread, and linear models avoid BLAS.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn import ensemble, linear_model
from sklearn.exceptions import ConvergenceWarning

from simconf_core.arrays import Floats
from simconf_core.models.scorer import Progress, silent
from simconf_core.models.threads import one_blas_thread, one_openmp_thread

TRIAL_TREES = 50
MOST_ROWS_A_TREE = 100_000
_FORESTS = {
    ("forest", True): ensemble.RandomForestClassifier,
    ("forest", False): ensemble.RandomForestRegressor,
    ("extra_trees", True): ensemble.ExtraTreesClassifier,
    ("extra_trees", False): ensemble.ExtraTreesRegressor,
}


@dataclass(frozen=True, eq=False)
class Rows:
    """The same rows as a table and as numbers."""

    frame: pd.DataFrame
    matrix: Floats

    def __len__(self) -> int:
        return len(self.matrix)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(self.frame.iloc[rows], self.matrix[rows])


def final_trees(rows: int) -> int:
    return 200 if rows <= 5000 else 100


def _jobs(rows: Rows) -> int:
    """Threads only slow down the growing of small trees."""
    return -1 if rows.matrix.size > 20_000 else 1


def _share_of_features(rows: Rows) -> float:
    """A regression tree tries every feature, until there are so many that it gets slow."""
    return min(1.0, max(40 / rows.matrix.shape[1], 0.05))


class Forest:
    def __init__(
        self,
        kind: str,
        classifies: bool,
        leaf: int,
        trees: int,
        seed: int,
        most_rows: int = MOST_ROWS_A_TREE,
    ) -> None:
        self.model = _FORESTS[kind, classifies](
            min_samples_leaf=leaf, random_state=seed, warm_start=True
        )
        self.classifies, self.trees, self.most_rows = classifies, trees, most_rows

    def fit(self, rows: Rows, truth: np.ndarray, progress: Progress = silent) -> "Forest":
        self.model.set_params(n_jobs=_jobs(rows))
        if not self.classifies:
            self.model.set_params(max_features=_share_of_features(rows))
        if len(rows) > self.most_rows:
            self.model.set_params(bootstrap=True, max_samples=self.most_rows)
        matrix = rows.matrix.astype(np.float32)
        step = 10 if len(rows) > 10_000 else self.trees
        for grown in range(0, self.trees, step):
            progress(grown / self.trees, f"Growing {self.trees} trees")
            self.model.set_params(n_estimators=grown + step).fit(matrix, truth)
        self.model.set_params(n_jobs=1)
        return self

    def predict(self, rows: Rows) -> Floats:
        return (self.model.predict_proba if self.classifies else self.model.predict)(rows.matrix)


class Boosting:
    """On one thread: OpenMP's busy waiting is many times slower on a machine that is shared."""

    def __init__(self, classifies: bool, seed: int) -> None:
        self.classifies, self.seed = classifies, seed

    def fit(self, rows: Rows, truth: np.ndarray, progress: Progress = silent) -> "Boosting":
        shared = {"early_stopping": False, "random_state": self.seed}
        leaf = int(np.clip(len(rows) // 60, 3, 20))
        if self.classifies:
            # Each round grows a tree for each class, so many classes get fewer, longer steps.
            rounds = 100 if len(np.unique(truth)) <= 3 else 40
            self.model = ensemble.HistGradientBoostingClassifier(
                learning_rate=8 / rounds,
                max_iter=rounds,
                max_leaf_nodes=12,
                min_samples_leaf=leaf,
                l2_regularization=1.0,
                **shared,
            )
        else:
            self.model = ensemble.HistGradientBoostingRegressor(
                max_iter=250, max_leaf_nodes=16, min_samples_leaf=leaf, **shared
            )
        with one_openmp_thread():
            self.model.fit(rows.matrix, truth)
        return self

    def predict(self, rows: Rows) -> Floats:
        with one_openmp_thread():
            return (self.model.predict_proba if self.classifies else self.model.predict)(
                rows.matrix
            )


class Linear:
    def __init__(self, classifies: bool) -> None:
        self.classifies = classifies

    def fit(self, rows: Rows, truth: np.ndarray, progress: Progress = silent) -> "Linear":
        self.mean, spread = rows.matrix.mean(axis=0), rows.matrix.std(axis=0)
        self.spread = np.where(spread > 0, spread, 1.0)
        model = (
            linear_model.LogisticRegression(max_iter=200)
            if self.classifies
            else linear_model.Ridge()
        )
        with warnings.catch_warnings(), one_blas_thread(), one_openmp_thread():
            warnings.simplefilter("ignore", ConvergenceWarning)  # Any fit is valid once calibrated.
            model.fit((rows.matrix - self.mean) / self.spread, truth)
        self.weights, self.offsets = np.atleast_2d(model.coef_).T, np.atleast_1d(model.intercept_)
        return self

    def predict(self, rows: Rows) -> Floats:
        sums = np.tile(self.offsets, (len(rows), 1))
        for feature, weights in zip(
            ((rows.matrix - self.mean) / self.spread).T, self.weights, strict=True
        ):
            sums += feature[:, None] * weights
        if not self.classifies:
            return sums[:, 0]
        return softmax(
            np.hstack([np.zeros_like(sums), sums]) if sums.shape[1] == 1 else sums, axis=1
        )
