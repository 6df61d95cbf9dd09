"""What is promised of later rows, each of which is predicted with the latest thresholds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.times import interval_text, time_text
from simconf_core.guarantees.alarm import Check, history_of
from simconf_core.guarantees.base import Guarantee
from simconf_core.guarantees.new_rows import Claim, Draws, NewRows
from simconf_core.guarantees.tracking.cautions import record_cautions
from simconf_core.guarantees.tracking.rule import FULL_BATCH
from simconf_core.guarantees.tracking.tracker import Tracker
from simconf_core.plan import Plan, is_forecast, trains

_OF_ONE_TRACK = ("total_weight", "start", "tracked", "threshold", "cutoff", "scale")
_DELIVERED = {
    "both": "the coverage so far is",
    "upper": "the true value has so far been at most its limit for",
    "lower": "the true value has so far been at least its limit for",
}


@dataclass(frozen=True, eq=False)
class Tracking(Tracker):
    NOUN = "later row"

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and plan.time is not None and not is_forecast(plan)

    def gaps(self, alphas: Floats) -> Floats:
        """Track × α: how far the weighted share of misses can be above α, whatever the rows were.

        That share is at most α + (now − start) / (step × Σw). It is NaN for a track without rows.
        """
        record, start = self.record, self.start.thresholds[:, self.place(alphas)]
        room = self.rule.ceiling(start, record.highest, record.heaviest, record.delays) - start
        return room / (self.rule.step * np.where(record.weights, record.weights, np.nan))[:, None]

    def stated(self, coverage: Any) -> Any:
        """No coverage is stated for sets that could not have been issued."""
        return coverage * np.nan if self.ignored_origin else coverage

    def weighted_coverage(self, alphas: Floats) -> Floats:
        """Track × α."""
        weights = np.where(self.record.weights, self.record.weights, np.nan)[:, None]
        return self.stated(1 - self.record.weighted_misses[:, self.place(alphas)] / weights)

    def long_run_lower(self, alphas: Floats) -> Floats:
        """Track × α."""
        return self.stated((1 - alphas - self.gaps(alphas)).clip(0))

    def curve(self, alphas: Floats) -> pd.DataFrame:
        record, at = self.record, self.place(alphas)
        rows = record.rows.sum() or np.nan
        misses, sizes = (past.sum(axis=0)[:, at] / rows for past in (record.misses, record.sizes))
        return pd.DataFrame(
            {
                "alpha": alphas,
                "threshold": self.thresholds(alphas)[:-1].max(axis=0),
                "coverage_lower": np.nan,
                "coverage_upper": np.nan,
                "mean_size": sizes[0],
                "test_coverage": self.stated(1 - misses[0]),
                "weighted_coverage": np.fmin.reduce(self.weighted_coverage(alphas)),
                "long_run_lower": np.fmin.reduce(self.long_run_lower(alphas)),
                "frozen_size": sizes[1],
                "frozen_coverage": self.stated(1 - misses[1]),
            }
        )

    def track_facts(self, alpha: float) -> list[dict[str, Any]]:
        now, at, scales = self.kept[-1], self.place(alpha), self.track_scales
        horizons = len(self.calendar.horizons)
        facts = {
            "group": [group for group in self.groups.labels.values for _ in range(horizons)],
            "weighted_coverage": self.weighted_coverage(np.array([alpha]))[:, 0],
            "total_weight": self.record.weights,
            "start": self.start.thresholds[:, at] * scales,
            "tracked": now.thresholds[:, at] * scales,
            "threshold": self.rule.nested(now)[:, at] * scales,
            "cutoff": self.rule.cutoffs(now)[:, at] * scales,
            "scale": scales,
            "step": self.rule.step * scales,
        }
        return [dict(zip(facts, own, strict=True)) for own in zip(*facts.values(), strict=True)]

    def facts(self, alpha: float) -> dict[str, Any]:
        record, tracks = self.record, self.track_facts(alpha)
        point = self.curve(np.array([alpha])).iloc[0].drop("alpha")
        is_one = len(tracks) == 1 and not self.groups.column
        return {
            "delta": None,
            "confidence": None,
            "coverage_so_far": point["test_coverage"],
            **point,
            **{name: tracks[0][name] if is_one else None for name in _OF_ONE_TRACK},
            "step": tracks[0]["step"] if is_one else self.rule.step,
            "later_rows": int(record.rows.sum()),
            "batches": record.batches,
            "undone_batches": self.undone,
            "last_time": time_text(self.last, self.dated),
            "n": self.calibration_rows,
            "groups": tracks if self.groups.column else None,
        }

    def headline(self, alpha: float) -> list[str]:
        """What was delivered, in parts. The second is the figure."""
        record, at = self.record, self.place(alpha)
        if self.ignored_origin:
            return [
                f"No coverage is stated: {quoted([self.ignored_origin])} shows that these "
                "forecasts were made before earlier truths were known, and the plan ignores it."
            ]
        if not (rows := int(record.rows.sum())):
            every = interval_text(self.plan.update_every, str(self.plan.time))
            return [f"No {self.NOUN} has been judged yet. Update {every} to keep the coverage."]
        held = 1 - record.misses[:, 0, at].sum() / rows
        how = "With updates on schedule"
        if record.replayed_rows == rows:
            how = "In a replay of your table"
        elif record.named_rows == rows - record.replayed_rows:
            how = "As the sets were issued"
        worst = ""
        if self.groups.column:
            shares = (record.weighted_misses[:, at] / np.maximum(record.weights, 1)).reshape(
                len(self.groups), -1
            )
            name = quoted([self.groups.names[shares.max(axis=1).argmax()]])
            where = ", at its worst horizon" if shares.shape[1] > 1 else ""
            least = wording.floor_percent(1 - shares.max())
            worst = f" It is {least} in {name}, the least covered group{where}."
        return [
            f"{how}, {_DELIVERED[self.plan.side]} ",
            wording.floor_percent(held, wording.percent_decimals(self.plan.alpha_range)),
            f" of {counted(rows, self.NOUN)}, for a target of "
            f"{wording.plain_percent(1 - alpha)}.{worst}",
        ]

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        *opening, last = self.headline(alpha)
        if not self.ignored_origin:
            last += (
                f" In the long run it tends to {wording.plain_percent(1 - alpha)} or more. One "
                "batch can fall short."
            )
        undone = f" This leaves out {counted(self.undone, 'undone update')}." if self.undone else ""
        return [*opening, last + undone]

    def scope(self) -> str:
        return (
            "Nothing can be certified for the next batch, as later rows may differ in any way. "
            "Instead each α has a threshold that moves after every update, and that holds the "
            "long-run share of misses near α, for any data and every α at once. In that share a "
            f"batch weighs as its rows, up to {FULL_BATCH}, so with very unequal batches the plain "
            "share of rows can be lower. It holds only if you keep updating."
        )

    def findings(self, calibration_scores: Floats) -> Iterator[str]:
        return self.margin.cautions(calibration_scores, self.evaluation.truth)

    def cautions(self) -> Iterator[str]:
        low, high = self.plan.alpha_range
        alpha = min(max(0.1, low), high)
        point, at = self.curve(np.array([alpha])).iloc[0], int(self.place(alpha))
        since = (-np.inf if self.refitted is None else self.refitted) if trains(self.plan) else None
        return record_cautions(self.record, point, at, since)

    def check(self, alpha: float, new: NewRows) -> Check:
        """There is no alarm. Rows that an update has counted are in the record already."""
        record, sample = self.record, new.sample.take(np.flatnonzero(new.usable))
        tracking = self.with_series_of(sample.stamps.rows)
        rows = tracking.rows_of(sample)
        missed = tracking.misses_of(rows, alpha)
        fresh = ~self.has_had(sample.stamps.rows) & tracking.can_judge(rows)
        count = record.rows.sum() + fresh.sum()
        misses = record.misses[:, 0, self.place(alpha)].sum() + missed[fresh].sum()
        coverage = self.stated(1 - misses / (count or np.nan))
        message = (
            f"The coverage so far is {wording.percent(coverage)} of "
            f"{counted(int(count), self.NOUN)}, for a long-run {wording.plain_percent(1 - alpha)}. "
        )
        if fresh.any():
            message += (
                f"That counts {counted(int(fresh.sum()), 'new row')}, with "
                f"{wording.percent(1 - missed[fresh].mean())}. The sets follow them only once you "
                "update. "
            )
        if self.ignored_origin:
            message, fresh = f"{self.headline(alpha)[0]} ", np.zeros_like(fresh)
        message += "There is no alarm for later rows, as one batch can fall short."
        every = Draws(fresh, np.ones(len(fresh)), fresh)
        history = history_of(Claim("coverage", fresh, missed, 1 - alpha), every)
        history = history.assign(evidence=np.nan, rings_at=np.nan)
        return Check(False, float(coverage), message + new.notes, None, (), history)


def as_tracking(guarantee: Guarantee) -> Tracking:
    """For an update, which no other guarantee takes."""
    if not isinstance(guarantee, Tracking):
        raise InputError(
            "Only an analysis of later rows can be updated, and this plan has no time. Analyse "
            "again with time set to the column of dates, or use check to test this certificate."
        )
    return guarantee
