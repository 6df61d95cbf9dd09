"""A Gaussian kernel density of the training rows. A row's score is −log of its density."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from simconf_core.arrays import Floats
from simconf_core.models.predictors.checks import require, require_shape
from simconf_core.models.predictors.encoder import Encoder
from simconf_core.planning import Role, Setup
from simconf_core.sets import LevelSets
from simconf_core.sets.region import TAIL_POINTS, Region

MOST_CENTRES = 2000
GRID_POINTS = {1: 1000, 2: 120}
_BLOCK_ROWS = 500


@dataclass(frozen=True, eq=False)
class DensityScorer:
    encoder: Encoder
    centres: Floats
    widths: Floats

    @classmethod
    def fit(cls, setup: Setup) -> "DensityScorer":
        training = setup.rows(Role.TRAIN)[list(setup.features)]
        encoder = Encoder.fit(training, setup.conventions.single_precision, flag_empty=False)
        rows = np.random.default_rng([setup.plan.seed, 1]).permutation(len(training))
        centres = encoder(training.iloc[rows[:MOST_CENTRES]])
        spread = centres.std(axis=0)
        scott_widths = np.where(spread > 0, spread, 1) * len(centres) ** (-1 / (len(spread) + 4))
        return cls(encoder, centres, scott_widths * _best_factor(centres / scott_widths))

    @property
    def notes(self) -> tuple[str, ...]:
        return ()

    def check(self, features: int) -> None:
        self.encoder.check(features)
        require_shape(self.centres, None, self.encoder.width)
        require_shape(self.widths, self.encoder.width)
        require(self.widths.min() > 0, "a scale is not positive")

    def sets(self, inputs: pd.DataFrame) -> LevelSets:
        return LevelSets(self._scores(self.encoder(inputs)))

    def region(self) -> Region | None:
        count, origin = GRID_POINTS.get(len(self.widths)), self.encoder.origin
        if not count or origin is None:
            return None
        axes = []
        for values, width in zip(self.centres.T, self.widths, strict=True):
            inner = np.linspace(values.min() - 4 * width, values.max() + 4 * width, count)
            tail = (inner[1] - inner[0]) * np.cumsum(1.25 ** np.arange(TAIL_POINTS))
            axes.append(np.concatenate([inner[0] - tail[::-1], inner, inner[-1] + tail]))
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        scores = self._scores(grid.reshape(-1, len(axes))).reshape(grid.shape[:-1])
        return Region(tuple(axis + at for axis, at in zip(axes, origin, strict=True)), scores)

    def _scores(self, points: Floats) -> Floats:
        # scikit-learn's KernelDensity is slower, and its scores differ far from the data.
        centres, scores = self.centres / self.widths, np.empty(len(points))
        for start in range(0, len(points), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            scores[block] = _minus_log_sum(
                cdist(points[block] / self.widths, centres, "sqeuclidean") / 2
            )
        return scores + np.log(len(centres)) + np.log(np.sqrt(2 * np.pi) * self.widths).sum()


def _minus_log_sum(distances: Floats) -> Floats:
    """−log Σ exp(−distance), row by row, without underflow far from the data."""
    nearest = distances.min(axis=1, keepdims=True)
    return nearest[:, 0] - np.log(np.exp(np.maximum(nearest - distances, -50)).sum(axis=1))


def _best_factor(centres: Floats) -> float:
    """The multiple of Scott's bandwidth under which each row is likeliest, given the others."""
    distances = cdist(centres[:_BLOCK_ROWS], centres, "sqeuclidean") / 2
    np.fill_diagonal(distances, np.inf)

    def loss(factor: float) -> float:
        return _minus_log_sum(distances / factor**2).mean() + centres.shape[1] * np.log(factor)

    return min((0.25, 0.35, 0.5, 0.7, 1.0, 1.4), key=loss)
