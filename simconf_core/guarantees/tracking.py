"""For later rows, the share of misses tends to α in the long run, for any data and every α.

Each α has a threshold that moves after every batch, by the share that was missed less α. This is
quantile tracking (Angelopoulos, Candès and Tibshirani 2023). It uses no probability.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints, members
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import select
from simconf_core.frames.times import (
    batch_numbers,
    interval_text,
    is_dated,
    time_text,
    time_values,
)
from simconf_core.guarantees.alarm import Check, Claim, NewRows, history_of
from simconf_core.guarantees.base import Guarantee, Stored, check_no_gaps
from simconf_core.guarantees.coverage import Coverage
from simconf_core.guarantees.inputs import Sample, Subject
from simconf_core.plan import Plan, trains
from simconf_core.sets import LabelSets
from simconf_core.sets.rounding import ALWAYS_INSIDE, Margin

# A batch weighs as its rows, up to this many.
FULL_BATCH = 24
# The step, as a share of the scores' scale.
STEP_SHARE = 0.05
MOST_PERIODS = 120
SIZED_BATCHES_A_PERIOD = 4
REFIT_AT_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Record:
    """All that the batches so far have changed."""

    # Group × stop: the thresholds, and the sum of the batches' weighted shares of misses.
    now: Floats
    weighted_misses: Floats
    # For each group, the sum of the batches' weights.
    weights: Floats
    highest: float
    # The past in periods: the last time and rows of each, and period × (tracked, frozen) × stop.
    ends: Floats
    rows: Floats
    misses: Floats
    sizes: Floats
    first: float
    last: float
    batches: int = 0

    @classmethod
    def empty(cls, start: Floats, scores: Floats, times: pd.Series) -> "Record":
        past, values = np.empty((0, 2, start.shape[1])), time_values(times)
        return cls(
            now=start,
            weighted_misses=np.zeros_like(start),
            weights=np.zeros(len(start)),
            highest=float(_real(scores).max()),
            ends=np.empty(0),
            rows=np.empty(0),
            misses=past,
            sizes=past,
            first=float(values.min()),
            last=float(values.max()),
        )


@dataclass(frozen=True, eq=False)
class Tracking(Guarantee):
    margin: Margin
    calibration_rows: int
    step: float
    # Sets are cut here where a threshold has fallen below it, so that none is empty.
    floor: float
    # A set of labels keeps the top one, so its threshold would sink without end while the model is
    # right, and take months to come back. Holding it up only adds to the coverage.
    lowest: float
    # Group × stop.
    start: Floats
    dated: bool
    record: Record
    # The time up to which the model has been fitted again, if it has.
    refitted: float | None = None
    # How many updates were taken back. The record leaves them out, so the certificate says so.
    undone: int = 0

    STATES_CONFIDENCE = False

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and plan.time is not None

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        """From the calibrated thresholds, or the largest score, through the test rows."""
        calibrated = Coverage.build(subject, score, calibration, evaluation)
        real, times = _real(calibration.scores), cast(pd.Series, subject.times)
        start = calibrated.thresholds(calibrated.stops)[:-1].clip(real.min(), real.max())
        low, high = np.quantile(real, [0.1, 0.9])
        is_distance = score in ("absolute", "normalized", "dcp")
        if subject.labels:  # Mostly 0 on easy data, where the range of a probability stands in.
            scale = high if high > 0.1 else 1.0
        else:
            spreads = (high if is_distance else 0, high - low, np.ptp(real), abs(high))
            scale = next((own for own in spreads if own > 1e-9 * calibrated.margin.reach), 1.0)
        keeps_top = subject.labels and not subject.plan.allow_empty
        return cls(
            subject,
            evaluation,
            calibrated.margin,
            len(calibration),
            step=STEP_SHARE * float(scale),
            floor=0.0 if is_distance or keeps_top else -np.inf,
            lowest=-STEP_SHARE * scale * FULL_BATCH if keeps_top else -np.inf,
            start=start,
            dated=is_dated(times),
            record=Record.empty(start, calibration.scores, times),
        )._through_test_rows()

    def restarted(self, calibration_scores: Floats) -> Self:
        """As it was before any update."""
        record = Record.empty(self.start, calibration_scores, cast(pd.Series, self.subject.times))
        return replace(self, record=record)._through_test_rows()

    def _through_test_rows(self) -> Self:
        if not self.evaluation.is_test:
            return self
        return self.moved(self.evaluation, self._replayed_batches)

    @property
    def _replayed_batches(self) -> Ints:
        return batch_numbers(cast(Floats, self.evaluation.times), self.plan.update_every)

    @property
    def refitted_until(self) -> float | None:
        return self.refitted

    def place(self, alphas: Floats | float) -> Ints:
        """An α between two stops takes the smaller."""
        return np.searchsorted(self.stops, np.asarray(alphas), side="right") - 1

    def cut(self, thresholds: Floats) -> Floats:
        return self.margin.cut(np.maximum(thresholds, self.floor))

    def thresholds(self, alphas: Floats) -> Floats:
        return np.vstack([self.record.now[:, self.place(alphas)], np.full(len(alphas), np.inf)])

    def cutoffs(self, alphas: Floats) -> Floats:
        return self.cut(self.thresholds(alphas))

    def uncertified(self, alphas: Floats) -> int:
        return 0

    def moved(self, sample: Sample, batches: Ints) -> Self:
        """After these rows, batch by batch. Each is scored against the thresholds before it."""
        record, stops, scores, times = self.record, self.stops, sample.scores, sample.times
        assert times is not None
        now, frozen = record.now.copy(), self.cut(self.start)
        weights, weighted_misses = record.weights.copy(), record.weighted_misses.copy()
        parts = [rows for _, rows in members(batches)]
        periods = np.array_split(np.arange(len(parts)), min(len(parts), MOST_PERIODS))
        misses, sizes = np.zeros((2, len(periods), 2, len(stops)))
        # Sizes are slow to sum, so each period's are estimated from a few of its batches.
        random, (counts, sized_counts) = np.random.default_rng(0), np.zeros((2, len(periods)))
        for period, numbers in enumerate(periods):
            sized = set(random.permutation(numbers)[:SIZED_BATCHES_A_PERIOD])
            for number in numbers:
                rows = parts[number]
                cutoffs = np.hstack([self.cut(now), frozen])
                counts[period] += len(rows)
                if number in sized:
                    sizes[period] += self._total_size(sample.take(rows), cutoffs)
                    sized_counts[period] += len(rows)
                for group, own in members(sample.groups[rows]):
                    missed = _count_above(scores[rows[own]], cutoffs[group]).reshape(2, -1)
                    weight, share = min(len(own), FULL_BATCH), missed[0] / len(own)
                    now[group] = self._stepped(now[group], weight, share - stops)
                    weights[group] += weight
                    weighted_misses[group] += weight * share
                    misses[period] += missed
        added = {
            "ends": [times[parts[numbers[-1]]].max() for numbers in periods],
            "rows": counts,
            "misses": misses,
            "sizes": sizes * (counts / sized_counts)[:, None, None],
        }
        past = {name: np.concatenate([getattr(record, name), new]) for name, new in added.items()}
        record = replace(
            record,
            now=now,
            weights=weights,
            weighted_misses=weighted_misses,
            highest=max(record.highest, float(scores.max())),
            last=float(times.max()),
            batches=record.batches + len(parts),
            **_merged(past),
        )
        return replace(self, record=record)

    def _stepped(self, thresholds: Floats, weight: int | Ints, excess: Floats) -> Floats:
        return np.maximum(thresholds + self.step * weight * excess, self.lowest)

    def _total_size(self, batch: Sample, cutoffs: Floats) -> Floats:
        each: list[np.ndarray]
        if self.groups.per_label:
            pairs = zip(cast(LabelSets, batch.sets).table.T, cutoffs, strict=True)
            each = [len(batch) - _count_above(*own) for own in pairs]
        else:
            parts = members(batch.groups)
            each = [batch.total_size(batch.sets.take(own), cutoffs[group]) for group, own in parts]
        return np.sum(each, axis=0).reshape(2, -1)

    def _replay(self, alphas: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Each batch of test rows, with the cut-offs that were in force for it, group × α."""
        sample, at = self.evaluation, self.place(alphas)
        now, stops = self.start[:, at].copy(), self.stops[at]
        for _, rows in members(self._replayed_batches):
            yield rows, (cutoffs := self.cut(now))
            rows = rows[np.argsort(sample.groups[rows], kind="stable")]
            groups, firsts, sizes = np.unique(
                sample.groups[rows], return_index=True, return_counts=True
            )
            missed = sample.scores[rows, None] > cutoffs[sample.groups[rows]]
            shares = np.add.reduceat(missed, firsts, dtype=int) / sizes[:, None]
            weights = np.minimum(sizes, FULL_BATCH)[:, None]
            now[groups] = self._stepped(now[groups], weights, shares - stops)

    def evaluation_cutoffs(self, alpha: float) -> Floats:
        """Those that were in force when each test row came."""
        groups, per_label = self.evaluation.groups, self.groups.per_label
        found = np.empty((len(groups), len(self.groups) if per_label else 1))
        for rows, cutoffs in self._replay(np.array([alpha])):
            found[rows] = cutoffs[:, 0] if per_label else cutoffs[groups[rows]]
        return found

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        sample, kept = self.evaluation, np.empty((len(rows), len(alphas)), dtype=bool)
        places = np.full(len(sample), -1)
        places[rows] = np.arange(len(rows))
        for batch, cutoffs in self._replay(alphas):
            own = batch[places[batch] >= 0]
            kept[places[own]] = sample.scores[own, None] <= cutoffs[sample.groups[own]]
        return np.ones(kept.shape, dtype=bool), kept

    def gap(self, alphas: Floats | float) -> Floats:
        """How far the weighted share of misses can be above α, whatever the rows were.

        That share is at most α + (now − start) / (step × Σw). A threshold only rises after
        a miss, so it never passes the highest score by more than one full step.
        """
        start, weights = self.start[:, self.place(alphas)].T, self.record.weights
        room = self.record.highest - start + self.step * FULL_BATCH
        return (room / (self.step * np.maximum(weights, 1)))[..., weights > 0].max(axis=-1)

    def times_of(self, rows: pd.DataFrame) -> Floats:
        name = str(self.plan.time)
        column = select(rows, [name], "the time")[name]
        if is_dated(column) != self.dated:
            kind = "dates" if self.dated else "numbers"
            raise InputError(f"{name!r} must hold {kind}, as it did before.")
        return time_values(column)

    def check(self, alpha: float, new: NewRows) -> Check:
        """There is no alarm. Rows that an update has counted are in the record already."""
        record, sample = self.record, new.sample
        missed = (sample.scores > self.cutoffs_at(alpha)[sample.groups])[new.usable]
        fresh = self.times_of(new.rows[new.usable]) > record.last
        count = record.rows.sum() + fresh.sum()
        misses = record.misses[:, 0, self.place(alpha)].sum() + missed[fresh].sum()
        coverage = 1 - misses / (count or np.nan)
        message = (
            f"The coverage so far is {wording.percent(coverage)} of "
            f"{counted(int(count), 'later row')}, for a long-run "
            f"{wording.plain_percent(1 - alpha)}. "
        )
        if fresh.any():
            message += (
                f"That includes {counted(int(fresh.sum()), 'new row')}, with "
                f"{wording.percent(1 - missed[fresh].mean())}. Give them to update next. "
            )
        message += "There is no alarm for later rows, as one batch can fall short."
        history = history_of(Claim("coverage", fresh, missed, 1 - alpha), fresh)
        history = history.assign(evidence=np.nan, rings_at=np.nan)
        return Check(False, float(coverage), message + new.notes, None, (), history)

    def curve(self, alphas: Floats) -> pd.DataFrame:
        record, at = self.record, self.place(alphas)
        rows, seen = record.rows.sum() or np.nan, record.weights > 0
        misses, sizes = (past.sum(axis=0)[:, at] / rows for past in (record.misses, record.sizes))
        weighted = record.weighted_misses[seen][:, at] / record.weights[seen, None]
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

    def facts(self, alpha: float) -> dict[str, Any]:
        record, at, by = self.record, self.place(alpha), self.groups.column
        point = self.curve(np.array([alpha])).iloc[0].drop("alpha")
        weights = np.where(record.weights, record.weights, np.nan)
        states = {
            "group": self.groups.labels.values,
            "weighted_coverage": 1 - record.weighted_misses[:, at] / weights,
            "total_weight": record.weights,
            "start": self.start[:, at],
            "threshold": record.now[:, at],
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
            "later_rows": int(record.rows.sum()),
            "batches": record.batches,
            "undone_batches": self.undone,
            "last_time": time_text(record.last, self.dated),
            "n": self.calibration_rows,
            "groups": groups if by else None,
        }

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        record, at = self.record, self.place(alpha)
        every = interval_text(self.plan.update_every, str(self.plan.time))
        goal = f"In the long run it tends to {wording.plain_percent(1 - alpha)} or more"
        undone = f" This leaves out {counted(self.undone, 'undone update')}." if self.undone else ""
        if not (rows := int(record.rows.sum())):
            return [
                f"No later row has been seen yet. Update {every} to keep the coverage. {goal}, but "
                f"one batch can fall short.{undone}"
            ]
        held = 1 - record.misses[:, 0, at].sum() / rows
        least = wording.floor_percent(max(1 - alpha - float(self.gap(alpha)), 0))
        worst = ""
        if self.groups.column:
            shares = record.weighted_misses[:, at] / np.maximum(record.weights, 1)
            name = quoted([self.groups.names[shares.argmax()]])
            worst = f", and {wording.floor_percent(1 - shares.max())} in {name}, the least covered"
        return [
            f"After {counted(record.batches, 'update')}, the coverage so far is ",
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

    def findings(self, calibration_scores: Floats) -> Iterator[str]:
        return self.margin.cautions(calibration_scores, self.evaluation.truth)

    def cautions(self) -> Iterator[str]:
        record, (low, high) = self.record, self.plan.alpha_range
        alpha = min(max(0.1, low), high)
        point, at = self.curve(np.array([alpha])).iloc[0], self.place(alpha)
        if point["test_coverage"] < point["weighted_coverage"] - 0.03:
            yield (
                f"The batches differ much in size. At α = {alpha:g} the coverage is "
                f"{point['weighted_coverage']:.0%} by batch, which is what tracking holds, but "
                f"{point['test_coverage']:.0%} by row."
            )
        recent = slice(-7, None)
        missed, rows = record.misses[recent, 0, at].sum(), record.rows[recent].sum()
        if rows >= 50 and missed > (alpha + 0.15) * rows:
            yield (
                f"At α = {alpha:g}, only {1 - missed / rows:.0%} of the last {rows:,.0f} rows were "
                "covered. The thresholds are rising, but have not caught up with a change."
            )
        since = np.flatnonzero(record.ends > (-np.inf if self.refitted is None else self.refitted))
        if len(since) >= 5 and trains(self.plan):
            latest, sizes = since[-7:], record.sizes[:, :, at]
            first = sizes[0, 1] / record.rows[0]
            size = sizes[latest, 0].sum() / record.rows[latest].sum()
            if size > REFIT_AT_GROWTH * first > 0:
                yield (
                    f"The sets have grown to {size / first:.1f} times their first size, at α = "
                    f"{alpha:g}. Fit the model again with the next update (refit): that may "
                    "shrink them, and the long-run bound still holds."
                )

    def has_moved(self, fresh: Floats, saved: Floats) -> bool:
        return self.margin.has_risen(fresh, saved)

    def stored(self, with_rows: bool) -> Stored:
        settings = {name: getattr(self, name) for name in _SETTINGS}
        return {"margin": asdict(self.margin), "rule": settings | vars(self.record)}

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        rule = stored["rule"]
        # Ready scores have no sets, and so no sizes.
        check_no_gaps({name: part for name, part in rule.items() if name != "sizes"})
        margin = Margin(**stored["margin"]).checked(scores)
        record = Record(**{field.name: rule[field.name] for field in fields(Record)})
        settings = {name: rule[name] for name in _SETTINGS}
        found = cls(subject, evaluation, margin, len(scores), record=record, **settings)
        table = (len(subject.groups), len(found.stops))
        past = (len(record.rows), 2, len(found.stops))
        arrays = (found.start, record.now, record.weighted_misses, record.weights)
        shapes = [own.shape for own in (*arrays, record.ends, record.misses, record.sizes)]
        fits = shapes == [table, table, table, table[:1], past[:1], past, past]
        if not (fits and np.isfinite(record.now).all() and found.step > 0):
            raise ValueError("its tracked thresholds do not fit together")
        return found


_SETTINGS = ("step", "floor", "lowest", "start", "dated", "refitted", "undone")


def as_tracking(guarantee: Guarantee) -> Tracking:
    """For an update, which no other guarantee takes."""
    if not isinstance(guarantee, Tracking):
        raise InputError(
            "Only an analysis of later rows can be updated, and this plan has no time. Analyse "
            "again with time set to the column of dates, or use check to test this certificate."
        )
    return guarantee


def _real(scores: Floats) -> Floats:
    real = scores[scores > ALWAYS_INSIDE / 2]
    return real if len(real) else np.zeros(1)


def _count_above(scores: Floats, cutoffs: Floats) -> Ints:
    return len(scores) - np.searchsorted(np.sort(scores), cutoffs, side="right")


def _merged(past: dict[str, Floats]) -> dict[str, Any]:
    """A long past is kept in fewer periods of about equal rows. The first stays as it is."""
    rows = past["rows"]
    if len(rows) <= 2 * MOST_PERIODS:
        return past
    period = np.append(-1, rows.cumsum()[:-1] * MOST_PERIODS // rows.sum())
    first = np.unique(period, return_index=True)[1]
    return {
        name: (np.maximum if name == "ends" else np.add).reduceat(values, first)
        for name, values in past.items()
    }
