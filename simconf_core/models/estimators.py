"""The small interface of all models, and the linear one.

A row's prediction must not depend on the rows beside it, or a tie between two labels could fall
either way. So sums are taken in a fixed order, or exactly.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import softmax

from simconf_core.arrays import Floats
from simconf_core.models.checks import require, shaped
from simconf_core.models.conversion import checked_rows, converting, require_same
from simconf_core.models.threads import quiet_fit

_BLOCK_CELLS = 8000


@dataclass(frozen=True, eq=False)
class Rows:
    """The same rows as a table and as numbers."""

    frame: pd.DataFrame
    matrix: Floats

    def __len__(self) -> int:
        return len(self.matrix)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(self.frame.iloc[rows], self.matrix[rows])


class Model(Protocol):
    """A dataclass of arrays. It is fitted to floats, or to integers that stand for classes."""

    def predict(self, rows: Rows) -> Floats:
        """A number for each row, or a probability for each class that it was fitted to."""

    def check(self, columns: int, classes: int) -> None:
        """Raise ValueError unless it can predict from so many columns. Numbers have 0 classes."""


def standardising(matrix: Floats) -> tuple[Floats, Floats]:
    spread = matrix.std(axis=0)
    return matrix.mean(axis=0), np.where(spread > 0, spread, 1.0)


def check_standardising(mean: Floats, spread: Floats, columns: int) -> None:
    shaped(mean, columns)
    shaped(spread, columns)
    require(spread.min() > 0, "a scale is not positive")


def as_outputs(sums: Floats) -> Floats:
    """One column is a number, and more are the logits of classes."""
    return sums[:, 0] if sums.shape[1] == 1 else softmax(sums, axis=1)


@dataclass(frozen=True, eq=False)
class OneClass:
    """What is left to predict when the training rows all have one label."""

    def predict(self, rows: Rows) -> Floats:
        return np.ones((len(rows), 1))

    def check(self, columns: int, classes: int) -> None:
        require(classes == 1, "a model has other classes")


@dataclass(frozen=True, eq=False)
class Linear:
    mean: Floats
    spread: Floats
    weights: Floats
    offsets: Floats

    @classmethod
    def fit(cls, rows: Rows, truth: np.ndarray) -> "Linear":
        from sklearn.linear_model import LogisticRegression, Ridge

        classifies, (mean, spread) = truth.dtype.kind == "i", standardising(rows.matrix)
        model = LogisticRegression(max_iter=200) if classifies else Ridge()
        with quiet_fit():
            model.fit((rows.matrix - mean) / spread, truth)
        with converting("scikit-learn"):
            weights, offsets = np.atleast_2d(model.coef_), np.atleast_1d(model.intercept_)
            if classifies and len(offsets) == 1:
                weights = np.vstack([np.zeros_like(weights), weights])
                offsets = np.append(0, offsets)
            own = cls(mean, spread, np.ascontiguousarray(weights), offsets)
            few = rows.matrix[checked_rows(len(rows))]
            predict = model.predict_proba if classifies else model.predict
            require_same(own._outputs(few), predict((few - mean) / spread))
        return own

    def predict(self, rows: Rows) -> Floats:
        return self._outputs(rows.matrix)

    def _outputs(self, matrix: Floats) -> Floats:
        found = np.empty((len(matrix), len(self.offsets)))
        step = max(_BLOCK_CELLS // len(self.offsets), 1)
        for start in range(0, len(matrix), step):
            block = matrix[start : start + step]
            scaled = np.ascontiguousarray(((block - self.mean) / self.spread).T)
            sums = self.offsets[:, None].repeat(len(block), axis=1)
            for feature, weights in zip(scaled, self.weights.T, strict=True):
                sums += weights[:, None] * feature
            found[start : start + step] = sums.T
        return as_outputs(found)

    def check(self, columns: int, classes: int) -> None:
        require(classes != 1, "a model has other classes")
        check_standardising(self.mean, self.spread, columns)
        shaped(self.weights, classes or 1, columns)
        shaped(self.offsets, classes or 1)
