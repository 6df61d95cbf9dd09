"""The certified thresholds of sets: one calibration for all rows, or one for each group."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis import sentences
from simconf_core.analysis.curve import estimates
from simconf_core.analysis.groups import certified_groups, unequal_units
from simconf_core.arrays import Floats, Ints
from simconf_core.bands import Band
from simconf_core.bands.band import smallest_alpha
from simconf_core.bands.planner import rows_needed
from simconf_core.calibration import Calibration, coverage_bounds, score_at_rank
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import Labels, find_labels, label_text
from simconf_core.frames.units import unit_noun
from simconf_core.plan import Plan, plan_band
from simconf_core.planning import Role, Setup
from simconf_core.sets.rounding import Margin
from simconf_core.tasks.rule import Rule, Watch

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


@dataclass(frozen=True, eq=False)
class BandRule(Rule):
    """`calibrations` follows `groups`, with None for a group that has no calibration rows."""

    calibrations: tuple[Calibration | None, ...]
    margin: Margin

    @property
    def bands(self) -> list[Band]:
        return [calibration.band for calibration in self.calibrations if calibration]

    @property
    def sizes(self) -> list[int]:
        return [len(calibration.scores) if calibration else 0 for calibration in self.calibrations]

    def thresholds(self, alphas: Floats) -> Floats:
        table = np.full((len(self.groups) + 1, len(alphas)), np.inf)
        for at, calibration in enumerate(self.calibrations):
            if calibration:
                ranks = np.searchsorted(calibration.band.lower, 1 - alphas)
                table[at] = score_at_rank(calibration.scores, ranks)
        return table

    def cutoffs(self, alphas: Floats) -> Floats:
        return self.margin.cut(self.thresholds(alphas))

    def uncertified(self, alphas: Floats) -> int:
        """Groups that lack rows at every α do not count."""
        short = np.isinf(self.thresholds(alphas))
        hopeful = short[~short[:, -1]]
        return int(hopeful.any(axis=0).sum()) if len(hopeful) else len(alphas)

    def coverage(self, thresholds: Floats) -> tuple[Floats, Floats]:
        lower, upper = np.ones((2, len(self.groups), thresholds.shape[1]))
        cutoffs = self.margin.cut(thresholds)
        for at, calibration in enumerate(self.calibrations):
            if calibration:
                lower[at], upper[at] = coverage_bounds(calibration, thresholds[at], cutoffs[at])
        return lower, upper

    def lower_at(self, alpha: float) -> Floats:
        return self.coverage(self.thresholds_at(alpha)[:, None])[0][:, 0]

    def curve(self, analysis: Analysis, alphas: Floats) -> pd.DataFrame:
        """With groups, the threshold and the bounds are the extremes over them."""
        thresholds = self.thresholds(alphas)
        lower, upper = self.coverage(thresholds)
        return pd.DataFrame(
            {
                "alpha": alphas,
                "threshold": thresholds[:-1].max(axis=0),
                "coverage_lower": lower.min(axis=0),
                "coverage_upper": upper.max(axis=0),
                **estimates(analysis, alphas),
            }
        )

    def facts(self, analysis: Analysis, alpha: float) -> dict[str, Any]:
        groups, by = certified_groups(analysis, alpha).to_dict("records"), self.plan.by
        return {
            "band": self.plan.band,
            "level": self.level,
            "upper_bound_is_separate": self.bands[0].one_sided,
            "n": sum(self.sizes),
            **self.curve(analysis, np.array([alpha])).iloc[0].drop("alpha"),
            **{name: None if by else groups[0][name] for name in ("rank", "threshold", "cutoff")},
            "groups": groups if by else None,
        }

    def sentence(self, analysis: Analysis, alpha: float) -> list[str]:
        """It needs no estimates, which take seconds on a large table."""
        lower = float(self.lower_at(alpha).min())
        before, after = sentences.claim(analysis.setup, analysis.attempts)
        figure = wording.floor_percent(lower, wording.percent_decimals(self.plan.alpha_range))
        return [before, figure, after + sentences.ending(self.plan, lower)]

    def scope(self) -> str:
        return sentences.SCOPE + wording.unit_scope(self.plan.unit and unit_noun(self.plan.unit))

    def shortfall(self, analysis: Analysis, alpha: float) -> Iterator[str]:
        short, plan, setup = np.isinf(self.thresholds_at(alpha)[:-1]), self.plan, analysis.setup
        if not short.any():
            return
        hashable = replace(plan, predictions=None, model="auto")
        needed = _rows_needed(hashable, len(self.bands), alpha)
        takes = f"It takes about {needed:,}" if needed else "It takes more than this band allows"
        if plan.by is None:
            least = smallest_alpha(self.bands[0])
            smallest = f"These {setup.draw}s certify α from {least:g} on." if least else ""
            besides = f" calibration {setup.draw}s, besides those that train or test"
            yield (
                f"{counted(self.sizes[0], f'calibration {setup.draw}')} cannot certify α = "
                f"{alpha:g}, so at that α every set holds {sentences.everything(plan)}. "
                f"{takes}{besides * bool(plan.unit and needed)}. {smallest}"
            ).strip()
            return
        groups = zip(self.groups.values, self.sizes, short, strict=True)
        named = [
            f"{quoted([label_text(name)])} ({size:,})" for name, size, lacks in groups if lacks
        ]
        more = f" and {len(named) - 8:,} more" if len(named) > 8 else ""
        effect = f"their sets hold {sentences.everything(plan)}"
        effect = "every set holds such a class" if self.per_label else effect
        yield (
            f"These groups have too few calibration {setup.draw}s to certify α = {alpha:g}: "
            f"{', '.join(named[:8])}{more}. {takes} in each. At that α, {effect}."
        )

    def cautions(self, analysis: Analysis) -> Iterator[str]:
        return unequal_units(analysis)

    def watched(self, alpha: float, sets: Any, truth: np.ndarray, groups: Ints) -> list[Watch]:
        scores, bounds = sets.scores(truth), self.lower_at(alpha)
        # A value outside the plan's bounds scores infinity, and is in no set.
        missed = (scores > self.cutoffs_at(alpha)[groups]) | np.isinf(scores)
        every = Watch("coverage", np.ones(len(truth), dtype=bool), missed, bounds.min())
        if len(bounds) == 1:
            return [every]
        names = (f"coverage of {quoted([label_text(group)])}" for group in self.groups.values)
        each = [
            Watch(name, groups == at, missed, bounds[at], 0.5 / len(bounds))
            for at, name in enumerate(names)
        ]
        return [every._replace(budget=0.5), *each]


@lru_cache(maxsize=256)
def _rows_needed(plan: Plan, groups: int, alpha: float) -> int | None:
    return rows_needed(lambda n: plan_band(plan, n, groups), alpha)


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
    plan: Plan,
    scores: Floats,
    codes: Ints,
    groups: Labels,
    margin: Margin,
    stored: dict[int, Band] | None = None,
) -> BandRule:
    """`stored` has the bands of a saved analysis, by their number of rows."""
    sizes = np.bincount(codes, minlength=len(groups))
    parts = np.split(scores[np.argsort(codes, kind="stable")], sizes.cumsum()[:-1])
    filled = int(np.count_nonzero(sizes))
    bands = stored or {n: plan_band(plan, n, filled) for n in set(sizes.tolist()) - {0}}
    calibrations = (Calibration(np.sort(p), bands[len(p)]) if len(p) else None for p in parts)
    return BandRule(plan, groups, tuple(calibrations), margin)
