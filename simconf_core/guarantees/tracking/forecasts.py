"""The guarantee for forecasts: for each horizon, over all series, with truths that come late."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import folded, numbers, select
from simconf_core.frames.horizons import Calendar, Timing
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.frames.times import time_text
from simconf_core.guarantees.inputs import Sample, Subject
from simconf_core.guarantees.tracking.later_rows import Tracking
from simconf_core.guarantees.tracking.rows import NO_STATE, Rows
from simconf_core.guarantees.tracking.rule import Issued, in_force, numbers_by_name, scheduled
from simconf_core.guarantees.tracking.tracker import placed
from simconf_core.plan import Plan, is_forecast
from simconf_core.sets.base import Columns, RowSets
from simconf_core.tasks import Task

STATE_COLUMN = "simconf_state"
MOST_SERIES = 100_000
WORST_SERIES = 10
FEWEST_FORECASTS = 20


@dataclass(frozen=True, eq=False)
class Forecasts(Tracking):
    NOUN = "forecast"
    CUTS_BY_GROUP = False

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and is_forecast(plan)

    @classmethod
    def scores(cls, task: Task) -> tuple[str, ...]:
        """A level of a distribution is in no unit, so it cannot be given a series' scale."""
        return tuple(score for score in task.scores if score != "dcp")

    @classmethod
    def steady_columns(cls, task: Task) -> tuple[str, ...]:
        return (*task.steady_columns, STATE_COLUMN)

    # From a table's rows to the rule's.

    @classmethod
    def _joined(cls, subject: Subject, series: Labels, frame: pd.DataFrame) -> Labels:
        if (column := _series_column(subject.plan, frame)) is None:
            return series
        found = find_labels(column.drop_duplicates(), keep_empty=True)[0].values
        new = [name for name in found if not 0 <= series.code(name) < len(series)]
        if len(series) + len(new) > MOST_SERIES:
            raise InputError(
                f"{column.name!r} has {len(series) + len(new):,} different values, past the limit "
                f"of {MOST_SERIES:,} series. Analyse them in parts, or choose another column."
            )
        return Labels((*series.values, *new)) if new else series

    @classmethod
    def _rows_of(cls, subject: Subject, calendar: Calendar, series: Labels, sample: Sample) -> Rows:
        rows = super()._rows_of(subject, calendar, series, sample)
        return _with_series(rows, subject.plan, series, sample.stamps.rows)

    def rows_of(self, sample: Sample, as_issued: bool = True) -> Rows:
        rows = super().rows_of(sample)
        return replace(rows, states=self._named_states(sample.stamps.rows)) if as_issued else rows

    def _named_states(self, frame: pd.DataFrame) -> Ints:
        return numbers_by_name(self.kept, _state_names(frame))

    def _keys(self, frame: pd.DataFrame) -> np.ndarray:
        """What tells one forecast from another. Its value may have been rounded otherwise."""
        parts: list[Floats | Ints] = [self.calendar.times(frame), self.calendar.leads(frame)]
        if (column := _series_column(self.plan, frame)) is not None:
            parts.append(self.series.codes(column))
        # A group that rests on the prediction could change with a refit, and a class is the truth.
        if self.groups.table_column and not self.groups.per_label:
            parts.append(self.groups.codes(frame))
        table = pd.DataFrame(dict(enumerate(parts)))
        return pd.util.hash_pandas_object(table, index=False).to_numpy()

    def has_had(self, frame: pd.DataFrame) -> Bools:
        return self.seen.has(self._keys(frame), self.calendar.times(frame))

    def having_had(self, frame: pd.DataFrame) -> Self:
        found, times = self.with_series_of(frame), self.calendar.times(frame)
        seen = self.seen.with_rows(found._keys(frame), times)
        return replace(found, seen=seen, calendar=self.calendar.with_times(times))

    def _repeats(self, frame: pd.DataFrame) -> Iterator[str]:
        # Without a series, many rows may well share their times.
        if self.plan.series and (count := int(pd.Index(self._keys(frame)).duplicated().sum())):
            yield (
                f"{counted(count, 'row')} have the series, origin and time of another, and each "
                "counts as a forecast. Remove any copies. If another column tells them apart, "
                f"join it into {self.plan.series!r}."
            )

    def findings(self, calibration_scores: Floats) -> Iterator[str]:
        yield from super().findings(calibration_scores)
        yield from self._repeats(self.subject.stamps.rows)

    def cautions(self) -> Iterator[str]:
        yield from super().cautions()
        rows = self.calibration_rows + int(self.record.rows.sum())
        if (each := rows // len(self.calendar.horizons)) < FEWEST_FORECASTS:
            sets = "intervals" if self.plan.side == "both" else "limits"
            yield (
                f"The {sets} rest on only {counted(each, 'forecast')} for each horizon, so the "
                "next ones may miss far more often than α. A backtest with more origins would help."
            )

    def columns_read_back(self, frame: pd.DataFrame) -> list[str]:
        return list(filter(None, [state_column(frame)]))

    @property
    def models(self) -> set[int]:
        return {own.model for own in self.kept}

    def unjudged(self, rows: Rows) -> Iterator[tuple[Bools, str]]:
        is_far = rows.horizons == len(self.calendar.horizons)
        yield is_far, f"look further ahead than the {self._furthest} that the table had"
        first = time_text(self.kept[0].until, self.dated)
        yield (
            (in_force(self.kept, rows) < 0) & ~is_far,
            f"were forecast before the truths up to {first} were known, as no thresholds from "
            "before then are kept to judge them by",
        )

    def batch_cautions(self, frame: pd.DataFrame, rows: Rows) -> Iterator[str]:
        yield from super().batch_cautions(frame, rows)
        yield from self._repeats(frame)
        if lost := np.count_nonzero(np.isfinite(_state_names(frame)) & (rows.states == NO_STATE)):
            yield (
                f"In {counted(int(lost), 'row')}, {STATE_COLUMN!r} names a state that this "
                "analysis does not have, as after an undo or another choice. They are judged by "
                "the sets that updates on schedule would have given."
            )

    @property
    def _furthest(self) -> str:
        return counted(self.calendar.horizons[-1], "step")

    # Where rows are cut.

    @property
    def track_scales(self) -> Floats:
        """A forecast's score is divided by its own scale."""
        return np.ones(len(self.start.steps))

    def _timing(self, frame: pd.DataFrame) -> Timing:
        if self.calendar.looks_ahead:
            return self.calendar.timing(frame, strict=False, have_passed=False)
        now = np.full(len(frame), np.inf)
        return Timing(now, now, np.zeros(len(frame), dtype=int))

    def _places(self, timing: Timing) -> Ints:
        """Among the kept states. Rows from before all of them get the present one."""
        at = scheduled(self.kept, timing.known)
        return np.where(at < 0, len(self.kept) - 1, at)

    def issue(self, frame: pd.DataFrame, sets: RowSets) -> Iterator[Issued]:
        """New rows under the states of their origins. Those left out get the full set."""
        timing, horizons = self._timing(frame), len(self.calendar.horizons)
        groups = np.zeros(len(frame), dtype=int)
        groups = groups if self.groups.per_label else self.groups.codes(frame, sets)
        rows = _with_series(placed(timing, horizons, groups, sets), self.plan, self.series, frame)
        rows = replace(rows, states=self.kept[0].number + self._places(timing))
        own = np.flatnonzero((timing.horizons < horizons) & self.groups.known(groups))
        return self.rule.issue(self.kept, rows.take(own), own)

    def row_cutoffs(self, rows: pd.DataFrame, sets: RowSets, alphas: Floats) -> Floats:
        labels = len(self.groups) if self.groups.per_label else 1
        found = np.full((len(rows), len(alphas), labels), np.inf)
        for issued in self.issue(rows, sets):
            found[issued.positions] = self.issued_cutoffs_by_alpha(issued, alphas)
        return found

    def row_scales(self, rows: pd.DataFrame, sets: RowSets) -> Floats:
        found = np.full(len(rows), np.nan)
        for issued in self.issue(rows, sets):
            found[issued.positions] = issued.scales
        return found

    def row_columns(self, rows: pd.DataFrame) -> Columns:
        places, at = np.unique(self._places(self._timing(rows)), return_inverse=True)
        return {STATE_COLUMN: np.array([self.kept[own].name for own in places], dtype=np.int64)[at]}

    def row_models(self, rows: pd.DataFrame, as_issued: bool) -> Ints | None:
        models = np.array([own.model for own in self.kept])
        if (models == models[-1]).all():
            return None
        if not as_issued:
            return models[self._places(self._timing(rows))]
        places, named = (
            self._places(self.calendar.timing(rows, strict=False)),
            self._named_states(rows),
        )
        return models[np.where(named == NO_STATE, places, named - self.kept[0].number)]

    def row_cautions(self, rows: pd.DataFrame) -> Iterator[str]:
        timing, plan = self._timing(rows), self.plan
        unclear = np.isnan(timing.known)
        far = (timing.horizons == len(self.calendar.horizons)) & ~unclear
        if unclear.any():
            yield (
                f"{counted(int(unclear.sum()), 'row')} got the full set, as their {plan.time!r} or "
                f"{plan.origin or plan.horizon!r} is empty, cannot be read, or puts the time "
                "before the origin."
            )
        if far.any():
            yield (
                f"{counted(int(far.sum()), 'row')} got the full set, as they look further ahead "
                f"than the {self._furthest} that the table had."
            )
        if early := int(np.count_nonzero((timing.known < self.kept[0].until) & ~far)):
            yield (
                f"The origin of {counted(early, 'row')} is before "
                f"{time_text(self.kept[0].until, self.dated)}, and no thresholds of that time are "
                "kept. They got today's, which rest on truths that came after their origin."
            )
        if (column := _series_column(plan, rows)) is not None and self.rule.scaling:
            codes = self.series.codes(column)
            if len(new := column[(codes < 0) | (codes == len(self.series))].unique()):
                yield (
                    f"In {quoted([plan.series])}, {len(new):,} series had no truth so far: "
                    f"{quoted(new.tolist())}. They start as wide as others at their level."
                )

    # What is said.

    def by_horizon(self, alphas: Floats) -> dict[str, Floats]:
        """Each is horizon × α. With groups, the weighted figures are those of the worst."""
        record, at = self.record, self.place(alphas)
        rows, sized = (
            np.where(own, own, np.nan)[:, None]
            for own in (record.horizon_rows, record.horizon_sized)
        )

        def least(of_tracks: Floats) -> Floats:
            return np.fmin.reduce(of_tracks.reshape(len(self.groups), -1, len(alphas)))

        return {
            "coverage": self.stated(1 - record.horizon_misses[:, at] / rows),
            "mean_size": record.horizon_sizes[:, at] / sized,
            "weighted_coverage": least(self.weighted_coverage(alphas)),
            "long_run_lower": least(self.long_run_lower(alphas)),
        }

    def by_series(self, alphas: Floats) -> tuple[Ints, Floats]:
        """Each series' judged rows, and series × α, its coverage."""
        counts = self.record.first_misses
        rows, missed = counts.sum(axis=1), counts.cumsum(axis=1)[:, self.place(alphas)]
        return rows, self.stated(1 - missed / np.where(rows, rows, np.nan)[:, None])

    def track_facts(self, alpha: float) -> list[dict[str, Any]]:
        horizons = self.calendar.horizons * len(self.groups)
        return [
            {"horizon": horizon, **own}
            for horizon, own in zip(horizons, super().track_facts(alpha), strict=True)
        ]

    def facts(self, alpha: float) -> dict[str, Any]:
        alphas, scaling = np.array([alpha]), self.rule.scaling
        figures, tracks = self.by_horizon(alphas), self.track_facts(alpha)
        horizons = [
            (tracks[at] if not self.groups.column else {})
            | {"horizon": horizon, "rows": int(self.record.horizon_rows[at])}
            | {name: values[at, 0] for name, values in figures.items()}
            for at, horizon in enumerate(self.calendar.horizons)
        ]
        rows, coverage = self.by_series(alphas)
        worst = [
            {"series": self.series.values[at], "rows": rows[at], "coverage": coverage[at, 0]}
            for at in np.argsort(coverage[:, 0], kind="stable")[:WORST_SERIES]
            if not np.isnan(coverage[at, 0])
        ]
        return super().facts(alpha) | {
            "horizons": horizons,
            "worst_series": worst if self.plan.series else None,
            "rows_with_their_state": self.record.named_rows,
            "state": self.kept[-1].name,
            "scaling": scaling and {"power": scaling.power, "half_life": scaling.half_life},
        }

    def scope(self) -> str:
        each = self.plan.series is None or self.plan.series == self.plan.by
        return (
            f"{super().scope()} Each forecast is judged by the set in force at its origin. "
            "The promise is for each horizon" + ("." if each else ", and not for a single series.")
        )


def _series_column(plan: Plan, frame: pd.DataFrame) -> pd.Series | None:
    return select(frame, [plan.series], "the series")[plan.series] if plan.series else None


def _with_series(rows: Rows, plan: Plan, series: Labels, frame: pd.DataFrame) -> Rows:
    if (column := _series_column(plan, frame)) is None:
        return rows
    codes = series.codes(column)
    return replace(rows, series=np.where(codes < 0, len(series), codes))


def state_column(frame: pd.DataFrame) -> str | None:
    """Exporting an exported file again gives the newer column a longer name."""
    named = [name for name in frame if folded(name).replace("simconf_", "") == "state"]
    return max((name for name in named if folded(name) != "state"), key=len, default=None)


def _state_names(frame: pd.DataFrame) -> Floats:
    name = state_column(frame)
    return numbers(frame[name], words_as_empty=True) if name else np.full(len(frame), np.nan)
