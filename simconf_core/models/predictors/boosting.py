"""scikit-learn's histogram gradient boosting, kept as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from simconf_core.arrays import Floats
from simconf_core.models.predictors.base import Rows, as_outputs
from simconf_core.models.predictors.checks import require, require_shape
from simconf_core.models.predictors.conversion import checked_rows, converting, require_same
from simconf_core.models.predictors.threads import quiet_fit
from simconf_core.models.predictors.trees import LEAF, Nodes, Trees, ordered_sum

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator


def usual_rounds(classes: int) -> int:
    """Each round grows a tree for each class, so many classes get fewer, longer steps."""
    if not classes:
        return 250
    return 100 if classes <= 3 else 40


def paced_rounds(rounds: int | None, classes: int, pace: float) -> int:
    """The number of steps, each `pace` times as long, that go as far as these rounds."""
    return max(round((rounds or usual_rounds(classes)) / pace), 1)


def booster(
    rows: int, classes: int, seed: int, rounds: int | None = None, pace: float = 1
) -> "BaseEstimator":
    """scikit-learn's estimator, not yet fitted."""
    from sklearn import ensemble

    shared = {
        "max_iter": paced_rounds(rounds, classes, pace),
        "learning_rate": pace * (8 / usual_rounds(classes) if classes else 0.1),
        "min_samples_leaf": int(np.clip(rows // 60, 3, 20)),
        "early_stopping": False,
        "random_state": seed,
    }
    if not classes:
        return ensemble.HistGradientBoostingRegressor(max_leaf_nodes=16, **shared)
    return ensemble.HistGradientBoostingClassifier(
        max_leaf_nodes=12, l2_regularization=1.0, **shared
    )


@dataclass(frozen=True, eq=False)
class Boosting:
    """Each round has a tree for each of the `starts`. Two classes share one, as their log odds."""

    trees: Trees
    steps: Floats
    starts: Floats
    classifies: bool

    @classmethod
    def fit(
        cls, rows: Rows, truth: np.ndarray, seed: int, rounds: int | None = None, pace: float = 1
    ) -> "Boosting":
        classes = len(np.unique(truth)) if truth.dtype.kind == "i" else 0
        # Gradients have single precision, so very large targets are scaled down.
        largest = np.abs(truth).max()
        unit = largest if largest > 1e30 else 1
        with quiet_fit():
            model = booster(len(rows), classes, seed, rounds, pace)
            model.fit(rows.matrix, truth if classes else truth / unit)
        with quiet_fit(), converting("scikit-learn"):
            grown = [tree.nodes for trees in model._predictors for tree in trees]
            trees, leaves = Trees.of([_nodes(records) for records in grown])
            steps = np.concatenate([records["value"] for records in grown])[leaves]
            starts = np.ravel(model._baseline_prediction)
            converted = cls(trees, unit * steps, unit * starts, bool(classes))
            sample = rows.take(checked_rows(len(rows)))
            predict = model.predict_proba if classes else model.predict
            require_same(converted.predict(sample), unit * predict(sample.matrix))
        return converted

    def predict(self, rows: Rows) -> Floats:
        return self.staged(rows, [None])[0]

    def staged(self, rows: Rows, stages: Sequence[int | None]) -> list[Floats]:
        """The predictions after each of these numbers of rounds. None is all of them."""
        sums = np.empty((len(stages), len(rows), len(self.starts)))
        for block, leaves in self.trees.leaves(rows.matrix):
            steps = self.steps.take(leaves).reshape(-1, len(self.starts), leaves.shape[1])
            steps[0] += self.starts[:, None]
            sums[:, block] = [ordered_sum(steps[:rounds]).T for rounds in stages]
        if self.classifies and len(self.starts) == 1:
            return [np.hstack([1 - second, second]) for second in expit(sums)]
        return list(map(as_outputs, sums))

    def check(self, columns: int, classes: int) -> None:
        require(self.classifies == bool(classes) and classes != 1, "a model has other classes")
        self.trees.check(columns)
        require_shape(self.steps, self.trees.leaf_count)
        require_shape(self.starts, classes if classes > 2 else 1)
        require(self.trees.count % len(self.starts) == 0, "a round lacks trees")


def _nodes(records: np.ndarray) -> Nodes:
    features = np.where(records["is_leaf"], LEAF, records["feature_idx"])
    left, right = (records[side].astype(np.int32) for side in ("left", "right"))
    return Nodes(features, records["num_threshold"], left, right)
