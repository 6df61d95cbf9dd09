"""Fit any recipe to the training rows, or to folds of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.metrics import max_error

from simconf_core.arrays import Floats, Ints
from simconf_core.models import estimators
from simconf_core.models.encoder import Encoder
from simconf_core.models.estimators import TRIAL_TREES, Rows
from simconf_core.models.own import OwnEstimator
from simconf_core.models.quantile_forest import QuantileForest
from simconf_core.models.scorer import Progress, Recipe, silent
from simconf_core.planning import Plan, Role, Setup
from simconf_core.sets import Sets
from simconf_core.tasks import regression
from simconf_core.tasks.classification import label_sets

FORESTS = ("forest", "extra_trees")
QUANTILE_SCORES = ("cqr", "dcp")
MOST_TRIAL_ROWS = 20_000
MOST_TRIAL_CELLS = 2_000_000
Predictor = Callable[[Rows], Floats]


def uses_quantile_forest(recipe: Recipe) -> bool:
    return recipe.model in FORESTS and recipe.score in QUANTILE_SCORES


@dataclass(frozen=True)
class _Shaper:
    """From a model's outputs to nested sets."""

    recipe: Recipe
    plan: Plan
    labels: tuple[Any, ...]
    scale: float
    tie_tolerance: float
    spread: "_Spread | None"

    def __call__(self, rows: Rows, outputs: Floats, spread: Floats | None) -> Sets:
        plan, score = self.plan, self.recipe.score
        if self.labels:
            return label_sets(score, outputs, rows.matrix, self.labels, plan, self.tie_tolerance)
        if score not in QUANTILE_SCORES:
            return regression.around(outputs, spread, plan)
        if self.spread and spread is not None:
            outputs = outputs[:, None] + spread[:, None] * self.spread.error_quantiles
        if score == "dcp":
            return regression.distributional(outputs, self.scale, plan)
        return regression.between(outputs[:, regression.CQR_AMONG_DCP], plan)


@dataclass(frozen=True)
class TrainedScorer:
    encoder: Encoder
    predict: Predictor
    shape: _Shaper
    # Models refuse an empty table, so this gives the shape of its outputs.
    no_outputs: Floats

    def sets(self, inputs: pd.DataFrame) -> Sets:
        rows, spread = Rows(inputs, self.encoder(inputs)), self.shape.spread
        outputs = self.predict(rows) if len(rows) else self.no_outputs
        return self.shape(rows, outputs, spread(rows, outputs) if spread else None)


def _probabilities(model: Any, present: Ints, classes: int, rows: Rows) -> Floats:
    every = np.zeros((len(rows), classes))
    every[:, present] = model.predict(rows) if len(present) > 1 else 1
    return every


class Learner:
    """It is given the training rows and keeps no others, so nothing else can shape the score."""

    def __init__(self, setup: Setup) -> None:
        inputs = setup.rows(Role.TRAIN)[list(setup.features)]
        self.plan, self.labels, self.scores = setup.plan, setup.labels.values, setup.task.scores
        self.truth = setup.truths[setup.roles == Role.TRAIN]
        self.tie_tolerance = setup.tie_tolerance
        self.classifies = setup.task.has_classes
        self.encoder = Encoder(inputs, setup.edition > 1)
        self.rows = Rows(inputs, self.encoder(inputs))
        self.scale = float(self.truth.std()) or 1.0
        self._held_out: dict[tuple[str, int | None, bool], Floats] = {}
        self._spreads: dict[tuple[str, int | None], _Spread] = {}

    @cached_property
    def folds(self) -> list[tuple[Ints, Ints]]:
        """Rows to fit and rows to check on. The more rows, the fewer folds it takes."""
        most = max(min(MOST_TRIAL_ROWS, MOST_TRIAL_CELLS // self.rows.matrix.shape[1]), 500)
        rows = np.random.default_rng([self.plan.seed, 1]).permutation(len(self.rows))[:most]
        parts = np.array_split(rows, min(5 if len(rows) <= 1000 else 3, len(rows)))
        single = len(rows) > 4000 or len(rows) < len(self.rows)
        return [(np.setdiff1d(rows, part), part) for part in parts[: 1 if single else None]]

    @cached_property
    def checked(self) -> Ints:
        return np.concatenate([check for _, check in self.folds])

    def held_out(self, recipe: Recipe, progress: Progress = silent) -> Floats:
        """For each checked row, the output of a model that did not train on it."""
        key = (recipe.model, recipe.leaf, uses_quantile_forest(recipe))
        if key not in self._held_out:
            outputs = []
            for done, (fit, check) in enumerate(self.folds):
                progress(done / len(self.folds), f"Trying the {recipe.title}")
                predict = self._fit(recipe, self.rows.take(fit), self.truth[fit], TRIAL_TREES)
                outputs.append(predict(self.rows.take(check)))
            self._held_out[key] = np.concatenate(outputs)
        return self._held_out[key]

    def trial_sets(self, recipe: Recipe, progress: Progress) -> Sets:
        outputs = self.held_out(recipe, progress)
        shape, rows = self._shaper(recipe), self.rows.take(self.checked)
        return shape(rows, outputs, shape.spread.out_of_bag if shape.spread else None)

    def scorer(self, recipe: Recipe, progress: Progress) -> TrainedScorer:
        progress(0, f"Fitting the {recipe.title}")
        trees = estimators.final_trees(len(self.rows))
        predict = self._fit(recipe, self.rows, self.truth, trees, progress)
        no_outputs = predict(self.rows.take(np.arange(1)))[:0]
        return TrainedScorer(self.encoder, predict, self._shaper(recipe), no_outputs)

    def _shaper(self, recipe: Recipe) -> _Shaper:
        spread = self._spread(recipe)
        return _Shaper(recipe, self.plan, self.labels, self.scale, self.tie_tolerance, spread)

    def _fit(
        self, recipe: Recipe, rows: Rows, truth: np.ndarray, trees: int, progress: Progress = silent
    ) -> Predictor:
        seed, leaf = self.plan.seed, recipe.leaf or 1
        if uses_quantile_forest(recipe):
            forest = QuantileForest(recipe.model, leaf, trees, seed).fit(rows, truth, progress)
            return partial(forest.quantiles, levels=regression.DCP_QUANTILES)
        model: estimators.Forest | estimators.Boosting | estimators.Linear | OwnEstimator
        if recipe.model in FORESTS:
            model = estimators.Forest(recipe.model, self.classifies, leaf, trees, seed)
        elif recipe.model == "boosting":
            model = estimators.Boosting(self.classifies, seed)
        elif recipe.model == "linear":
            model = estimators.Linear(self.classifies)
        else:
            labels = np.array(self.labels) if self.classifies else None
            model = OwnEstimator(self.plan.model, labels, seed)
        if not self.classifies:
            return model.fit(rows, truth, progress).predict
        present = np.unique(truth)
        if len(present) > 1:
            model.fit(rows, truth, progress)
        return partial(_probabilities, model, present, len(self.labels))

    def _spread(self, recipe: Recipe) -> "_Spread | None":
        if self.classifies or recipe.score == "absolute" or uses_quantile_forest(recipe):
            return None
        key = (recipe.model, recipe.leaf)
        if key not in self._spreads:
            rows, predictions = self.rows.take(self.checked), self.held_out(recipe)
            errors = self.truth[self.checked] - predictions
            self._spreads[key] = _Spread(rows, predictions, errors, self.scale, self.plan.seed)
        return self._spreads[key]


class _Spread:
    """How large a model's errors tend to be, row by row, learnt from its held-out errors."""

    def __init__(
        self, rows: Rows, predictions: Floats, errors: Floats, scale: float, seed: int
    ) -> None:
        self.scale = scale
        # A floor keeps a few rows that look easy from ruling the threshold.
        self.floor = max(0.2 * float(np.abs(errors).mean()), 1e-9 * scale)
        leaf = int(np.clip(len(errors) // 100, 5, 40))
        self.forest = ExtraTreesRegressor(
            60, min_samples_leaf=leaf, max_features=0.5, bootstrap=True, random_state=seed
        ).set_params(oob_score=max_error)  # Any metric: R² warns of a single row.
        self.forest.fit(self._inputs(rows, predictions), np.abs(errors))
        self.out_of_bag = self.forest.oob_prediction_ + self.floor
        self.error_quantiles = np.quantile(errors / self.out_of_bag, regression.DCP_QUANTILES)

    def __call__(self, rows: Rows, predictions: Floats) -> Floats:
        if not len(rows):
            return np.empty(0)
        return self.forest.predict(self._inputs(rows, predictions)) + self.floor

    def _inputs(self, rows: Rows, predictions: Floats) -> Floats:
        return np.column_stack([rows.matrix, np.clip(predictions / self.scale, -1e30, 1e30)])
