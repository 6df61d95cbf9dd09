"""Everything that the fitted score says about the table. Moving α only reads from this."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.analysis.rule import Rule, build_rule, find_groups
from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.models.fitting import sets_for
from simconf_core.models.scorer import Progress, Recipe, Scorer, within
from simconf_core.planning import Setup
from simconf_core.planning.split import Role
from simconf_core.scores import Sets, row_arrays
from simconf_core.scores.region import Region

MOST_TRAINING_SCORES = 10_000


@dataclass(frozen=True, eq=False)
class Record:
    setup: Setup
    tried: tuple[Recipe, ...]
    rule: Rule
    calibration_scores: Floats
    training_scores: Floats
    # The sets of `shown_rows`, and of the rows whose target is empty.
    shown: Sets
    unlabelled: Sets
    region: Region | None

    @property
    def recipe(self) -> Recipe:
        return self.tried[0]

    @property
    def has_test_rows(self) -> bool:
        return shown_role(self.setup) == Role.TEST

    @cached_property
    def shown_rows(self) -> pd.DataFrame:
        return self.setup.rows(shown_role(self.setup))

    @cached_property
    def shown_scores(self) -> Floats:
        return self.shown.scores(self.setup.truth(self.shown_rows))

    @cached_property
    def shown_groups(self) -> Ints:
        return self.rule.codes(self.shown_rows)

    @property
    def held_out_scores(self) -> Floats:
        extra = self.shown_scores if self.has_test_rows else np.empty(0)
        return np.concatenate([self.calibration_scores, extra])


def same_scores(first: Record, second: Record) -> bool:
    """To the last bit: one bit moves every score that ties at a threshold out of its set."""
    arrays = ([r.calibration_scores, *row_arrays(r.shown).values()] for r in (first, second))
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(*arrays, strict=True))


def shown_role(setup: Setup) -> Role:
    """Sizes are estimated on the test rows, or on the calibration rows if there are none."""
    return Role.TEST if setup.count(Role.TEST) else Role.CALIBRATION


def make_record(
    setup: Setup, scorer: Scorer, tried: tuple[Recipe, ...], progress: Progress
) -> Record:
    def scores_of(rows: pd.DataFrame, start: float, stop: float) -> Floats:
        return sets_for(setup, scorer, rows, within(progress, start, stop)).scores(
            setup.truth(rows)
        )

    calibration_scores = scores_of(setup.rows(Role.CALIBRATION), 0, 0.35)
    trained_on = np.flatnonzero(setup.roles == Role.TRAIN)
    training = setup.frame.iloc[thinned(trained_on, MOST_TRAINING_SCORES)]
    training_scores = scores_of(training, 0.35, 0.5) if len(training) else np.empty(0)
    shown = sets_for(setup, scorer, setup.rows(shown_role(setup)), within(progress, 0.5, 0.8))
    unlabelled = shown.take(np.arange(0))
    if setup.count(Role.UNLABELLED):
        unlabelled = sets_for(
            setup, scorer, setup.rows(Role.UNLABELLED), within(progress, 0.8, 0.9)
        )
    progress(0.9, "Computing the band")
    rule = build_rule(setup, calibration_scores, find_groups(setup))
    region = scorer.region() if hasattr(scorer, "region") else None
    return Record(
        setup, tried, rule, calibration_scores, training_scores, shown, unlabelled, region
    )
