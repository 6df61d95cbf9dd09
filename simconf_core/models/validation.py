"""What models predict for training rows that they were not fitted to, and the sets of that."""

from dataclasses import replace
from typing import Any

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.models.blend import Logged, errors_of, mixed
from simconf_core.models.boosting import Boosting, usual_rounds
from simconf_core.models.folds import Fold, blocks_of
from simconf_core.models.forests import TRIAL_TREES
from simconf_core.models.learner import Learner, Member, weights_of
from simconf_core.models.scorer import MODEL_TITLES, Recipe
from simconf_core.models.spread import Spread
from simconf_core.models.threads import each
from simconf_core.models.trained import (
    QUANTILE_SCORES,
    IntervalShape,
    Labelling,
    LabelShape,
    quantile_levels,
)
from simconf_core.progress import Progress, silent
from simconf_core.sets import Sets

USUAL_ALPHAS = np.array([0.025, 0.05, 0.1, 0.15, 0.2])
# Among many candidates, one would win by the luck of a single row at each α.
_NEARBY = np.linspace(0.7, 1.3, 7)
SHARES_BELOW = (0.5, 0.2, 0.8, 0.05, 0.95)
STEEP_LEAN_ROWS = 2000


class Validation:
    def __init__(
        self, learner: Learner, folds: list[Fold] | None = None, trees: int | None = None
    ) -> None:
        self.learner, self._folds, self.trees = learner, folds, trees or TRIAL_TREES
        # A named model keeps even intervals, and a steep lean needs many rows in its short tail.
        leans = 5 if len(learner.rows) >= STEEP_LEAN_ROWS else 3
        self.shares_below = SHARES_BELOW[: leans if learner.plan.model == "auto" else 1]
        self._outputs: dict[tuple[Member, bytes], Floats] = {}
        self._spreads: dict[tuple[Any, ...], tuple[Spread, Floats, Floats]] = {}

    @property
    def folds(self) -> list[Fold]:
        return self._folds or self.learner.folds

    @property
    def checked(self) -> np.ndarray:
        return np.concatenate([check for _, check in self.folds])

    def on(self, folds: list[Fold]) -> "Validation":
        """The same on other folds. A fold that both have is fitted once."""
        other = Validation(self.learner, folds)
        other._outputs = self._outputs
        return other

    def run(self, members: list[Member], progress: Progress = silent) -> None:
        """Fit whatever is still missing. One run of boosting serves all its numbers of rounds."""
        jobs: dict[tuple[Member, int], list[Member]] = {}
        for member in dict.fromkeys(members):
            for at, fold in enumerate(self.folds):
                if (member, _name(fold)) not in self._outputs:
                    jobs.setdefault((member._replace(rounds=None), at), []).append(member)
        work = [(group, self.folds[at]) for (_, at), group in jobs.items()]

        def report(done: int) -> None:
            title = MODEL_TITLES[work[done][0][0].model]
            progress(done / len(work), f"Trying: {title}")

        self.learner.tune(members)
        threaded = self.learner.threaded(len(self.folds[-1][0]))
        found = each(lambda job: self._held_out(*job), work, threaded, report)
        for (group, fold), outputs in zip(work, found, strict=True):
            self._outputs |= {(m, _name(fold)): o for m, o in zip(group, outputs, strict=True)}

    def of_member(self, member: Member) -> Floats:
        return np.concatenate([self._outputs[member, _name(fold)] for fold in self.folds])

    def outputs(self, recipe: Recipe, progress: Progress = silent) -> Floats:
        """For each checked row, the output of a model that did not train on it."""
        members = self.learner.members(recipe)
        self.run(members, progress)
        found = list(map(self.of_member, members))
        if members[0].quantiles:
            sides = np.split(found[0], len(self.shares_below), axis=1)
            return sides[self.shares_below.index(recipe.share_below)]
        plain = len(found) == 1 and recipe.power == 1
        return found[0] if plain else mixed(found, weights_of(recipe), recipe.power)

    def shape(self, recipe: Recipe, progress: Progress = silent) -> LabelShape | IntervalShape:
        learner = self.learner
        if learner.classifies:
            return LabelShape(recipe.score, learner.present)
        scale = float(learner.truth.std()) or 1.0
        shape = IntervalShape(recipe.score, scale, recipe.share_below, None, None)
        if recipe.score == "absolute" or learner.members(recipe)[0].quantiles:
            return shape
        spread, _, errors = self._spread(recipe, progress)
        if recipe.score not in QUANTILE_SCORES:
            return replace(shape, spread=spread)
        levels = quantile_levels(recipe.share_below)
        return replace(shape, spread=spread, errors=np.quantile(errors, levels))

    def sets(self, recipe: Recipe, labelling: Labelling, progress: Progress = silent) -> Sets:
        outputs, shape = self.outputs(recipe, progress), self.shape(recipe)
        rows = self.learner.rows.take(self.checked)
        if isinstance(shape, IntervalShape) and shape.spread:
            return shape.sets(rows, outputs, labelling, self._spread(recipe)[1])
        return shape.sets(rows, outputs, labelling)

    def size(self, recipe: Recipe) -> float:
        """The mean size of its sets, over the usual values of α."""
        learner = self.learner
        labelling = (learner.labels, learner.plan, learner.tie_tolerance)
        if learner.classifies:
            # Labels that only other rows have would let those rows sway the choice.
            shape = LabelShape(recipe.score, np.arange(len(learner.labels)))
            sets = shape.sets(learner.rows.take(self.checked), self.outputs(recipe), labelling)
        else:
            sets = self.sets(recipe, labelling)
        scores = sets.scores(learner.truth[self.checked])
        alphas = np.outer(USUAL_ALPHAS, _NEARBY if learner.plan.model == "auto" else 1).ravel()
        thresholds = np.quantile(scores, 1 - alphas, method="higher")
        return float(sets.total_size(thresholds).mean() / len(sets))

    def brier(self, recipe: Recipe) -> float:
        errors = errors_of(self.outputs(recipe), self.learner.truth[self.checked])
        return float((errors**2).sum(axis=1).mean())

    def _held_out(self, group: list[Member], fold: Fold) -> list[Floats]:
        learner, (fit, check) = self.learner, fold
        trained = np.unique(learner.truth[fit]) if learner.classifies else np.empty(0, int)
        longest = max(group, key=lambda member: member.rounds or usual_rounds(len(trained)))
        model, rows = learner.fit(longest, fit, self.trees), learner.rows.take(check)
        if longest.quantiles:
            levels = np.concatenate(list(map(quantile_levels, self.shares_below)))
            return [model.quantiles(rows, levels)]
        stages = [member.rounds or usual_rounds(len(trained)) for member in group]
        if isinstance(model, Boosting):
            found = model.staged(rows, stages)
        elif isinstance(model, Logged) and isinstance(model.model, Boosting):
            found = list(map(model.undone, model.model.staged(rows, stages)))
        else:
            found = [model.predict(rows)] * len(group)
        if not learner.classifies:
            return found
        every = np.zeros((len(found), len(rows), len(learner.labels)))
        every[:, :, trained] = found
        return list(every)

    def _spread(self, recipe: Recipe, progress: Progress = silent) -> tuple[Spread, Floats, Floats]:
        """With the checked rows' own spreads, and their errors divided by those."""
        learner, checked = self.learner, self.checked
        key = (*learner.members(recipe), *weights_of(recipe), recipe.rounded_errors)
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
            )
            self._spreads[key] = spread, held_out, errors / held_out
        return self._spreads[key]


def _name(fold: Fold) -> bytes:
    """No two folds fit the same rows."""
    return fold[0].tobytes()
