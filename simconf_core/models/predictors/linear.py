"""Ridge and logistic regression, on all columns or on those that a lasso picks, kept as arrays."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import Rows, as_outputs, check_standardising, standardising
from simconf_core.models.predictors.checks import require, require_shape
from simconf_core.models.predictors.conversion import checked_rows, converting, require_same
from simconf_core.models.predictors.threads import quiet_fit

_BLOCK_CELLS = 8000
_MOST_PICKED = 60
_MOST_PICKING_CLASSES = 12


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
            converted = cls(mean, spread, np.ascontiguousarray(weights), offsets)
            sample = rows.matrix[checked_rows(len(rows))]
            predict = model.predict_proba if classifies else model.predict
            require_same(converted._outputs(sample), predict((sample - mean) / spread))
        return converted

    @classmethod
    def fit_sparse(cls, rows: Rows, truth: np.ndarray) -> "Linear":
        """A relaxed lasso: the lasso picks the columns, and their weights are fitted afresh."""
        mean, spread = standardising(rows.matrix)
        scaled, targets = (rows.matrix - mean) / spread, [truth]
        if truth.dtype.kind == "i":
            codes, counts = np.unique_counts(truth)
            commonest = codes[np.argsort(-counts, kind="stable")[:_MOST_PICKING_CLASSES]]
            targets = [1.0 * (truth == code) for code in commonest[: None if len(codes) > 2 else 1]]
        with quiet_fit():
            picked = np.unique(np.concatenate([_picked(scaled, target) for target in targets]))
        fitted = cls.fit(Rows(rows.frame, rows.matrix[:, picked]), truth)
        weights = np.zeros((len(fitted.offsets), len(mean)))
        weights[:, picked] = fitted.weights
        return cls(mean, spread, weights, fitted.offsets)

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
        require_shape(self.weights, classes or 1, columns)
        require_shape(self.offsets, classes or 1)


def _picked(scaled: Floats, target: Floats) -> Ints:
    """The first columns to enter the lasso's path, as many as give least squares the best BIC."""
    from sklearn.linear_model import lars_path

    rows, columns = scaled.shape
    target = (target - target.mean()) / (np.ptp(target) or 1)
    path = lars_path(scaled, target, method="lasso", max_iter=min(_MOST_PICKED, rows // 3))[2] != 0
    if not (entered := np.flatnonzero(path.any(axis=1))).size:
        return np.zeros(1, int)
    order = entered[np.argsort(path[entered].argmax(axis=1), kind="stable")]
    explained = np.square(np.linalg.qr(scaled[:, order])[0].T @ target).cumsum()
    errors = np.maximum(target @ target - explained, 1e-12)
    # Each column was the best of many, so it must pay for that as well.
    prices = max(np.log(rows), 2 * np.log(columns)) * np.arange(len(order))
    return order[: np.argmin(rows * np.log(errors) + prices) + 1]
