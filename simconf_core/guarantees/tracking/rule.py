"""The tracking rule, and the bound that it keeps.

Each track has a threshold t for each α. After a batch, t ← t + step × w × (share missed − α), where
w is the track's rows in the batch, up to 24. This is quantile tracking (Angelopoulos, Candès and
Tibshirani 2023), and uses no probability. A row is judged by the state that was in force when it
was predicted, so the recent states are kept, and none is ever revised.
"""

import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Bools, Floats, Ints, members
from simconf_core.guarantees.tracking.rows import NO_STATE, Rows
from simconf_core.guarantees.tracking.scales import Running, Scaling
from simconf_core.sets.rounding import ALWAYS_INSIDE, Margin

# A batch weighs as its rows, up to this many.
FULL_BATCH = 24
# A truth is always waited for this long after it was due, and longer where states are small.
UPDATES_OF_GRACE = 3
MOST_STATES = 250
MOST_KEPT_CELLS = 400_000
_CHECK_DIGITS = 1_000_000
_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The state after `number` batches, which knew the truths up to the time `until`."""

    number: int
    until: float
    # Track × stop, in units of the scale, and how many steps each track has taken.
    thresholds: Floats
    steps: Ints
    running: Running
    # The update at which its model was fitted, or 0 for the first model.
    model: int = 0

    @cached_property
    def name(self) -> int:
        """Its number with check digits, which differ after an undo or under another choice."""
        scales = self.running.scales
        parts = (self.thresholds, scales[~np.isnan(scales)], np.array([self.until, self.model]))
        check = zlib.crc32(b"".join(part.tobytes() for part in parts))
        return self.number * _CHECK_DIGITS + check % _CHECK_DIGITS


def numbers_by_name(kept: Sequence[Snapshot], names: Floats) -> Ints:
    """The number of each named state, or NO_STATE if it is not among these."""
    found = np.full(len(names), NO_STATE)
    for name in np.unique(names[np.isfinite(names)]):
        at = int(name // _CHECK_DIGITS) - kept[0].number
        if 0 <= at < len(kept) and kept[at].name == name:
            found[names == name] = kept[at].number
    return found


def scheduled(kept: Sequence[Snapshot], known: Floats) -> Ints:
    """The place of the last state that knew no truth after each of these times, or -1."""
    return np.searchsorted([own.until for own in kept], known, side="right") - 1


def in_force(kept: Sequence[Snapshot], rows: Rows) -> Ints:
    """Each row's place among the states: the one that it names, or the last before its origin.

    It is negative if that state is no longer kept.
    """
    named = rows.states - kept[0].number
    return np.where(rows.states == NO_STATE, scheduled(kept, rows.known), named)


def nest(thresholds: Floats) -> Floats:
    """Track × stop: for each α, the largest threshold of the stops at or above it."""
    return np.maximum.accumulate(thresholds[:, ::-1], axis=1)[:, ::-1]


class Issued(NamedTuple):
    """Some rows of a batch that were predicted under one state."""

    snapshot: Snapshot
    positions: Ints
    rows: Rows
    scales: Floats

    def take(self, rows: Ints) -> "Issued":
        return Issued(self.snapshot, self.positions[rows], self.rows.take(rows), self.scales[rows])


class Step(NamedTuple):
    """One batch, and what each of its tracks made of it."""

    issued: list[Issued]
    tracks: Ints
    counts: Ints
    # Track × stop.
    misses: Floats
    # The highest scaled score, and the most steps taken since one of the rows was issued.
    highest: Floats
    delays: Ints


@dataclass(frozen=True, eq=False)
class Rule:
    stops: Floats
    step: float
    # Sets are cut here where a threshold has fallen below it, so that none is empty.
    floor: float
    # Under the floor a threshold could sink without end while the model is right, and take months
    # to come back. Holding it up only adds to the coverage.
    lowest: float
    margin: Margin
    # None where every row's scale is 1.
    scaling: Scaling | None
    # How long a truth may be waited for, or None if each is judged by the latest state.
    patience: float | None
    # The first state whose sets are nested. Only older files have earlier ones.
    nested_from: int = 0

    def nested(self, snapshot: Snapshot, tracks: Ints | slice = slice(None)) -> Floats:
        """The thresholds that are issued."""
        own = snapshot.thresholds[tracks]
        return own if snapshot.number < self.nested_from else nest(own)

    def cutoffs(self, snapshot: Snapshot, tracks: Ints | slice = slice(None)) -> Floats:
        return self.margin.cut(np.maximum(self.nested(snapshot, tracks), self.floor))

    def scales(self, snapshot: Snapshot, rows: Rows) -> Floats:
        if self.scaling is None:
            return np.ones(len(rows))
        known = snapshot.running.scales
        own = np.where(rows.series < len(known), known.take(rows.series, mode="clip"), np.nan)
        return self.scaling.of_rows(own, rows)

    def issue(self, kept: Sequence[Snapshot], rows: Rows, positions: Ints) -> Iterator[Issued]:
        for at, own in members(np.maximum(in_force(kept, rows), 0)):
            part = rows.take(own) if len(own) < len(rows) else rows
            yield Issued(kept[at], positions[own], part, self.scales(kept[at], part))

    def missed(self, issued: Issued) -> Iterator[tuple[slice, Bools]]:
        """Row × stop, for a few rows at a time."""
        scores, tracks = scaled(issued.rows.scores, issued.scales), issued.rows.tracks
        for start in range(0, len(scores), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            firsts, sizes = _runs(tracks[part])
            cutoffs = self.cutoffs(issued.snapshot, tracks[part][firsts])
            each = cutoffs if len(firsts) == 1 else np.repeat(cutoffs, sizes, axis=0)
            yield part, scores[part, None] > each

    def follow(self, kept: list[Snapshot], rows: Rows, batches: Ints) -> Iterator[Step]:
        """Judge the rows batch by batch, and add a state to `kept` after each."""
        by_track = np.argsort(rows.tracks, kind="stable")
        for _, own in members(batches[by_track]):
            batch, now = rows.take(positions := by_track[own]), kept[-1]
            step = self._judged(list(self.issue(kept, batch, positions)), batch, now)
            weights = np.minimum(step.counts, FULL_BATCH)[:, None]
            excess = step.misses / step.counts[:, None] - self.stops
            thresholds, steps = now.thresholds.copy(), now.steps.copy()
            moved = thresholds[step.tracks] + self.step * weights * excess
            thresholds[step.tracks] = np.maximum(moved, self.lowest)
            steps[step.tracks] += 1
            running = self.scaling.learnt(now.running, batch) if self.scaling else now.running
            until = max(now.until, float(batch.times.max()))
            self.forget(kept)
            kept.append(Snapshot(now.number + 1, until, thresholds, steps, running, now.model))
            yield step

    def _judged(self, issued: list[Issued], batch: Rows, now: Snapshot) -> Step:
        firsts, counts = _runs(batch.tracks)
        tracks = batch.tracks[firsts]
        misses = np.zeros((len(tracks), len(self.stops)))
        highest, delays = np.full(len(tracks), -np.inf), np.zeros(len(tracks), dtype=int)
        for own in issued:
            at = np.searchsorted(tracks, own.rows.tracks)
            np.maximum.at(highest, at, scaled(own.rows.scores, own.scales))
            np.maximum.at(delays, at, (now.steps - own.snapshot.steps)[own.rows.tracks])
            for part, missed in self.missed(own):
                starts = _runs(at[part])[0]
                misses[at[part][starts]] += np.add.reduceat(missed, starts, dtype=np.int16)
        return Step(issued, tracks, counts, misses, highest, delays)

    def oldest_waited_on(self, kept: Sequence[Snapshot]) -> int:
        """The place of the oldest state whose forecasts may lack a truth that is nearly on time."""
        if self.patience is None:
            return len(kept) - 1
        due = bisect_right(kept, kept[-1].until - self.patience, key=lambda own: own.until) - 1
        return due - UPDATES_OF_GRACE

    def forget(self, kept: list[Snapshot]) -> None:
        """Drop the states that no row is likely to need."""
        now, first = kept[-1], self.oldest_waited_on(kept)
        if self.patience is not None:
            cells = now.thresholds.size + 2 * len(now.running.rows)
            first = min(first, len(kept) - min(MOST_STATES, MOST_KEPT_CELLS // cells))
        del kept[: max(first, 0)]

    def ceiling(self, start: Floats, highest: Floats, heaviest: Floats, delays: Ints) -> Floats:
        """Track × α: what no threshold can have passed, whatever the rows were.

        `highest` has each track's highest batch maxima, descending. Take a level B ≥ start that k
        batches exceeded. Once t is above B, it can rise in that step, in the next `delays` steps,
        whose rows were issued earlier, and in those k.
        """
        best = np.full(start.shape, np.inf)
        for above, level in enumerate(highest.T):
            rises = self.step * heaviest * (delays + 1 + above)
            best = np.minimum(best, np.maximum(start, level[:, None]) + rises[:, None])
        return best


def scaled(scores: Floats, scales: Floats) -> Floats:
    is_real = scores > ALWAYS_INSIDE / 2
    return np.divide(scores, scales, out=scores.astype(float), where=is_real)


def _runs(values: Ints) -> tuple[Ints, Ints]:
    """Where each run of equal values starts, and its length."""
    edges = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])
    return edges[:-1], edges[1:] - edges[:-1]
