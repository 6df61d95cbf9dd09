"""The certified thresholds: one calibration for all rows, or one for each group."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.bands import Band
from simconf_core.bands.alphas import checked_alpha
from simconf_core.bands.planner import rows_needed
from simconf_core.calibration import Calibration, coverage_bounds, score_at_rank
from simconf_core.frames.columns import select
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.planning import Plan, Role, Setup
from simconf_core.planning.plan import plan_band
from simconf_core.sets.rounding import Margin


@dataclass(frozen=True, eq=False)
class Rule:
    """`calibrations` follows `groups`, with None for a group that has no calibration rows."""

    plan: Plan
    groups: Labels
    calibrations: tuple[Calibration | None, ...]
    margin: Margin

    @property
    def per_label(self) -> bool:
        """Whether the groups are the target's classes, so that each label has its threshold."""
        plan = self.plan
        # A ready score belongs to its row's own class, which is then a group like any other.
        return plan.by is not None and plan.by == plan.target and plan.score != "given"

    @property
    def bands(self) -> list[Band]:
        return [calibration.band for calibration in self.calibrations if calibration]

    @property
    def level(self) -> float:
        return math.prod(band.level for band in self.bands)

    def codes(self, rows: pd.DataFrame) -> Ints:
        if self.plan.by is None:
            return np.zeros(len(rows), dtype=int)
        return self.groups.codes(select(rows, [self.plan.by], "the groups")[self.plan.by])

    def thresholds(self, alphas: Floats) -> Floats:
        """Group × α. A last row, of infinities, serves groups that were never seen."""
        table = np.full((len(self.groups) + 1, len(alphas)), np.inf)
        for at, calibration in enumerate(self.calibrations):
            if calibration:
                ranks = np.searchsorted(calibration.band.lower, 1 - alphas)
                table[at] = score_at_rank(calibration.scores, ranks)
        return table

    def thresholds_at(self, alpha: float) -> Floats:
        return self.thresholds(np.array([checked_alpha(alpha, self.plan.alpha_range)]))[:, 0]

    def cutoffs(self, alphas: Floats) -> Floats:
        """Where the sets are cut: just past the thresholds."""
        return self.margin.cut(self.thresholds(alphas))

    def cutoffs_at(self, alpha: float) -> Floats:
        return self.margin.cut(self.thresholds_at(alpha))

    def uncertified(self, alphas: Floats) -> int:
        """How many of the smallest α lack rows. Groups that lack them at every α do not count."""
        short = np.isinf(self.thresholds(alphas))
        hopeful = short[~short[:, -1]]
        return int(hopeful.any(axis=0).sum()) if len(hopeful) else len(alphas)

    def row_cutoffs(self, rows: pd.DataFrame, alpha: float) -> Floats:
        cutoffs = self.cutoffs_at(alpha)
        return cutoffs[None, :-1] if self.per_label else cutoffs[self.codes(rows), None]

    def parts(self, analysis: Any, cutoffs: Floats) -> Iterator[tuple[Any, Floats]]:
        """The shown sets, in parts that each have one cut-off at each α."""
        sets, groups = analysis.shown, analysis.shown_groups
        if self.plan.by is None:
            yield sets, cutoffs[0]
        elif self.per_label:
            yield sets.by_entry(cutoffs[:-1, ::-1]), np.arange(cutoffs.shape[1], dtype=float)[::-1]
        else:
            yield from ((sets.take(rows), cutoffs[group]) for group, rows in members(groups))

    def coverage(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper bounds, group × α."""
        lower, upper = np.ones((2, len(self.groups), thresholds.shape[1]))
        cutoffs = self.margin.cut(thresholds)
        for at, calibration in enumerate(self.calibrations):
            if calibration:
                lower[at], upper[at] = coverage_bounds(calibration, thresholds[at], cutoffs[at])
        return lower, upper

    def rows_needed(self, alpha: float) -> int | None:
        """The calibration rows that it takes, in each group, to certify α."""
        hashable = replace(self.plan, predictions=None, model="auto")
        return _rows_needed(hashable, len(self.bands), alpha)


@lru_cache(maxsize=256)
def _rows_needed(plan: Plan, groups: int, alpha: float) -> int | None:
    return rows_needed(lambda n: plan_band(plan, n, groups), alpha)


def members(groups: Ints) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield int(groups[rows[0]]), rows


def find_groups(setup: Setup) -> Labels:
    by = setup.plan.by
    if by is None:
        return Labels(("all",))
    if by == setup.plan.target and setup.task.has_classes:
        return setup.labels
    return find_labels(setup.frame[by], keep_empty=True)[0]


def group_sizes(setup: Setup, groups: Labels) -> tuple[Ints, Ints]:
    """Each calibration row's group, and the rows in each group."""
    by, chosen = setup.plan.by, setup.roles == Role.CALIBRATION
    codes = (
        np.zeros(chosen.sum(), dtype=int) if by is None else groups.codes(setup.frame[by][chosen])
    )
    return codes, np.bincount(codes, minlength=len(groups))


def build_rule(
    setup: Setup,
    scores: Floats,
    margin: Margin,
    groups: Labels,
    stored: dict[int, Band] | None = None,
) -> Rule:
    """`stored` has the bands of a saved analysis, by their number of rows."""
    codes, sizes = group_sizes(setup, groups)
    parts = np.split(scores[np.argsort(codes, kind="stable")], sizes.cumsum()[:-1])
    filled = int(np.count_nonzero(sizes))
    bands = stored or {n: plan_band(setup.plan, n, filled) for n in set(sizes.tolist()) - {0}}
    calibrations = (Calibration(np.sort(p), bands[len(p)]) if len(p) else None for p in parts)
    return Rule(setup.plan, groups, tuple(calibrations), margin)
