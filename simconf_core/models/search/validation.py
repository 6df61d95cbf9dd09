"""What models predict for training rows that they were not fitted to, and the resulting sets."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models.predictors.base import QuantilePredictor
from simconf_core.models.predictors.blend import LogScale, errors_of, weighted_mean
from simconf_core.models.predictors.boosting import Boosting, paced_rounds
from simconf_core.models.predictors.spread import Spread
from simconf_core.models.predictors.threads import parallel_map
from simconf_core.models.recipe import MODEL_TITLES, Recipe
from simconf_core.models.scorers.trained import (
    QUANTILE_SCORES,
    IntervalBuilder,
    Labelling,
    LabelSetBuilder,
    quantile_levels,
)
from simconf_core.models.search.folds import Fold, blocks_of
from simconf_core.models.search.learner import Candidate, Learner, weights_of
from simconf_core.progress import Progress, silent
from simconf_core.sets import Limits, Sets

USUAL_ALPHAS = np.array([0.025, 0.05, 0.1, 0.15, 0.2])
# Among many candidates, one could win by one lucky row at each α, so nearby values count too.
_NEARBY = np.linspace(0.7, 1.3, 7)
SHARES_BELOW = (0.5, 0.2, 0.8, 0.05, 0.95)
STRONG_ASYMMETRY_ROWS = 2000


class _FittedSpread(NamedTuple):
    model: Spread
    # For each held-out row, its out-of-bag spread, and its error divided by that.
    out_of_bag: Floats
    scaled_errors: Floats


class Validation:
    """Held-out predictions on some folds. Each model is fitted to each fold only once."""

    def __init__(
        self, learner: Learner, folds: list[Fold] | None = None, trees: int | None = None
    ) -> None:
        self.learner, self._folds, self.trees = learner, folds, trees or learner.effort.trial_trees
        # A named model keeps symmetric intervals. Strong asymmetry needs many rows in one tail.
        count = 5 if len(learner.rows) >= STRONG_ASYMMETRY_ROWS else 3
        may_lean = learner.plan.model == "auto" and learner.plan.side == "both"
        self.shares_below = SHARES_BELOW[: count if may_lean else 1]
        self._outputs: dict[tuple[Candidate, bytes], Floats] = {}
        self._spreads: dict[tuple[object, ...], _FittedSpread] = {}

    @property
    def folds(self) -> list[Fold]:
        return self._folds or self.learner.folds

    @property
    def checked(self) -> np.ndarray:
        """The held-out rows, fold after fold, as positions among the training rows."""
        return np.concatenate([check for _, check in self.folds])

    def on(self, folds: list[Fold]) -> "Validation":
        """The same on other folds. A fold that both have is fitted once."""
        other = Validation(self.learner, folds)
        other._outputs = self._outputs
        return other

    def run(self, candidates: list[Candidate], progress: Progress = silent) -> None:
        """Fit whatever is still missing. One run of boosting serves all its numbers of rounds."""
        jobs: dict[tuple[Candidate, int], list[Candidate]] = {}
        for candidate in dict.fromkeys(candidates):
            for at, fold in enumerate(self.folds):
                if (candidate, _fold_key(fold)) not in self._outputs:
                    jobs.setdefault((candidate._replace(rounds=None), at), []).append(candidate)
        work = [(group, self.folds[at]) for (_, at), group in jobs.items()]

        def report(done: int) -> None:
            title = MODEL_TITLES[work[done][0][0].model]
            progress(done / len(work), f"Trying: {title}")

        self.learner.tune(candidates)
        threaded = self.learner.threaded(len(self.folds[-1][0]))
        found = parallel_map(lambda job: self._held_out(*job), work, threaded, report)
        for (group, fold), outputs in zip(work, found, strict=True):
            self._outputs |= {(c, _fold_key(fold)): o for c, o in zip(group, outputs, strict=True)}

    def outputs_of(self, candidate: Candidate) -> Floats:
        return np.concatenate([self._outputs[candidate, _fold_key(fold)] for fold in self.folds])

    def outputs(self, recipe: Recipe, progress: Progress = silent) -> Floats:
        """For each checked row, the output of a model that did not train on it."""
        candidates = self.learner.candidates(recipe)
        self.run(candidates, progress)
        found = list(map(self.outputs_of, candidates))
        if candidates[0].quantiles:
            sides = np.split(found[0], len(self.shares_below), axis=1)
            return sides[self.shares_below.index(recipe.share_below)]
        plain = len(found) == 1 and recipe.power == 1
        return found[0] if plain else weighted_mean(found, weights_of(recipe), recipe.power)

    def builder(
        self, recipe: Recipe, progress: Progress = silent
    ) -> LabelSetBuilder | IntervalBuilder:
        learner = self.learner
        if learner.classifies:
            return LabelSetBuilder(recipe.score, learner.present)
        scale = float(learner.truth.std()) or 1.0
        builder = IntervalBuilder(recipe.score, scale, recipe.share_below, None, None)
        if recipe.score == "absolute" or learner.candidates(recipe)[0].quantiles:
            return builder
        spread, _, errors = self._spread(recipe, progress)
        if recipe.score not in QUANTILE_SCORES:
            return replace(builder, spread=spread)
        levels = quantile_levels(recipe.share_below)
        return replace(builder, spread=spread, errors=np.quantile(errors, levels))

    def sets(self, recipe: Recipe, labelling: Labelling, progress: Progress = silent) -> Sets:
        outputs, builder = self.outputs(recipe, progress), self.builder(recipe)
        rows = self.learner.rows.take(self.checked)
        if isinstance(builder, IntervalBuilder) and builder.spread:
            return builder.sets(rows, outputs, labelling, self._spread(recipe).out_of_bag)
        return builder.sets(rows, outputs, labelling)

    def size(self, recipe: Recipe) -> float:
        """The mean size of its sets, over the usual values of α."""
        learner = self.learner
        labelling = (learner.labels, learner.plan, learner.conventions.tie_tolerance)
        if learner.classifies:
            # Labels that only other rows have would let those rows sway the choice.
            builder = LabelSetBuilder(recipe.score, np.arange(len(learner.labels)))
            sets = builder.sets(learner.rows.take(self.checked), self.outputs(recipe), labelling)
        else:
            sets = self.sets(recipe, labelling)
        scores = sets.scores(truth := learner.truth[self.checked])
        alphas = np.outer(USUAL_ALPHAS, _NEARBY if learner.plan.model == "auto" else 1).ravel()
        thresholds = np.quantile(scores, 1 - alphas, method="higher")
        size = sets.total_size(thresholds).mean() / len(sets)
        return float(sets.beyond_truth(size, truth) if isinstance(sets, Limits) else size)

    def brier(self, recipe: Recipe) -> float:
        errors = errors_of(self.outputs(recipe), self.learner.truth[self.checked])
        return float((errors**2).sum(axis=1).mean())

    def _held_out(self, group: list[Candidate], fold: Fold) -> list[Floats]:
        learner, (fit, check) = self.learner, fold
        trained = np.unique(learner.truth[fit]) if learner.classifies else np.empty(0, int)
        stages = [paced_rounds(c.rounds, len(trained), learner.effort.trial_pace) for c in group]
        longest = group[int(np.argmax(stages))]
        model, rows = learner.fit(longest, fit, self.trees), learner.rows.take(check)
        if longest.quantiles:
            levels = np.concatenate(list(map(quantile_levels, self.shares_below)))
            return [cast(QuantilePredictor, model).quantiles(rows, levels)]
        if isinstance(model, Boosting):
            found = model.staged(rows, stages)
        elif isinstance(model, LogScale) and isinstance(model.model, Boosting):
            found = list(map(model.from_logs, model.model.staged(rows, stages)))
        else:
            found = [model.predict(rows)] * len(group)
        if not learner.classifies:
            return found
        probabilities = np.zeros((len(found), len(rows), len(learner.labels)))
        probabilities[:, :, trained] = found
        return list(probabilities)

    def _spread(self, recipe: Recipe, progress: Progress = silent) -> _FittedSpread:
        learner, checked = self.learner, self.checked
        key = (*learner.candidates(recipe), *weights_of(recipe), recipe.rounded_errors)
        if key not in self._spreads:
            predictions, target = self.outputs(recipe, progress), learner.truth
            errors = target[checked] - predictions
            spread, held_out = Spread.fit(
                learner.rows.matrix[checked],
                predictions,
                errors,
                float(target.std()) or 1.0,
                learner.plan.seed,
                blocks_of(checked, learner.units, learner.times),
                recipe.rounded_errors,
                learner.effort.spread_trees,
                learner.effort.spread_leaves,
            )
            self._spreads[key] = _FittedSpread(spread, held_out, errors / held_out)
        return self._spreads[key]


def _fold_key(fold: Fold) -> bytes:
    """No two folds fit the same rows."""
    return fold[0].tobytes()
