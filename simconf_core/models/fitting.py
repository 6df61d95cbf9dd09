"""Fit the score that a setup asks for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Ints
from simconf_core.errors import InputError
from simconf_core.frames.columns import select
from simconf_core.models.predictors.own_estimator import OwnEstimator
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.models.scorers.density import DensityScorer
from simconf_core.models.scorers.frozen import FrozenScorer
from simconf_core.models.scorers.per_label import PerLabelScorer, label_setup
from simconf_core.models.scorers.supplied import SuppliedScorer
from simconf_core.models.scorers.trained import TrainedScorer
from simconf_core.models.search.learner import Learner
from simconf_core.models.search.selection import choose
from simconf_core.models.search.validation import Validation
from simconf_core.plan import target_columns, trains
from simconf_core.planning import Role, Setup
from simconf_core.progress import Progress, silent, within
from simconf_core.sets import Sets
from simconf_core.sets.base import RowSets

_BLOCK_ROWS = 10_000
MOST_SEARCHED_LABELS = 8


@dataclass(frozen=True, eq=False)
class Trial:
    """The choice of a recipe, and the winner's sets for training rows that it was not fitted to."""

    tried: tuple[Recipe, ...]
    # The held-out rows, as positions in the frame.
    positions: Ints
    sets: Sets
    validation: Validation = field(repr=False)


def trial(setup: Setup, progress: Progress = silent, earlier: Trial | None = None) -> Trial:
    """Choose a recipe, reading only the training rows. The sets are those before `Task.finish`.

    The choice of an `earlier` trial is reused if this setup would make the same one.
    """
    if not _searches(setup):
        raise InputError("Only a model that simconf trains for a target can be tried on folds.")
    learner = Learner(setup)
    if earlier and learner.learns_as(earlier.validation.learner):
        validation, tried = earlier.validation, earlier.tried
    else:
        validation = Validation(learner)
        tried = choose(validation, within(progress, 0, 0.9))
        progress = within(progress, 0.9, 1)
    sets = validation.sets(tried[0], setup.labelling, progress)
    return Trial(tried, setup.positions(Role.TRAIN)[validation.checked], sets, validation)


def trial_fits(trial: Trial, setup: Setup) -> bool:
    """Whether this setup would make the same choice as the trial did."""
    return _searches(setup) and Learner(setup).learns_as(trial.validation.learner)


def _searches(setup: Setup) -> bool:
    return trains(setup.plan) and setup.task.predicts_one


def fit_scorer(
    setup: Setup, progress: Progress, recipe: Recipe | None = None, trial: Trial | None = None
) -> tuple[Scorer, tuple[Recipe, ...]]:
    """The fitted score, and the recipes tried with the winner first. `recipe` skips the choice.

    A `trial` saves making the choice again, if it would come out the same. If not, it is ignored.
    """
    if not trains(setup.plan):
        given = SuppliedScorer(setup, setup.supplied) if setup.supplied else FrozenScorer(setup)
        return given, (given.recipe,)
    if not setup.task.has_target:
        progress(0, "Fitting a kernel density")
        return DensityScorer.fit(setup), (Recipe("kernel", "density"),)
    if not setup.task.predicts_one:
        return _fit_each_label(setup, progress)
    progress(0, "Preparing the training rows")
    learner, start = Learner(setup), 0.0
    if trial and learner.learns_as(trial.validation.learner):
        validation, tried = trial.validation, (recipe,) if recipe else trial.tried
    else:
        validation = Validation(learner)
        tried = (recipe,) if recipe else choose(validation, within(progress, 0, 0.75))
        start = 0.75 if len(tried) > 1 else 0
    progress(start, f"Fitting the {tried[0].title_for(setup.plan.side)}")
    builder = validation.builder(tried[0], within(progress, start, start))
    model = validation.learner.final(tried[0], within(progress, start, 1))
    notes = validation.learner.notes
    if isinstance(model, OwnEstimator):
        notes += model.notes
    encoder = validation.learner.encoding.encoder
    return TrainedScorer(encoder, model, builder, setup.labelling, notes), tried


def _fit_each_label(setup: Setup, progress: Progress) -> tuple[Scorer, tuple[Recipe, ...]]:
    """The commonest labels each choose their model. Rarer ones take the last that was chosen."""
    labels, parts = target_columns(setup.plan), {}
    won: Recipe | None = None
    counts = (setup.truth(setup.rows(Role.TRAIN)) > 0).sum(axis=0)
    for done, at in enumerate(np.argsort(-counts, kind="stable")):
        own = within(progress, done / len(labels), (done + 1) / len(labels))
        given = won if done >= MOST_SEARCHED_LABELS else None
        part, (won, *_) = fit_scorer(label_setup(setup, labels[at]), own, given)
        parts[at] = cast(TrainedScorer, part)
    assert won
    recipe = Recipe("per_label" if setup.plan.model == "auto" else won.model, won.score)
    return PerLabelScorer(labels, tuple(parts[at] for at in range(len(labels)))), (recipe,)


def scored_blocks(
    setup: Setup, scorer: Scorer, rows: pd.DataFrame, progress: Progress = silent
) -> Iterator[Sets]:
    """The scorer's own results, a few rows at a time."""
    inputs = select(rows, setup.inputs, "the sets")
    step = max(len(inputs), 1) if setup.supplied else _BLOCK_ROWS
    for start in range(0, max(len(inputs), 1), step):
        progress(start / max(len(inputs), 1), "Scoring rows")
        yield scorer.sets(inputs.iloc[start : start + step])


def raw_sets(setup: Setup, scorer: Scorer, rows: pd.DataFrame, progress: Progress = silent) -> Sets:
    """The scorer's own result, which any goal can be built on."""
    first, *rest = scored_blocks(setup, scorer, rows, progress)
    return first.joined(rest)


def sets_for(
    setup: Setup, scorer: Scorer, rows: pd.DataFrame, progress: Progress = silent
) -> RowSets:
    blocks = scored_blocks(setup, scorer, rows, progress)
    first, *rest = (setup.finish(block) for block in blocks)
    return first.joined(rest)
