"""Everything that the fitted score says about the table. Moving α only reads from this."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.analysis.rule import Rule, build_rule, find_groups
from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.errors import InputError
from simconf_core.models.fitting import sets_for
from simconf_core.models.scorer import Progress, Recipe, Scorer, within
from simconf_core.planning import Setup
from simconf_core.planning.split import Role
from simconf_core.scores import Intervals, LabelSets, Sets, row_arrays
from simconf_core.scores.region import Region
from simconf_core.scores.rounding import MARGIN, Margin, margin_for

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


def same_model(fresh: Record, saved: Record) -> bool:
    """To a hundredth of the margin. Scores that came out lower only add to the coverage."""
    scores = saved.calibration_scores
    if (fresh.calibration_scores > scores + (saved.rule.margin.cut(scores) - scores) / 100).any():
        return False
    pairs = zip(*(row_arrays(record.shown).values() for record in (fresh, saved)), strict=True)
    return all(
        new.shape == old.shape and np.abs(new - old).max() <= MARGIN / 100 * np.abs(old).max()
        for new, old in pairs
    )


def margin_of(setup: Setup, sets: Sets, scores: Floats) -> Margin:
    if isinstance(sets, Intervals):
        return margin_for(scores, sets.reach)
    if isinstance(sets, LabelSets):
        # With one column p, the small probability 1 − p carries the rounding error of p.
        derived = setup.supplied is not None and setup.supplied.kind != "classes"
        return margin_for(scores, float(derived), sets.unseen)
    # The log of a density moves several times as fast as its inputs.
    return margin_for(scores, 10.0 if setup.task == "density" else 0.0)


def shown_role(setup: Setup) -> Role:
    """Sizes are estimated on the test rows, or on the calibration rows if there are none."""
    return Role.TEST if setup.count(Role.TEST) else Role.CALIBRATION


def make_record(
    setup: Setup, scorer: Scorer, tried: tuple[Recipe, ...], progress: Progress
) -> Record:
    def scored(rows: pd.DataFrame, start: float, stop: float) -> tuple[Sets, Floats]:
        sets = sets_for(setup, scorer, rows, within(progress, start, stop))
        return sets, sets.scores(setup.truth(rows))

    sets, calibration_scores = scored(setup.rows(Role.CALIBRATION), 0, 0.35)
    if count := np.count_nonzero(~np.isfinite(calibration_scores)):
        raise InputError(
            f"{count:,} calibration rows have a score that is not finite. Look for extreme "
            "predictions, or a spread near 0."
        )
    margin = margin_of(setup, sets, calibration_scores)
    del sets
    trained_on = np.flatnonzero(setup.roles == Role.TRAIN)
    training = setup.frame.iloc[thinned(trained_on, MOST_TRAINING_SCORES)]
    training_scores = scored(training, 0.35, 0.5)[1] if len(training) else np.empty(0)
    shown = sets_for(setup, scorer, setup.rows(shown_role(setup)), within(progress, 0.5, 0.8))
    unlabelled = shown.take(np.arange(0))
    if setup.count(Role.UNLABELLED):
        unlabelled = sets_for(
            setup, scorer, setup.rows(Role.UNLABELLED), within(progress, 0.8, 0.9)
        )
    progress(0.9, "Computing the band")
    rule = build_rule(setup, calibration_scores, margin, find_groups(setup))
    region = scorer.region() if hasattr(scorer, "region") else None
    return Record(
        setup, tried, rule, calibration_scores, training_scores, shown, unlabelled, region
    )
