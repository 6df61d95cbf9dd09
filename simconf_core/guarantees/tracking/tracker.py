"""Thresholds that follow later rows: how they start, move, cut rows, and are stored."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.alphas import alpha_stops
from simconf_core.errors import InputError, counted
from simconf_core.frames.horizons import Calendar, Timing
from simconf_core.frames.labels import Labels
from simconf_core.frames.times import batch_numbers
from simconf_core.guarantees.base import Guarantee, Stored
from simconf_core.guarantees.inputs import Sample, Subject
from simconf_core.guarantees.tracking import storing
from simconf_core.guarantees.tracking.record import Record, Tally
from simconf_core.guarantees.tracking.rows import NO_STATE, Rows
from simconf_core.guarantees.tracking.rule import Issued, Rule, Snapshot
from simconf_core.guarantees.tracking.seen import Seen
from simconf_core.guarantees.tracking.start import set_off
from simconf_core.sets import Intervals
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import Margin

MOST_TRACKS = 12_000
MOST_REPLAYED_CELLS = 5_000_000


@dataclass(frozen=True, eq=False)
class Tracker(Guarantee):
    # For scores that are not scaled.
    margin: Margin
    calibration_rows: int
    calendar: Calendar
    rule: Rule
    start: Snapshot
    # The recent states, with the present one last.
    kept: tuple[Snapshot, ...]
    record: Record
    # The plan's series, in the order in which they were first seen.
    series: Labels
    # A column that shows that truths came late, though the plan does not name it.
    ignored_origin: str | None
    # The time up to which the model has been fitted again, if it has.
    refitted: float | None = None
    # How many updates were taken back. The record leaves them out, so the certificate says so.
    undone: int = 0
    # Empty where rows must come in time order.
    seen: Seen = field(default_factory=Seen)

    STATES_CONFIDENCE = False

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        """It starts from the calibration rows, and then follows the test rows."""
        plan, table = subject.plan, subject.stamps.rows
        calendar = Calendar.of(table, str(plan.time), plan.origin, plan.horizon)
        if (tracks := len(subject.groups) * len(calendar.horizons)) > MOST_TRACKS:
            raise InputError(
                f"{len(subject.groups):,} groups at {len(calendar.horizons):,} horizons are past "
                f"the limit of {MOST_TRACKS:,} pairs. Use series in place of by."
            )
        series = cls._joined(subject, Labels(()), calibration.stamps.rows)
        rows = cls._rows_of(subject, calendar, series, calibration)
        margin = subject.task.margin(
            calibration.sets, calibration.scores, subject.derives_probabilities
        )
        stops, count = alpha_stops(plan.alpha_range), len(series) or len(subject.groups)
        batches = batch_numbers(rows.times, plan.update_every)
        rule, start = set_off(subject, score, margin, calendar, stops, rows, batches, count)
        first = float(np.nanmin(calendar.times(table, strict=False)))
        record = Record.empty(tracks, len(calendar.horizons), len(stops), first)
        parts = (calendar, rule, start, (start,), record, series, subject.ignored_origin())
        found = cls(subject, evaluation, margin, len(calibration), *parts)
        return found._through_test_rows().having_had(table)

    def restarted(self) -> Self:
        """As it was before any update."""
        shape = len(self.start.steps), len(self.calendar.horizons), len(self.stops)
        record = Record.empty(*shape, self.record.first)
        found = replace(self, kept=(self.start,), record=record, seen=Seen())
        return found._through_test_rows().having_had(self.subject.stamps.rows)

    def _through_test_rows(self) -> Self:
        if not self.evaluation.is_test:
            return self
        found = self.with_series_of(self.evaluation.stamps.rows)
        rows = found.rows_of(self.evaluation, as_issued=False)
        found = found.moved(
            self.evaluation, rows, batch_numbers(rows.times, self.plan.update_every)
        )
        return replace(found, record=replace(found.record, replayed_rows=len(rows)))

    # From a table's rows to the rule's.

    @classmethod
    def _joined(cls, subject: Subject, series: Labels, frame: pd.DataFrame) -> Labels:
        return series

    def with_series_of(self, frame: pd.DataFrame) -> Self:
        return replace(self, series=self._joined(self.subject, self.series, frame))

    @classmethod
    def _rows_of(cls, subject: Subject, calendar: Calendar, series: Labels, sample: Sample) -> Rows:
        timing, sets = calendar.timing(sample.stamps.rows), sample.sets
        rows = placed(timing, len(calendar.horizons), sample.groups, sets)
        if isinstance(sets, Intervals):
            rows = replace(rows, errors=np.abs(sample.truth - sets.centre) / sets.spread)
        return replace(rows, scores=sample.scores)

    def rows_of(self, sample: Sample, as_issued: bool = True) -> Rows:
        return self._rows_of(self.subject, self.calendar, self.series, sample)

    def has_had(self, frame: pd.DataFrame) -> Bools:
        """The rows that have been counted, or that lie too far back to tell."""
        return self.calendar.times(frame) <= self.last

    def having_had(self, frame: pd.DataFrame) -> Self:
        return self

    def columns_read_back(self, frame: pd.DataFrame) -> list[str]:
        """Those of an export that an update reads, as far as these rows have them."""
        return []

    def unjudged(self, rows: Rows) -> Iterator[tuple[Bools, str]]:
        """Rows that had no set to be judged by, with the reason."""
        yield from ()

    def can_judge(self, rows: Rows) -> Bools:
        found = np.ones(len(rows), dtype=bool)
        for left_out, _ in self.unjudged(rows):
            found &= ~left_out
        return found

    def batch_cautions(self, frame: pd.DataFrame, rows: Rows) -> Iterator[str]:
        ahead = np.maximum(rows.known if self.calendar.looks_ahead else rows.times, self.last)
        late = ahead[(ahead > self.last) & (rows.states == NO_STATE)]
        spanned = len(np.unique(batch_numbers(late, self.plan.update_every))) if len(late) else 0
        if spanned > 2:
            yield (
                f"These rows span {spanned:,} of the updates that you planned. They were all given "
                "the same thresholds, so they count as one update."
            )

    # Moving on.

    @property
    def last(self) -> float:
        """The latest time whose truth is known."""
        return self.kept[-1].until

    @property
    def dated(self) -> bool:
        return self.calendar.dated

    @property
    def states_coverage(self) -> bool:
        return not self.ignored_origin

    @property
    def refitted_until(self) -> float | None:
        return self.refitted

    def moved(self, sample: Sample, rows: Rows, batches: Ints) -> Self:
        """After these rows, batch by batch. Each is judged by the set that it was issued with."""
        kept = list(self.kept)
        tally = Tally(self.rule, self.start, sample, self.groups.per_label, len(self.series))
        steps = self.rule.follow(kept, rows, batches)
        record = tally.added(self.record, steps, len(np.unique(batches)))
        return replace(self, kept=tuple(kept), record=record)

    def updated(self, sample: Sample, usable: Bools) -> tuple[Self, list[str]]:
        """After one batch, with cautions."""
        found = self.with_series_of(sample.stamps.rows)
        rows = found.rows_of(sample)
        cautions = list(found.batch_cautions(sample.stamps.rows, rows))
        for left_out, reason in found.unjudged(rows):
            if count := int(np.count_nonzero(left_out & usable)):
                cautions.append(f"Left out {counted(count, 'row')} that {reason}.")
            usable = usable & ~left_out
        if len(own := np.flatnonzero(usable)):
            found = found.moved(sample.take(own), rows.take(own), np.zeros_like(own))
        else:
            same = replace(self.kept[-1], number=self.kept[-1].number + 1)
            record = replace(self.record, batches=self.record.batches + 1)
            found = replace(found, kept=(*self.kept, same), record=record)
        # Rows that could not be used have been had all the same.
        now = replace(found.kept[-1], until=max(self.last, float(rows.times.max())))
        found = found.having_had(sample.stamps.rows)
        return replace(found, kept=(*found.kept[:-1], now)), cautions

    def after_undo(self, undone: int) -> Self:
        """An older file is nested from its next update, also if it has gone back before that."""
        nested_from = min(self.rule.nested_from, self.kept[-1].number + 1)
        return replace(self, rule=replace(self.rule, nested_from=nested_from), undone=undone)

    # Models go by the number of the update that fitted them.

    @property
    def model(self) -> int:
        return self.kept[-1].model

    @property
    def models(self) -> set[int]:
        """Those that rows may still be judged by."""
        return {self.model}

    @property
    def oldest_model_waited_on(self) -> int:
        return self.kept[max(self.rule.oldest_waited_on(self.kept), 0)].model

    def since_model(self, oldest: int) -> Self:
        return replace(self, kept=tuple(own for own in self.kept if own.model >= oldest))

    def with_new_model(self, update: int) -> Self:
        kept = (*self.kept[:-1], replace(self.kept[-1], model=update))
        return replace(self, kept=kept, refitted=self.last)

    # Where rows are cut.

    def place(self, alphas: Floats | float) -> Ints:
        """An α between two stops takes the smaller."""
        return np.searchsorted(self.stops, np.asarray(alphas), side="right") - 1

    @property
    def track_scales(self) -> Floats:
        """What turns a track's thresholds into the units of `Analysis.scores`."""
        now = self.kept[-1]
        return now.running.scales if self.rule.scaling else np.ones(len(now.steps))

    def _by_group(self, of_tracks: Floats, alphas: Floats) -> Floats:
        own = of_tracks[:, self.place(alphas)] * self.track_scales[:, None]
        largest = own.reshape(len(self.groups), -1, len(alphas)).max(axis=1)
        return np.vstack([largest, np.full(len(alphas), np.inf)])

    def thresholds(self, alphas: Floats) -> Floats:
        return self._by_group(self.rule.nested(self.kept[-1]), alphas)

    def cutoffs(self, alphas: Floats) -> Floats:
        return self._by_group(self.rule.cutoffs(self.kept[-1]), alphas)

    def uncertified(self, alphas: Floats) -> int:
        return 0

    def issued_cutoffs(self, issued: Issued, alpha: float) -> Floats:
        """One for each row, or for each row and label."""
        return self.issued_cutoffs_by_alpha(issued, np.array([alpha]))[:, 0]

    def issued_cutoffs_by_alpha(self, issued: Issued, alphas: Floats) -> Floats:
        """Row × α × (1 or label)."""
        rows, stops = issued.rows, self.place(alphas)
        if self.groups.per_label:
            cutoffs = self.rule.cutoffs(issued.snapshot)[:, stops]
            by_label = cutoffs.reshape(len(self.groups), -1, len(alphas))
            return np.moveaxis(by_label, 0, -1)[rows.horizons]
        tracks, at = np.unique(rows.tracks, return_inverse=True)
        cutoffs = self.rule.cutoffs(issued.snapshot, tracks)[:, stops]
        return (cutoffs[at] * issued.scales[:, None])[:, :, None]

    def replay(self) -> Iterator[Issued]:
        """The test rows, with the states that were in force for them."""
        rows = self.rows_of(self.evaluation, as_issued=False)
        if not self.evaluation.is_test:
            own = np.argsort(rows.tracks, kind="stable")
            yield from self.rule.issue([self.start], rows.take(own), own)
            return
        batches = batch_numbers(rows.times, self.plan.update_every)
        for step in self.rule.follow([self.start], rows, batches):
            yield from step.issued

    def replay_of(self, positions: Ints) -> Iterator[Issued]:
        """As `replay`, for at least these test rows."""
        if (states := self._replayed_states) is None:
            yield from self.replay()
        else:
            rows = self.rows_of(self.evaluation.take(positions), as_issued=False)
            yield from self.rule.issue(states, rows, positions)

    @cached_property
    def _replayed_states(self) -> list[Snapshot] | None:
        """A replay takes long, so its states are kept for the next, unless they are too many."""
        found: dict[int, Snapshot] = {}
        for issued in self.replay():
            found[issued.snapshot.number] = issued.snapshot
            if len(found) * self.start.thresholds.size > MOST_REPLAYED_CELLS:
                return None
        return [found[number] for number in sorted(found)]

    def evaluation_cutoffs(self, alpha: float) -> Floats:
        found = np.empty((len(self.evaluation), len(self.groups) if self.groups.per_label else 1))
        for issued in self.replay():
            found[issued.positions] = self.issued_cutoffs(issued, alpha)
        return found

    @cached_property
    def _misses(self) -> np.ndarray:
        """Test row × stop, packed as bits."""
        found = np.empty((len(self.evaluation), -(-len(self.stops) // 8)), dtype=np.uint8)
        for issued in self.replay():
            for part, missed in self.rule.missed(issued):
                found[issued.positions[part]] = np.packbits(missed, axis=1)
        return found

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        byte, bit = np.divmod(self.place(alphas), 8)
        kept = self._misses[rows[:, None], byte] & (128 >> bit).astype(np.uint8) == 0
        return np.full(kept.shape, self.states_coverage), kept

    def misses_of(self, rows: Rows, alpha: float) -> Bools:
        """Under the sets that they were issued with. A row at no known horizon is never missed."""
        missed = np.zeros(len(rows), dtype=bool)
        own = np.flatnonzero(rows.horizons < len(self.calendar.horizons))
        own = own[np.argsort(rows.tracks[own], kind="stable")]
        for issued in self.rule.issue(self.kept, rows.take(own), own):
            for part, found in self.rule.missed(issued):
                missed[issued.positions[part]] = found[:, self.place(alpha)]
        return missed

    # Storing.

    def has_moved(self, fresh: Floats, saved: Floats) -> bool:
        return self.margin.has_risen(fresh, saved)

    def stored(self, with_rows: bool) -> Stored:
        rule = {
            **storing.rule_tree(self.rule, self.start, self.record),
            "calendar": asdict(self.calendar),
            "series": list(self.series.values),
            "seen": dict(vars(self.seen)),
            **{name: getattr(self, name) for name in _SETTINGS},
        }
        return {"margin": asdict(self.margin), "rule": rule, "summary": storing.stack(self.kept)}

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        tree, stops = stored["rule"], alpha_stops(subject.plan.alpha_range)
        horizons = tuple(tree["calendar"]["horizons"])
        calendar = Calendar(**tree["calendar"] | {"horizons": horizons})
        parts = storing.restored(tree, stored["summary"], stops, len(subject.groups), len(horizons))
        return cls(
            subject,
            evaluation,
            Margin(**stored["margin"]).checked(scores),
            len(scores),
            calendar,
            *parts,
            Labels(tuple(tree["series"])),
            **{name: tree[name] for name in _SETTINGS},
            seen=Seen(**tree["seen"]),
        )


_SETTINGS = ("ignored_origin", "refitted", "undone")


def placed(timing: Timing, horizons: int, groups: Ints, sets: RowSets) -> Rows:
    """Rows whose truth is not known yet, with a scale for each group."""
    count = len(groups)
    forecasts = sets.centre if isinstance(sets, Intervals) else np.full(count, np.nan)
    return Rows(
        *timing,
        tracks=groups * horizons + timing.horizons,
        series=groups,
        forecasts=forecasts,
        states=np.full(count, NO_STATE),
        scores=np.full(count, np.nan),
        errors=np.full(count, np.nan),
    )
