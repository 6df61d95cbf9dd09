"""Kernel ridge regression, with a length for each feature learnt as in a Gaussian process.

scikit-learn's Gaussian process holds a rows × rows × features gradient, which is too slow here.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from simconf_core.arrays import Floats
from simconf_core.models.predictors.base import Rows, check_standardising, standardising
from simconf_core.models.predictors.checks import require, require_shape
from simconf_core.models.predictors.threads import one_blas_thread

MOST_POINTS = 2000
_TUNING_STEPS = 15
_BLOCK_ROWS = 100


@dataclass(frozen=True, eq=False)
class Tuning:
    # In each feature's own units.
    lengths: Floats
    ridge: float

    @classmethod
    def fit(cls, matrix: Floats, truth: Floats) -> "Tuning":
        """The lengths and the ridge that are likeliest for these rows, under a wide prior."""
        mean, spread = standardising(matrix)
        points, target = (matrix - mean) / spread, (truth - truth.mean()) / (np.ptp(truth) or 1)
        start = np.append(np.full(len(mean), np.log(1.5 * np.sqrt(len(mean)))), np.log(0.05))
        if not np.ptp(truth):
            return cls(spread, 1.0)

        def loss(logs: Floats) -> tuple[float, Floats]:
            scaled, ridge = points / np.exp(logs[:-1]), np.exp(logs[-1])
            distances = cdist(scaled, scaled)
            decay = np.exp(-distances)
            factor = _cholesky((1 + distances) * decay, ridge)
            inverse = linalg.lapack.dpotri(factor, lower=True)[0]
            inverse = inverse + np.tril(inverse, -1).T
            weights = inverse @ target
            variance = target @ weights / len(target)
            value = len(target) / 2 * np.log(variance) + np.log(factor.diagonal()).sum()
            kernel_gradient = inverse - np.outer(weights / variance, weights)
            ridge_gradient = ridge * kernel_gradient.trace() / 2
            kernel_gradient *= decay
            length_gradient = kernel_gradient.sum(axis=1) @ scaled**2 - (
                scaled * (kernel_gradient @ scaled)
            ).sum(axis=0)
            prior = (logs - start) / 4
            gradient = np.append(length_gradient, ridge_gradient) + prior
            return (value + 2 * prior @ prior) / len(target), gradient / len(target)

        bounds = [(-3, 7)] * len(mean) + [(np.log(1e-6), 3)]
        with one_blas_thread():
            options = {"maxiter": _TUNING_STEPS, "maxfun": 2 * _TUNING_STEPS, "ftol": 1e-4}
            logs = optimize.minimize(loss, start, jac=True, bounds=bounds, options=options).x
        return cls(spread * np.exp(logs[:-1]), float(np.exp(logs[-1])))


@dataclass(frozen=True, eq=False)
class KernelRidge:
    mean: Floats
    lengths: Floats
    points: Floats
    weights: Floats
    offset: float

    @classmethod
    def fit(cls, rows: Rows, truth: Floats, tuning: Tuning) -> "KernelRidge":
        """With many rows, an even sample of them serves as the points, and all set the weights."""
        mean, offset = rows.matrix.mean(axis=0), float(truth.mean())
        scaled = np.ascontiguousarray((rows.matrix - mean) / tuning.lengths)
        with one_blas_thread():
            if len(rows) <= MOST_POINTS:
                points, factor = scaled, _cholesky(_matern(scaled, scaled), tuning.ridge)
                weights = linalg.cho_solve((factor, True), truth - offset)
            else:
                points = scaled[np.linspace(0, len(rows) - 1, MOST_POINTS // 2).astype(int)]
                weights = _nystrom_weights(scaled, truth - offset, points, tuning.ridge)
        return cls(mean, tuning.lengths, points, weights, offset)

    def predict(self, rows: Rows) -> Floats:
        scaled, found = (rows.matrix - self.mean) / self.lengths, np.empty(len(rows))
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            found[block] = (_matern(scaled[block], self.points) * self.weights).sum(axis=1)
        return found + self.offset

    def check(self, columns: int, classes: int) -> None:
        require(not classes, "a model for numbers is to give classes")
        check_standardising(self.mean, self.lengths, columns)
        require_shape(self.points, None, columns)
        require_shape(self.weights, len(self.points))


def _matern(rows: Floats, points: Floats) -> Floats:
    """Matérn's kernel of order 3/2."""
    distances = np.minimum(cdist(rows, points), 600)
    decay = np.exp(-distances)
    distances += 1
    distances *= decay
    return distances


def _cholesky(kernel: Floats, ridge: float) -> Floats:
    kernel.flat[:: len(kernel) + 1] += ridge
    return linalg.cholesky(kernel.T, lower=True, overwrite_a=True, check_finite=False)


def _nystrom_weights(rows: Floats, target: Floats, points: Floats, ridge: float) -> Floats:
    """The weights of the points that fit all the rows best, by Nyström's method."""
    factor = _cholesky(_matern(points, points), 1e-8)
    gram, moments = np.zeros_like(factor), np.zeros(len(points))
    for start in range(0, len(rows), MOST_POINTS):
        block = slice(start, start + MOST_POINTS)
        features = linalg.solve_triangular(factor, _matern(rows[block], points).T, lower=True)
        gram += features @ features.T
        moments += features @ target[block]
    weights = linalg.cho_solve((_cholesky(gram, ridge), True), moments)
    return linalg.solve_triangular(factor.T, weights)
