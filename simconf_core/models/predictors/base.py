"""What every predictor offers, and the parts that several share.

A row's prediction must not depend on the rows beside it, or a tie between two labels could fall
either way. So sums are taken in a fixed order, or exactly.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy.special import softmax

from simconf_core.arrays import Floats
from simconf_core.models.predictors.checks import require, require_shape


@dataclass(frozen=True, eq=False)
class Rows:
    """The same rows as a table and as numbers."""

    frame: pd.DataFrame
    matrix: Floats

    def __len__(self) -> int:
        return len(self.matrix)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(self.frame.iloc[rows], self.matrix[rows])


class Predictor(Protocol):
    """A fitted model. It was fitted to floats, or to integers that stand for classes."""

    def predict(self, rows: Rows) -> Floats:
        """A number for each row, or a probability for each class that it was fitted to."""


@runtime_checkable
class QuantilePredictor(Protocol):
    def quantiles(self, rows: Rows, levels: Floats) -> Floats:
        """The target's quantiles for each row, with a column for each level."""


class ArrayPredictor(Predictor, Protocol):
    """A dataclass of arrays, which can be saved. Its fields' names are those in the file."""

    def check(self, columns: int, classes: int) -> None:
        """Raise ValueError unless it can predict from so many columns. Numbers have 0 classes."""


def standardising(matrix: Floats) -> tuple[Floats, Floats]:
    """Each column's mean and standard deviation. A constant column gets a deviation of 1."""
    spread = matrix.std(axis=0)
    return matrix.mean(axis=0), np.where(spread > 0, spread, 1.0)


def check_standardising(mean: Floats, spread: Floats, columns: int) -> None:
    require_shape(mean, columns)
    require_shape(spread, columns)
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
