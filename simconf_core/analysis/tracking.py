"""Thresholds for later rows, which move after every batch so that the long run holds.

This is quantile tracking (Angelopoulos, Candès and Tibshirani 2023). It uses no probability.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import alpha_stops
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import label_text
from simconf_core.frames.times import batch_numbers, interval_text, time_text, time_values
from simconf_core.plan import trains
from simconf_core.planning import Role, Setup
from simconf_core.sets.rounding import Margin
from simconf_core.tasks.rule import Rule, Watch, members

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis

FULL_BATCH = 24
MOST_PERIODS = 120
SIZED_BATCHES_A_PERIOD = 4
REFIT_AT_GROWTH = 1.5
# The total size of some rows' sets at each of some cut-offs.
Sizer = Callable[[Any, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Tracking(Rule):
    margin: Margin
    step: float
    # Sets are cut here where a threshold has fallen below it, so that none is empty.
    floor: float
    # A set of labels keeps the top one, so its threshold would sink without end while the model is
    # right, and take months to come back. Holding it up only adds to the coverage.
    lowest: float
    highest: float
    # Group × stop.
    start: Floats
    now: Floats
    weighted_misses: Floats
    weights: Floats
    # The past in periods: the last time and rows of each, and period × (tracked, frozen) × stop.
    ends: Floats
    rows: Floats
    misses: Floats
    sizes: Floats
    first: float
    last: float
    dated: bool
    batches: int = 0
    # The time up to which the model has been fitted again, if it has.
    refitted: float | None = None
    # How many updates were taken back. The record leaves them out, so the certificate says so.
    undone: int = 0
    states_confidence = False

    @property
    def stops(self) -> Floats:
        return alpha_stops(self.plan.alpha_range)

    def place(self, alphas: Any) -> Ints:
        """An α between two stops takes the smaller."""
        return np.searchsorted(self.stops, alphas, side="right") - 1

    def cut(self, thresholds: Floats) -> Floats:
        return self.margin.cut(np.maximum(thresholds, self.floor))

    def thresholds(self, alphas: Floats) -> Floats:
        return np.vstack([self.now[:, self.place(alphas)], np.full(len(alphas), np.inf)])

    def cutoffs(self, alphas: Floats) -> Floats:
        return self.cut(self.thresholds(alphas))

    def uncertified(self, alphas: Floats) -> int:
        return 0

    def moved(
        self, sets: Any, scores: Floats, groups: Ints, times: Floats, batches: Ints, sizer: Sizer
    ) -> Tracking:
        """After these rows, batch by batch. Each is scored against the thresholds before it."""
        now, frozen, count = self.now.copy(), self.cut(self.start), len(self.stops)
        weights, weighted_misses = self.weights.copy(), self.weighted_misses.copy()
        parts = [rows for _, rows in members(batches)]
        periods = np.array_split(np.arange(len(parts)), min(len(parts), MOST_PERIODS))
        misses, sizes = np.zeros((2, len(periods), 2, count))
        random, totals = np.random.default_rng(0), np.zeros((len(periods), 2))
        for period, numbers in enumerate(periods):
            sized = set(random.permutation(numbers)[:SIZED_BATCHES_A_PERIOD])
            for number in numbers:
                rows = parts[number]
                cutoffs = np.hstack([self.cut(now), frozen])
                if number in sized:
                    sizes[period] += self._size(sets.take(rows), groups[rows], cutoffs, sizer)
                totals[period] += len(rows), len(rows) * (number in sized)
                for group, own in members(groups[rows]):
                    missed = _past(scores[rows[own]], cutoffs[group]).reshape(2, count)
                    weight, share = min(len(own), FULL_BATCH), missed[0] / len(own)
                    now[group] = self._stepped(now[group], weight, share - self.stops)
                    weights[group] += weight
                    weighted_misses[group] += weight * share
                    misses[period] += missed
        past = {
            "ends": [times[parts[numbers[-1]]].max() for numbers in periods],
            "rows": totals[:, 0],
            "misses": misses,
            "sizes": sizes * (totals[:, 0] / totals[:, 1])[:, None, None],
        }
        return replace(
            self,
            now=now,
            weights=weights,
            weighted_misses=weighted_misses,
            highest=max(self.highest, float(scores.max())),
            last=float(times.max()),
            batches=self.batches + len(parts),
            **_merged({k: np.concatenate([getattr(self, k), new]) for k, new in past.items()}),
        )

    def _stepped(self, thresholds: Any, weight: int, excess: Any) -> Any:
        return np.maximum(thresholds + self.step * weight * excess, self.lowest)

    def _size(self, sets: Any, groups: Ints, cutoffs: Floats, sizer: Sizer) -> Floats:
        each: list[Any]
        if self.per_label:
            each = [len(sets) - _past(*own) for own in zip(sets.table.T, cutoffs, strict=True)]
        else:
            each = [sizer(sets.take(rows), cutoffs[group]) for group, rows in members(groups)]
        return np.sum(each, axis=0).reshape(2, -1)

    def shown_cutoffs(self, analysis: Analysis, alpha: float) -> Floats:
        """Those that were in force when each test row came."""
        stop, groups = self.place(alpha), analysis.shown_groups
        now = self.start[:, stop].copy()
        found = np.empty((len(groups), len(now) if self.per_label else 1))
        for _, rows in members(replayed_batches(analysis.setup)[1]):
            cutoffs = self.cut(now)
            found[rows] = cutoffs if self.per_label else cutoffs[groups[rows], None]
            for group, own in members(groups[rows]):
                share = np.mean(analysis.shown_scores[rows[own]] > cutoffs[group])
                now[group] = self._stepped(
                    now[group], min(len(own), FULL_BATCH), share - self.stops[stop]
                )
        return found

    def gap(self, alphas: Any) -> Floats:
        """How far the weighted share of misses can be above α, whatever the rows were.

        That share is at most α + (now − start) / (step × Σw). A threshold only rises after
        a miss, so it never passes the highest score by more than one full step.
        """
        start = self.start[:, self.place(alphas)].T
        room = self.highest - start + self.step * FULL_BATCH
        seen = self.weights > 0
        return (room / (self.step * np.maximum(self.weights, 1)))[..., seen].max(axis=-1)

    def curve(self, analysis: Analysis, alphas: Floats) -> pd.DataFrame:
        at, rows, seen = self.place(alphas), self.rows.sum() or np.nan, self.weights > 0
        misses, sizes = (past.sum(axis=0)[:, at] / rows for past in (self.misses, self.sizes))
        weighted = self.weighted_misses[seen][:, at] / self.weights[seen, None]
        return pd.DataFrame(
            {
                "alpha": alphas,
                "threshold": self.thresholds(alphas)[:-1].max(axis=0),
                "coverage_lower": np.nan,
                "coverage_upper": np.nan,
                "mean_size": sizes[0],
                "test_coverage": 1 - misses[0],
                "weighted_coverage": 1 - weighted.max(axis=0) if seen.any() else np.nan,
                "long_run_lower": (1 - alphas - self.gap(alphas)).clip(0) if seen.any() else np.nan,
                "frozen_size": sizes[1],
                "frozen_coverage": 1 - misses[1],
            }
        )

    def facts(self, analysis: Analysis, alpha: float) -> dict[str, Any]:
        point, by = self.curve(analysis, np.array([alpha])).iloc[0].drop("alpha"), self.plan.by
        at = self.place(alpha)
        states = {
            "group": self.groups.values,
            "weighted_coverage": 1
            - self.weighted_misses[:, at] / np.where(self.weights, self.weights, np.nan),
            "total_weight": self.weights,
            "start": self.start[:, at],
            "threshold": self.now[:, at],
            "cutoff": self.cutoffs_at(alpha)[:-1],
        }
        groups = [dict(zip(states, own, strict=True)) for own in zip(*states.values(), strict=True)]
        return {
            "delta": None,
            "confidence": None,
            "coverage_so_far": point["test_coverage"],
            **point,
            **{name: None if by else groups[0][name] for name in list(states)[2:]},
            "step": self.step,
            "later_rows": int(self.rows.sum()),
            "batches": self.batches,
            "undone_batches": self.undone,
            "last_time": time_text(self.last, self.dated),
            "n": len(analysis.calibration_scores),
            "groups": groups if by else None,
        }

    def sentence(self, analysis: Analysis, alpha: float) -> list[str]:
        every = interval_text(self.plan.update_every, str(self.plan.time))
        goal = f"In the long run it tends to {wording.plain_percent(1 - alpha)} or more"
        undone = f" This leaves out {counted(self.undone, 'undone update')}." if self.undone else ""
        if not (rows := int(self.rows.sum())):
            return [
                f"No later row has been seen yet. Update {every} to keep the coverage. {goal}, but "
                f"one batch can fall short.{undone}"
            ]
        held = 1 - self.misses[:, 0, self.place(alpha)].sum() / rows
        least = wording.floor_percent(max(1 - alpha - float(self.gap(alpha)), 0))
        worst = ""
        if self.plan.by:
            shares = self.weighted_misses[:, self.place(alpha)] / np.maximum(self.weights, 1)
            name = quoted([label_text(self.groups.values[shares.argmax()])])
            worst = f", and {wording.floor_percent(1 - shares.max())} in {name}, the least covered"
        return [
            f"After {counted(self.batches, 'update')}, the coverage so far is ",
            wording.floor_percent(held, wording.percent_decimals(self.plan.alpha_range)),
            f" of {counted(rows, 'later row')}{worst}. {goal} (the bound by now is {least}). One "
            f"batch can fall short.{undone}",
        ]

    def scope(self) -> str:
        return (
            "Nothing can be certified for the next batch, as later rows may differ in any way. "
            "Instead each α has a threshold that moves after every update, and that holds the "
            "long-run share of misses near α, for any data and every α at once. In that share a "
            f"batch weighs as its rows, up to {FULL_BATCH}, so with very unequal batches the plain "
            "share of rows can be lower. It holds only if you keep updating."
        )

    def cautions(self, analysis: Analysis) -> Iterator[str]:
        low, high = self.plan.alpha_range
        point = self.curve(analysis, np.array([alpha := min(max(0.1, low), high)])).iloc[0]
        if point["test_coverage"] < point["weighted_coverage"] - 0.03:
            yield (
                f"The batches differ much in size. At α = {alpha:g} the coverage is "
                f"{point['weighted_coverage']:.0%} by batch, which is what tracking holds, but "
                f"{point['test_coverage']:.0%} by row."
            )
        recent = slice(-7, None)
        missed, rows = self.misses[recent, 0, self.place(alpha)].sum(), self.rows[recent].sum()
        if rows >= 50 and missed > (alpha + 0.15) * rows:
            yield (
                f"At α = {alpha:g}, only {1 - missed / rows:.0%} of the last {rows:,.0f} rows were "
                "covered. The thresholds are rising, but have not caught up with a change."
            )
        since = np.flatnonzero(self.ends > (-np.inf if self.refitted is None else self.refitted))
        if len(since) >= 5 and trains(self.plan):
            latest, sizes = since[-7:], self.sizes[:, :, self.place(alpha)]
            first = sizes[0, 1] / self.rows[0]
            if (
                (size := sizes[latest, 0].sum() / self.rows[latest].sum())
                > REFIT_AT_GROWTH * first
                > 0
            ):
                yield (
                    f"The sets have grown to {size / first:.1f} times their first size, at α = "
                    f"{alpha:g}. Fit the model again with the next update (refit): that may "
                    "shrink them, and the long-run bound still holds."
                )

    def watched(self, alpha: float, sets: Any, truth: np.ndarray, groups: Ints) -> list[Watch]:
        missed = sets.scores(truth) > self.cutoffs_at(alpha)[groups]
        return [Watch("coverage", np.ones(len(truth), dtype=bool), missed, np.nan)]


def replayed_batches(setup: Setup) -> tuple[Floats, Ints]:
    times = time_values(setup.frame[setup.plan.time].iloc[setup.positions(Role.TEST)])
    return times, batch_numbers(times, setup.plan.update_every)


def _past(scores: Floats, cutoffs: Floats) -> Ints:
    return len(scores) - np.searchsorted(np.sort(scores), cutoffs, side="right")


def _merged(past: dict[str, Floats]) -> dict[str, Any]:
    """A long past is kept in fewer periods of about equal rows. The first stays as it is."""
    rows = past["rows"]
    if len(rows) <= 2 * MOST_PERIODS:
        return past
    period = np.append(-1, rows.cumsum()[:-1] * MOST_PERIODS // rows.sum())
    first = np.unique(period, return_index=True)[1]
    return {k: (np.maximum if k == "ends" else np.add).reduceat(v, first) for k, v in past.items()}
