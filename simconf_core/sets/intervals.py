"""Intervals for a number: `absolute`, `normalized`, `cqr` and `dcp` are all one shape."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from simconf_core.arrays import Bools, Floats
from simconf_core.sets.base import Columns, RowSets
from simconf_core.sets.rounding import ALWAYS_INSIDE, LARGEST_MARGIN, MARGIN, NOISE


@dataclass(frozen=True, eq=False)
class Intervals(RowSets):
    """At the threshold `levels[k]`, row i has the interval from `low[i, k]` to `high[i, k]`.

    Between levels the ends move linearly. Past the last, each moves by `spread[i]` for a unit of
    threshold; with a single level they also move inwards so, below it. They stop at `floor` and
    `ceiling`. With `keeps_centre`, an interval that shrinks to nothing keeps its midpoint.
    """

    low: Floats
    high: Floats
    levels: Floats
    spread: Floats
    floor: float
    ceiling: float
    keeps_centre: bool
    # Whether `low` and `high` are one prediction, so that only `spread` says how sure a row is.
    # Only a scorer's own result needs it.
    is_point: bool = field(default=False, kw_only=True, metadata={"saved": False})
    KIND = "intervals"
    ROWS: ClassVar[tuple[str, ...]] = ("low", "high", "spread")
    UNCERTAIN = "Uncertain: the widest fifth"

    @property
    def without_prediction(self) -> Bools:
        """The rows with no prediction. They get the whole line."""
        return np.isnan(self.low[:, 0] + self.high[:, 0] + self.spread)

    @property
    def centre(self) -> Floats:
        return (self.low[:, 0] + self.high[:, 0]) / 2

    @property
    def prediction(self) -> Floats:
        return self.centre

    @cached_property
    def slack(self) -> Floats:
        """Room for rounding where the score jumps, which no margin on the threshold can give."""
        size, width = self._extent()
        return np.where(
            width > NOISE * size, np.minimum(MARGIN * size, LARGEST_MARGIN * width), MARGIN * size
        )

    @property
    def reach(self) -> float:
        """The largest prediction, in the score's units."""
        size, width = self._extent()
        unit = self.spread
        if len(self.levels) > 1:
            unit = np.where(width > NOISE * size, np.minimum(width, unit), unit)
        return float(np.nanmax(size / unit, initial=0))

    def scores(self, values: Floats) -> Floats:
        above, below = self._sides()
        scores = np.maximum(above.score(values), below.score(-values))
        if self.keeps_centre:
            scores[np.abs(values - self.centre) <= self.slack] = ALWAYS_INSIDE
        return np.where((values < self.floor) | (values > self.ceiling), np.inf, scores)

    def total_size(self, thresholds: Floats) -> Floats:
        # Each side is measured from the centre, as sums of the ends themselves would cancel.
        above, below = self._sides()
        kept = self.slack if self.keeps_centre else np.zeros(len(self))
        return np.maximum(
            above.total(thresholds, self.centre, kept)
            + below.total(thresholds, -self.centre, kept),
            0,
        )

    def columns(self, thresholds: Floats) -> Columns:
        """The intervals at a threshold for each row (n × 1)."""
        above, below = self._sides()
        lower, upper = 0.0 - below.end(thresholds[:, 0]), above.end(thresholds[:, 0])
        if self.keeps_centre:
            lower = np.minimum(lower, self.centre - self.slack)
            upper = np.maximum(upper, self.centre + self.slack)
        empty = lower > upper
        lower = np.where(empty, np.nan, np.fmax(lower, self.floor))
        upper = np.where(empty, np.nan, np.fmin(upper, self.ceiling))
        return {"lower": lower, "upper": upper, "set_size": np.where(empty, 0.0, upper - lower)}

    def holds(self, values: Floats, cutoffs: Floats) -> Bools:
        ends = self.columns(cutoffs)
        return (ends["lower"] <= values) & (values <= ends["upper"])

    def uncertain(self, cutoffs: Floats) -> Bools:
        return self._largest_fifth(self.sizes_at(cutoffs))

    def details(self, cutoffs: Floats) -> Columns:
        return {"point_prediction": self.centre}

    @staticmethod
    def _largest_fifth(sizes: Floats) -> Bools:
        """Sizes that differ only by rounding count as equal."""
        usual = float(np.quantile(sizes, 0.8, method="lower")) if len(sizes) else 0
        return np.isinf(sizes) | (sizes > usual + 0.001 * abs(usual))

    def _extent(self) -> tuple[Floats, Floats]:
        low, high = self.low[:, -1], self.high[:, -1]
        return np.maximum(high, -low), high - low

    def _sides(self) -> tuple["Side", "Side"]:
        """The lower side is the upper side of the negated values."""
        above = self._side(self.high, self.levels, self.ceiling)
        return above, self._side(-self.low, self.levels, -self.floor)

    def _side(self, knots: Floats, levels: Floats, limit: float) -> "Side":
        starts = knots
        if len(levels) > 1:
            slack = self.slack[:, None]
            tied = np.diff(knots, axis=1, append=np.inf) <= slack
            starts = np.minimum(np.maximum.accumulate(knots + tied * slack, axis=1), limit)
        return Side(starts, np.maximum(starts[:, :-1], knots[:, 1:]), levels, self.spread, limit)


@dataclass(frozen=True, eq=False)
class Side:
    """From level k to the next, a row's end moves from `starts[:, k]` to `stops[:, k]`."""

    starts: Floats
    stops: Floats
    levels: Floats
    spread: Floats
    limit: float

    def score(self, values: Floats) -> Floats:
        levels = self.levels
        with np.errstate(all="ignore"):
            beyond = (values - self.starts[:, -1]) / self.spread
            if len(levels) == 1:
                return beyond
            passed = (self.starts < values[:, None]).sum(axis=1)
            rows, at = np.arange(len(values)), np.clip(passed - 1, 0, len(levels) - 2)
            start, stop = self.starts[rows, at], self.stops[rows, at]
            between = levels[at] + (values - start) / (stop - start) * np.diff(levels)[at]
        return np.select(
            [passed == 0, passed == len(levels)],
            [levels[0], levels[-1] + beyond],
            np.minimum(between, levels[at + 1]),
        )

    def end(self, thresholds: Floats) -> Floats:
        levels = self.levels
        with np.errstate(over="ignore"):
            ends = self.starts[:, -1] + (thresholds - levels[-1]) * self.spread
        if len(levels) == 1:
            return ends
        rows, (at, share) = np.arange(len(ends)), self._place(thresholds)
        start, stop = self.starts[rows, at], self.stops[rows, at]
        return np.where(thresholds < levels[-1], start + share * (stop - start), ends)

    def total(self, thresholds: Floats, centre: Floats, kept: Floats) -> Floats:
        """The sum of the ends' distances from the centre, each at least `kept`."""
        last, spread = self.starts[:, -1], self.spread
        beyond = thresholds - self.levels[-1]
        total = (last - centre).sum() + sum_of_least(beyond.clip(0), spread, self.limit - last)
        if len(self.levels) == 1:
            room = last - np.minimum(centre + kept, self.limit)
            return total - (beyond < 0) * sum_of_least((-beyond).clip(0), spread, room)
        at, share = self._place(thresholds)
        start, stop = (
            (ends - centre[:, None]).sum(axis=0)[at] for ends in (self.starts, self.stops)
        )
        return np.where(beyond < 0, start + share * (stop - start), total)

    def _place(self, thresholds: Floats) -> tuple[np.ndarray, Floats]:
        levels = self.levels
        place = np.interp(thresholds, levels, np.arange(len(levels)))
        at = np.minimum(place.astype(int), len(levels) - 2)
        return at, place - at


def sum_of_least(amounts: Floats, weights: Floats, caps: Floats) -> Floats:
    """Σᵢ min(amount × weights[i], caps[i]), for every amount from one sort."""
    if not amounts.any() or not caps.any():
        return np.zeros(len(amounts))
    order = np.argsort(caps / weights)
    caps, weights = caps[order], weights[order]
    capped = np.searchsorted(caps / weights, amounts, side="right")
    free_weight = np.append(weights[::-1].cumsum()[::-1], 0)[capped]
    return np.append(0, caps.cumsum())[capped] + np.where(free_weight > 0, amounts, 0) * free_weight
