"""Fit any model to the training rows, or to some of them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import ArrayPredictor, OneClass, Predictor, Rows
from simconf_core.models.predictors.blend import Blend, LogScale
from simconf_core.models.predictors.boosting import Boosting
from simconf_core.models.predictors.encoder import Encoder
from simconf_core.models.predictors.forests import ClassForest, Forest, Growth, final_trees
from simconf_core.models.predictors.kernel import KernelRidge, Tuning
from simconf_core.models.predictors.linear import Linear
from simconf_core.models.predictors.network import Network
from simconf_core.models.predictors.own_estimator import OwnEstimator
from simconf_core.models.predictors.quantile_forest import QuantileForest
from simconf_core.models.predictors.threads import parallel_map
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.trained import QUANTILE_SCORES
from simconf_core.models.search.effort import effort_of
from simconf_core.models.search.encoding import Encoding, learn_encoding
from simconf_core.models.search.folds import Fold, cross_folds, make_folds
from simconf_core.plan import plan_as_json
from simconf_core.planning import Role, Setup
from simconf_core.progress import Progress, silent

FORESTS = ("forest", "extra_trees", "quantile_forest")
MOST_TRIAL_CELLS = 2_000_000
LEAST_SKEW = 1.0
_LOG_ROOM = 3.0  # A prediction may be 20 times the greatest target.
_THREADED_ROWS = 1000  # With fewer, the threads wait for each other longer than they work.


class Candidate(NamedTuple):
    """A model and its settings. Recipes that differ only in their score share one."""

    model: str
    leaf: int | None = None
    rounds: int | None = None
    log: bool = False
    quantiles: bool = False


class Learner:
    """Fits predictors. It keeps only the training rows, so no other row can shape the score."""

    def __init__(self, setup: Setup) -> None:
        training, positions = setup.rows(Role.TRAIN), setup.positions(Role.TRAIN)
        self.inputs, truth = training[list(setup.features)], setup.truth(training)
        self.plan, self.scores, self.conventions = setup.plan, setup.scores, setup.conventions
        self.effort = effort_of(setup.plan, setup.conventions)
        self.classifies = setup.task.has_classes
        self.by_brier = self.classifies and setup.ranks_rows
        # Classes are counted among those of the training rows, which no other row can change.
        self.present: Ints
        self.truth: np.ndarray
        self.present, self.truth = (
            np.unique_inverse(truth) if self.classifies else (np.empty(0, int), truth.astype(float))
        )
        self.labels = tuple(setup.labels.values[at] for at in self.present)
        self.units, self.times = (_ranks(codes, positions) for codes in (setup.units, setup.times))
        self._tunings: dict[bool, Tuning] = {}

    @cached_property
    def encoding(self) -> Encoding:
        plan = self.plan
        if not (self.conventions.learns_columns and isinstance(plan.model, str)):
            encoder = Encoder.fit(self.inputs, self.conventions.single_precision)
            return Encoding(encoder, encoder(self.inputs))
        folds = cross_folds(len(self.truth), plan.seed, self.units, self.times)
        target = self.target(self.suits_log)
        return learn_encoding(self.inputs, target, folds, plan.seed, selects=plan.model == "auto")

    @cached_property
    def rows(self) -> Rows:
        # Only an estimator reads the table, and taking rows of a wide one is slow.
        frame = self.inputs.iloc[:, :0] if isinstance(self.plan.model, str) else self.inputs
        return Rows(frame, self.encoding.matrix)

    def learns_as(self, other: "Learner") -> bool:
        """Whether all that the choice and the fit depend on is the same."""
        arrays = ("present", "truth", "units", "times")
        return (
            self._settings() == other._settings()
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays)
            and self.inputs.equals(other.inputs)
        )

    def _settings(self) -> tuple[object, ...]:
        plan = self.plan
        estimator = None if isinstance(plan.model, str) else id(plan.model)
        model = (estimator, plan_as_json(plan)["model"])
        asked = (plan.score, plan.seed, plan.bounds, plan.allow_empty, plan.effort, plan.side)
        return (*model, *asked, self.scores, self.conventions, self.by_brier, self.labels)

    @property
    def notes(self) -> tuple[str, ...]:
        codes = self.times if self.units is None else self.units
        if codes is None or codes.any():
            return self.encoding.notes
        return (
            *self.encoding.notes,
            f"The training rows all have one value of {self.plan.unit or self.plan.time!r}, so "
            "the model's errors were judged on random rows. The guarantee holds, but more "
            "training rows may give smaller sets.",
        )

    @cached_property
    def folds(self) -> list[Fold]:
        most = max(min(self.effort.trial_rows, MOST_TRIAL_CELLS // self.rows.matrix.shape[1]), 500)
        thorough = self.plan.effort == "thorough"
        return make_folds(len(self.rows), most, thorough, self.plan.seed, self.units, self.times)

    @cached_property
    def shift(self) -> float:
        """What is added before a logarithm is taken. It is 0 for a target that is positive."""
        least = float(self.truth.min())
        above = self.truth[self.truth > least] - least
        return 0.0 if least > 0 else float(np.quantile(above, 0.1) if len(above) else 1) - least

    @cached_property
    def suits_log(self) -> bool:
        """Whether the target is a number that is never negative, and less skewed on a log scale."""
        if self.classifies or self.truth.min() < 0:
            return False
        skew = _skew(self.truth)
        return skew > LEAST_SKEW and abs(_skew(self.target(log=True))) < skew

    def target(self, log: bool) -> np.ndarray:
        return np.log(self.truth + self.shift) if log else self.truth

    def candidates(self, recipe: Recipe) -> list[Candidate]:
        if recipe.parts:
            return [Candidate(p.model, p.leaf, p.rounds, p.log) for p in recipe.parts]
        quantiles = self.gives_quantiles(recipe.model) and recipe.score in QUANTILE_SCORES
        return [Candidate(recipe.model, recipe.leaf, recipe.rounds, recipe.log, quantiles)]

    def gives_quantiles(self, model: str) -> bool:
        """Whether it has a method `quantiles(rows, levels)`. Others get theirs from a spread."""
        if model == "estimator" and self.conventions.estimator_gets_table:
            return self._own_estimator().gives_quantiles
        return model in FORESTS

    def threaded(self, rows: int) -> bool:
        return rows >= _THREADED_ROWS and isinstance(self.plan.model, str)

    def final(self, recipe: Recipe, progress: Progress) -> Predictor:
        """The recipe's model, fitted to all the training rows."""
        if recipe.model == "estimator":
            progress(0, f"Fitting the {recipe.model_title}")
            return self._fit_estimator(self.rows, self.truth)
        candidates = self.candidates(recipe)
        trees = min(final_trees(len(self.rows)), self.effort.most_trees)
        self.tune(candidates)

        def fit(candidate: Candidate, progress: Progress = silent) -> ArrayPredictor:
            truth = self.target(candidate.log)
            return self._fit_arrays(candidate, self.rows, truth, trees, 1, progress)

        # A forest takes every core by itself, so only the others are fitted side by side.
        others = [candidate for candidate in candidates if candidate.model not in FORESTS]
        found = parallel_map(
            fit,
            others,
            self.threaded(len(self.rows)),
            lambda _: progress(0, f"Fitting the {recipe.model_title}"),
        )
        fitted = dict(zip(others, found, strict=True))
        models = [fitted.get(candidate) or fit(candidate, progress) for candidate in candidates]
        if len(models) == 1 and recipe.power == 1:
            return models[0]
        return Blend(tuple(models), weights_of(recipe), recipe.power)

    def tune(self, candidates: list[Candidate]) -> None:
        """A kernel's lengths are learnt once, on rows that come before any that are checked."""
        for log in {c.log for c in candidates if c.model == "kernel_ridge"} - set(self._tunings):
            random = np.random.default_rng([self.plan.seed, 5])
            at = random.permutation(self.folds[0][0])[: self.effort.tuning_rows]
            self._tunings[log] = Tuning.fit(self.rows.matrix[at], self.target(log)[at])

    def fit(self, candidate: Candidate, at: Ints, trees: int) -> Predictor:
        """The model of the rows `at`. It has a probability for each of their classes."""
        rows, truth = self.rows.take(at), self.target(candidate.log)[at]
        if candidate.model == "estimator":
            return self._fit_estimator(rows, truth)
        return self._fit_arrays(candidate, rows, truth, trees, self.effort.trial_pace)

    def _fit_estimator(self, rows: Rows, truth: np.ndarray) -> Predictor:
        estimator = self._own_estimator()  # It refuses one that cannot do this task.
        return OneClass() if self._one_class(truth) else estimator.fit(rows, truth)

    def _one_class(self, truth: np.ndarray) -> bool:
        return self.classifies and truth.min() == truth.max()

    def _fit_arrays(
        self,
        candidate: Candidate,
        rows: Rows,
        truth: np.ndarray,
        trees: int,
        pace: float,
        progress: Progress = silent,
    ) -> ArrayPredictor:
        if self._one_class(truth):
            return OneClass()
        model = self._fit_model(candidate, rows, truth, trees, pace, progress)
        if candidate.log:
            return LogScale(model, self.shift, float(truth.max()) + _LOG_ROOM)
        return model

    def _fit_model(
        self,
        candidate: Candidate,
        rows: Rows,
        truth: np.ndarray,
        trees: int,
        pace: float,
        progress: Progress,
    ) -> ArrayPredictor:
        seed = self.plan.seed
        growth = Growth(
            candidate.model,
            candidate.leaf or 1,
            trees,
            seed,
            on_indicators=self.effort.on_indicators,
        )
        match candidate.model:
            case "linear":
                return Linear.fit(rows, truth)
            case "lasso":
                return Linear.fit_sparse(rows, truth)
            case "boosting":
                return Boosting.fit(rows, truth, seed, candidate.rounds, pace)
            case "kernel_ridge":
                return KernelRidge.fit(rows, truth, self._tunings[candidate.log])
            case "network":
                steps = np.clip(len(rows) // 2, 150, 3000) * self.effort.network_steps
                return Network.fit(rows, truth, seed, int(steps))
            case "quantile_forest":
                return QuantileForest.from_package(growth, rows, truth)
        if self.classifies:
            return ClassForest.fit(growth, rows, truth, progress)
        if candidate.quantiles:
            return QuantileForest.fit(growth, rows, truth, progress)
        return Forest.fit(growth, rows, truth, progress)

    def _own_estimator(self) -> OwnEstimator:
        return OwnEstimator(
            self.plan.model,
            np.array(self.labels) if self.classifies else None,
            self.plan.seed,
            self.encoding.encoder.centres,
            self.conventions.estimator_gets_table,
        )


def weights_of(recipe: Recipe) -> Floats:
    return np.array([part.weight for part in recipe.parts] if recipe.parts else [1.0], dtype=float)


def _skew(values: np.ndarray) -> float:
    return float((((values - values.mean()) / (values.std() or 1)) ** 3).mean())


def _ranks(codes: Ints | None, positions: Ints) -> Ints | None:
    """The codes' ranks among the training rows, which no other row can change."""
    return None if codes is None else np.unique_inverse(codes[positions])[1]
