"""Fit the score that a setup asks for."""

from collections.abc import Iterator

import pandas as pd

from simconf_core.frames.columns import select
from simconf_core.models.frozen import FrozenScorer
from simconf_core.models.given import SuppliedScorer
from simconf_core.models.scorer import Progress, Recipe, Scorer, silent, within
from simconf_core.planning import Setup
from simconf_core.planning.plan import trains
from simconf_core.sets import Sets

_BLOCK_ROWS = 10_000


def fit_scorer(
    setup: Setup, progress: Progress, recipe: Recipe | None = None
) -> tuple[Scorer, tuple[Recipe, ...]]:
    """The fitted score, and the recipes tried with the winner first. `recipe` skips the choice."""
    if not trains(setup.plan):
        given = SuppliedScorer(setup, setup.supplied) if setup.supplied else FrozenScorer(setup)
        return given, (given.recipe,)
    # Imported here, as scikit-learn takes longer to load than the first page takes to show.
    if not setup.task.has_target:
        from simconf_core.models.density import DensityScorer

        progress(0, "Fitting a kernel density")
        return DensityScorer(setup), (Recipe("kernel", "density"),)
    progress(0, "Preparing the training rows")
    from simconf_core.models.learner import Learner
    from simconf_core.models.selection import choose

    learner = Learner(setup)
    tried = (recipe,) if recipe else choose(learner, within(progress, 0, 0.75))
    return learner.scorer(tried[0], within(progress, 0.75 if len(tried) > 1 else 0, 1)), tried


def scored_blocks(
    setup: Setup, scorer: Scorer, rows: pd.DataFrame, progress: Progress = silent
) -> Iterator[Sets]:
    """The scorer's own results, a few rows at a time."""
    inputs = select(rows, setup.inputs, "the sets")
    step = max(len(inputs), 1) if setup.supplied else _BLOCK_ROWS
    for start in range(0, max(len(inputs), 1), step):
        progress(start / max(len(inputs), 1), "Scoring rows")
        yield scorer.sets(inputs.iloc[start : start + step])


def sets_for(setup: Setup, scorer: Scorer, rows: pd.DataFrame, progress: Progress = silent) -> Sets:
    blocks = scored_blocks(setup, scorer, rows, progress)
    first, *rest = (setup.task.finish(setup, block) for block in blocks)
    return first.joined(rest)
