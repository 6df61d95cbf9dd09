"""Ridge and logistic regression, kept as arrays."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models.predictors.base import Rows, as_outputs, check_standardising, standardising
from simconf_core.models.predictors.checks import require, require_shape
from simconf_core.models.predictors.conversion import checked_rows, converting, require_same
from simconf_core.models.predictors.threads import quiet_fit

_BLOCK_CELLS = 8000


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
