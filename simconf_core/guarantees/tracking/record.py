"""The tally of what was issued: by track, by series and over time."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from simconf_core.arrays import Floats, Ints, members
from simconf_core.guarantees.inputs import Sample
from simconf_core.guarantees.tracking.rows import NO_STATE
from simconf_core.guarantees.tracking.rule import FULL_BATCH, Issued, Rule, Snapshot, Step
from simconf_core.sets import Intervals, LabelSets
from simconf_core.sets.label_sets import count_at_most

MOST_PERIODS = 120
# Sizes are slow to sum, so each period's are estimated from a few of its batches.
SIZED_BATCHES_A_PERIOD = 4
# How many of each track's highest batch maxima the bound may set aside.
HIGHEST_KEPT = 32
_PAST = ("ends", "rows", "misses", "sizes")


@dataclass(frozen=True, eq=False)
class Record:
    # For each track, what the bound needs: the batches' weights, the heaviest, the longest delay
    # and the highest scores; and track × stop, the sum of their weighted shares of misses.
    weights: Floats
    heaviest: Floats
    delays: Ints
    highest: Floats
    weighted_misses: Floats
    # For each horizon, its rows and those that were sized; and horizon × stop, their totals.
    horizon_rows: Floats
    horizon_sized: Floats
    horizon_misses: Floats
    horizon_sizes: Floats
    # Series × (stop + 1): how many rows were first missed at each stop, or never.
    first_misses: Ints
    # The past in periods: the last time and rows of each, and period × (tracked, frozen) × stop.
    ends: Floats
    rows: Floats
    misses: Floats
    sizes: Floats
    # The first time in the table.
    first: float
    batches: int = 0
    # The rows that came from the table's test part, and those that named their state in an update.
    replayed_rows: int = 0
    named_rows: int = 0

    @classmethod
    def empty(cls, tracks: int, horizons: int, stops: int, first: float) -> "Record":
        past = np.empty((0, 2, stops))
        return cls(
            weights=np.zeros(tracks),
            heaviest=np.zeros(tracks),
            delays=np.zeros(tracks, dtype=int),
            highest=np.full((tracks, HIGHEST_KEPT), -np.inf),
            weighted_misses=np.zeros((tracks, stops)),
            horizon_rows=np.zeros(horizons),
            horizon_sized=np.zeros(horizons),
            horizon_misses=np.zeros((horizons, stops)),
            horizon_sizes=np.zeros((horizons, stops)),
            first_misses=np.zeros((0, stops + 1), dtype=np.int32),
            ends=np.empty(0),
            rows=np.empty(0),
            misses=past,
            sizes=past,
            first=first,
        )

    def shapes(self) -> list[tuple[int, ...]]:
        """But for the number of periods and of series."""
        arrays = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        free = (*_PAST, "first_misses")
        return [own.shape[name in free :] for name, own in arrays.items()]


@dataclass(frozen=True, eq=False)
class Tally:
    """Adds the steps that one sample made to a record."""

    rule: Rule
    start: Snapshot
    sample: Sample
    per_label: bool
    # How many series are counted.
    series: int

    def added(self, before: Record, steps: Iterable[Step], count: int) -> Record:
        own = copy.deepcopy(vars(before))
        more_series = ((0, self.series - len(before.first_misses)), (0, 0))
        own["first_misses"] = np.pad(before.first_misses, more_series)
        record, named = replace(before, **own), 0
        periods = np.array_split(np.arange(count), min(count, MOST_PERIODS))
        period_of = np.repeat(np.arange(len(periods)), list(map(len, periods)))
        random = np.random.default_rng(0)
        sized = {at for own in periods for at in random.permutation(own)[:SIZED_BATCHES_A_PERIOD]}
        misses, sizes = np.zeros((2, len(periods), 2, len(self.rule.stops)))
        ends, (rows, sized_rows) = np.full(len(periods), -np.inf), np.zeros((2, len(periods)))
        latest = before.ends.max(initial=self.start.until)
        for number, step in enumerate(steps):
            period = period_of[number]
            self._add_tracks(record, step)
            rows[period] += step.counts.sum()
            misses[period, 0] += step.misses.sum(axis=0)
            for issued in step.issued:
                ends[period] = latest = max(latest, issued.rows.times.max())
                named += int(np.count_nonzero(issued.rows.states != NO_STATE))
                scales = self.rule.scales(self.start, issued.rows)
                frozen = issued._replace(snapshot=self.start, scales=scales)
                misses[period, 1] += sum(own.sum(axis=0) for _, own in self.rule.missed(frozen))
                self._add_series(record, issued)
                if number in sized:
                    sized_rows[period] += len(issued.rows)
                    sizes[period] += self._add_sizes(record, issued, frozen)
        added = (ends, rows, misses, sizes * (rows / sized_rows)[:, None, None])
        past = {n: np.concatenate([own[n], new]) for n, new in zip(_PAST, added, strict=True)}
        batches, named = before.batches + count, before.named_rows + named
        return replace(record, batches=batches, named_rows=named, **_merged(past))

    def _add_tracks(self, record: Record, step: Step) -> None:
        tracks, weights = step.tracks, np.minimum(step.counts, FULL_BATCH)
        record.weights[tracks] += weights
        record.weighted_misses[tracks] += (weights / step.counts)[:, None] * step.misses
        record.heaviest[tracks] = np.maximum(record.heaviest[tracks], weights)
        record.delays[tracks] = np.maximum(record.delays[tracks], step.delays)
        highest = np.column_stack([record.highest[tracks], step.highest])
        record.highest[tracks] = np.sort(highest, axis=1)[:, :0:-1]
        for horizon, own in members(tracks % len(record.horizon_rows)):
            record.horizon_rows[horizon] += step.counts[own].sum()
            record.horizon_misses[horizon] += step.misses[own].sum(axis=0)

    def _add_series(self, record: Record, issued: Issued) -> None:
        for part, missed in self.rule.missed(issued) if self.series else ():
            # The sets are nested, so a row is missed at every stop from its first.
            first = np.where(missed[:, -1], missed.argmax(axis=1), missed.shape[1])
            np.add.at(record.first_misses, (issued.rows.series[part], first), 1)

    def _add_sizes(self, record: Record, issued: Issued, frozen: Issued) -> Floats:
        totals = np.zeros((2, len(self.rule.stops)))
        for horizon, own in members(issued.rows.horizons):
            tracks = np.arange(horizon, len(record.weights), len(record.horizon_rows))
            sample = self.sample.take(issued.positions[own])
            found = [
                self._total_size(sample, at.scales[own], self.rule.cutoffs(at.snapshot, tracks))
                for at in (issued, frozen)
            ]
            record.horizon_sized[horizon] += len(own)
            record.horizon_sizes[horizon] += found[0]
            totals += found
        return totals

    def _total_size(self, sample: Sample, scales: Floats, cutoffs: Floats) -> Floats:
        """`cutoffs` is group × stop."""
        sets = sample.sets
        if self.per_label:
            pairs = zip(cast(LabelSets, sets).table.T, cutoffs, strict=True)
            return np.sum([count_at_most(*own) for own in pairs], axis=0, dtype=float)
        if self.rule.scaling:
            sets = cast(Intervals, sets)
            sets = replace(sets, spread=sets.spread * scales)
            if self.rule.floor == 0 and np.isinf([sets.floor, sets.ceiling]).all():
                # Widths are then linear in the cut-off, which spares a loop over the groups.
                return 2 * np.bincount(sample.groups, sets.spread, len(cutoffs)) @ cutoffs
        parts = members(sample.groups)
        return np.sum([sample.total_size(sets.take(own), cutoffs[at]) for at, own in parts], axis=0)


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
