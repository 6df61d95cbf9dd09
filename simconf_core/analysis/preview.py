"""A forecast of a plan's curve that reads no calibration row, and so costs no attempt."""

import weakref
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.analysis import history
from simconf_core.analysis.curve import total_size
from simconf_core.analysis.groups import coverage_table
from simconf_core.analysis.rule import build_rule
from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import alpha_stops, checked_alpha
from simconf_core.errors import InputError
from simconf_core.frames.columns import select
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.models import fitting
from simconf_core.models.recipe import Recipe
from simconf_core.models.search.learner import Learner
from simconf_core.plan import Plan
from simconf_core.planning import Role, Setup, prepare
from simconf_core.progress import Progress, silent
from simconf_core.sets.region import Region
from simconf_core.tasks.decision import Decision
from simconf_core.tasks.rule import members

# Those of the previews that someone still holds.
_trials: "weakref.WeakSet[fitting.Trial]" = weakref.WeakSet()


@dataclass(frozen=True, eq=False, repr=False)
class Preview:
    """Made by `preview`. Everything in it is an estimate."""

    setup: Setup
    tried: tuple[Recipe, ...]
    # The rows that stand in for the calibration rows, and their sets.
    positions: Ints
    shown: Any
    region: Region | None = None
    trial: fitting.Trial | None = field(default=None)

    def __repr__(self) -> str:
        return f"<Preview: {self.tried[0].title}, from {len(self.positions):,} rows>"

    @property
    def plan(self) -> Plan:
        return self.setup.plan

    def curve(self) -> pd.DataFrame:
        """`alpha` and the `mean_size` to expect, or the share of rows answered or flagged."""
        alphas, task, rule = alpha_stops(self.plan.alpha_range), self.setup.task, self.rule
        if isinstance(task, Decision):
            shares = rule.at(rule.chosen_share, alphas, 0)
            return pd.DataFrame({"alpha": alphas, task.action: shares})
        parts = rule.parts(self, rule.cutoffs(alphas))
        sizes = sum(total_size(self.region, sets, own) for sets, own in parts)
        return pd.DataFrame({"alpha": alphas, "mean_size": sizes / len(self.shown)})

    def coverage_by(self, column: str, alpha: float) -> pd.DataFrame:
        """The coverage to expect for each value of a column, the least first."""
        if self.plan.goal != "coverage":
            raise InputError("Only sets have a coverage. This plan has another goal.")
        alpha, rows = checked_alpha(alpha, self.plan.alpha_range), self._rows
        covered = self.shown.scores(self._truth) <= self.rule.cutoffs_at(alpha)[self.shown_groups]
        values = select(rows, [column], "the groups")[column]
        return coverage_table(
            values, covered, alpha, column == self.plan.target and bool(self.setup.labels)
        )

    @cached_property
    def attempts(self) -> tuple[history.Attempt, ...]:
        """Pass it as `earlier`. It counts if a row that was read here then calibrates."""
        setup = self.setup
        read = np.isin(setup.roles, [Role.TRAIN] if self.trial else [Role.TRAIN, Role.TEST])
        own = history.attempt_of(setup, history.fingerprint(setup.frame), self.shown.arrays)
        return (history.previewed(own, read),)

    @cached_property
    def rule(self) -> Any:
        """The rule of calibration rows that are as many as planned, and spread like these."""
        setup, count = self.setup, self.setup.count(Role.CALIBRATION)
        scores = self.shown.scores(self._truth)
        if isinstance(setup.task, Decision):
            like = _spread_like(scores, count)
            sets, truth, weights = self.shown, self._truth, np.ones(len(scores))
            return setup.task.certify(
                setup.plan, sets.take(like), truth[like], sets, truth, weights
            )
        groups, codes = self._groups, self.shown_groups
        sized = (
            (rows, max(round(count * len(rows) / len(codes)), 1)) for _, rows in members(codes)
        )
        like = np.concatenate([rows[_spread_like(scores[rows], n)] for rows, n in sized])
        margin = setup.task.margin(setup, self.shown, scores)
        return build_rule(self.plan, scores[like], codes[like], groups, margin)

    @cached_property
    def shown_groups(self) -> Ints:
        by = self.plan.by
        return self._groups.codes(self._rows[by]) if by else np.zeros(len(self.shown), dtype=int)

    @cached_property
    def _groups(self) -> Labels:
        by = self.plan.by
        if by and by == self.plan.target and self.setup.labels:
            return self.setup.labels
        return find_labels(self._rows[by], keep_empty=True)[0] if by else Labels(("all",))

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return self.setup.frame.iloc[self.positions]

    @cached_property
    def _truth(self) -> np.ndarray:
        return self.setup.truth(self._rows)


def preview(frame: pd.DataFrame, plan: Plan, *, progress: Progress | None = None) -> Preview:
    """Forecast a plan from folds of its training rows, or from its test rows if it trains none."""
    setup, progress = prepare(frame, plan), progress or silent
    if plan.time:
        raise InputError(
            "Later rows have no preview: their thresholds follow the rows as they come. Analyse "
            "the plan, and look at its replay."
        )
    region = trial = None
    if setup.trains and setup.task.has_target:
        if trial := known_trial(setup):
            sets = trial.validation.sets(trial.tried[0], setup.labelling, progress)
        else:
            _trials.add(trial := fitting.trial(setup, progress))
            sets = trial.sets
        tried, sets = trial.tried, setup.finish(sets)
        positions = setup.positions(Role.TRAIN)[trial.validation.checked]
    elif setup.count(Role.TEST):
        scorer, tried = fitting.fit_scorer(setup, progress)
        positions = setup.positions(Role.TEST)
        sets = fitting.sets_for(setup, scorer, setup.rows(Role.TEST))
        region = scorer.region() if hasattr(scorer, "region") else None
    else:
        raise InputError(
            "This plan has only calibration rows to forecast from. Keep some test rows."
        )
    kept = np.flatnonzero(np.isin(positions, setup.independent(np.sort(positions))))
    return Preview(setup, tried, positions[kept], sets.take(kept), region, trial)


def known_trial(setup: Setup) -> fitting.Trial | None:
    """A preview's choice of model, if this setup would make the same one."""
    if not (trials := list(_trials)) or not (setup.trains and setup.task.has_target):
        return None
    learner = Learner(setup)
    return next((trial for trial in trials if learner.learns_as(trial.validation.learner)), None)


def _spread_like(scores: Floats, count: int) -> Ints:
    """The rows at which `count` fresh scores are expected to fall."""
    shares = np.arange(1, count + 1) / (count + 1)
    return np.argsort(scores, kind="stable")[(shares * len(scores)).astype(int)]
