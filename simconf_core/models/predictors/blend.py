"""Predictors made of others: a weighted mean of several, and one on a log scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import ArrayPredictor, Rows
from simconf_core.models.predictors.checks import require, require_shape

LEAST_WEIGHT = 0.08
_POWERS = (1.0, 0.5, 0.65, 0.8, 0.9, 1.1, 1.25, 1.5, 2.0)


@dataclass(frozen=True, eq=False)
class Blend:
    models: tuple[ArrayPredictor, ...]
    weights: Floats
    # Probabilities are raised to it and scaled to sum to 1, which calibrates them.
    power: float

    def predict(self, rows: Rows) -> Floats:
        return weighted_mean(
            [model.predict(rows) for model in self.models], self.weights, self.power
        )

    def check(self, columns: int, classes: int) -> None:
        require_shape(self.weights, len(self.models))
        require(self.models and self.weights.min() > 0, "a blend's weights are out of range")
        require(self.power == 1 or (classes and 0 < self.power <= 10), "a power is out of range")
        for model in self.models:
            model.check(columns, classes)


@dataclass(frozen=True, eq=False)
class LogScale:
    """A model of log(target + shift). Its errors are judged on the target's own scale."""

    model: ArrayPredictor
    shift: float
    # The greatest logarithm that it may predict, as an outlier would overflow.
    most: float

    def predict(self, rows: Rows) -> Floats:
        return self.from_logs(self.model.predict(rows))

    def from_logs(self, logs: Floats) -> Floats:
        return np.exp(np.minimum(logs, self.most)) - self.shift

    def check(self, columns: int, classes: int) -> None:
        require(not classes and self.most < 400, "a log scale is out of range")
        self.model.check(columns, 0)


def weighted_mean(
    outputs: Sequence[Floats], weights: Sequence[float] | Floats, power: float
) -> Floats:
    """The weighted mean. Probabilities are then raised to the power and scaled to sum to 1."""
    total = np.zeros(outputs[0].shape)
    for output, weight in zip(outputs, weights, strict=True):
        total += weight * output
    if total.ndim == 1:
        return total
    total = total if power == 1 else total**power
    return total / total.sum(axis=1, keepdims=True)


def errors_of(outputs: Floats, truth: np.ndarray) -> Floats:
    """One error for each row, or one for each class, whose squares sum to the Brier score."""
    if outputs.ndim == 1:
        return (outputs - truth)[:, None]
    errors = outputs.copy()
    errors[np.arange(len(truth)), truth] -= 1
    return errors


def best_weights(outputs: Sequence[Floats], truth: np.ndarray) -> Floats:
    """Weights that sum to 1, by least squares. A model that would get little gets none."""
    errors = np.column_stack([errors_of(output, truth).ravel() for output in outputs])
    errors /= np.abs(errors).max() or 1
    weights = _least_squares(errors)
    if outputs[0].ndim == 1:
        # Huber's loss keeps a few outliers, which no interval holds, from setting the weights.
        for _ in range(3):
            sizes = np.abs(errors @ weights)
            usual = np.quantile(sizes, 0.8) or 1.0
            weighted = errors * np.sqrt(usual / np.maximum(sizes, usual))[:, None]
            weights = _least_squares(weighted)
        errors = weighted
    while (too_small := (weights > 0) & (weights < LEAST_WEIGHT)).any():
        kept = weights > 0
        kept[np.where(too_small, weights, 1).argmin()] = False
        weights[:], weights[kept] = 0, _least_squares(errors[:, kept])
    return weights


def best_power(probabilities: Floats, truth: Ints) -> float:
    def brier(power: float) -> float:
        return float((errors_of(weighted_mean([probabilities], [1], power), truth) ** 2).sum())

    return min(_POWERS, key=brier)


def _least_squares(errors: Floats) -> Floats:
    """The non-negative weights, summing to 1, that give the least sum of squared errors."""
    gram = errors.T @ errors
    gram = gram / (gram.diagonal().min() or 1) + 1e-9 * np.eye(len(gram))
    values, vectors = np.linalg.eigh(gram)
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    system, wanted = np.vstack([root, np.ones(len(gram))]), np.append(np.zeros(len(gram)), 1)
    weights = nnls(system, wanted, maxiter=100 * len(gram))[0]
    return weights / weights.sum()
