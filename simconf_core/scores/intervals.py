"""Intervals for a number: `absolute`, `normalized`, `cqr` and `dcp` are all one shape."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simconf_core.arrays import Bools, Floats
from simconf_core.scores.interval_ends import Side

# The score of a cqr interval's midpoint, which no threshold excludes.
ALWAYS_INSIDE = -1e300


@dataclass(frozen=True, eq=False)
class Intervals:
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

    def __len__(self) -> int:
        return len(self.low)

    @property
    def blind(self) -> Bools:
        """The rows with no prediction. They get the whole line."""
        return np.isnan(self.low[:, 0] + self.high[:, 0] + self.spread)

    @property
    def centre(self) -> Floats:
        return (self.low[:, 0] + self.high[:, 0]) / 2

    def take(self, rows: np.ndarray) -> "Intervals":
        return replace(self, low=self.low[rows], high=self.high[rows], spread=self.spread[rows])

    def scores(self, values: Floats) -> Floats:
        above, below = self._sides()
        scores = np.maximum(above.score(values), below.score(-values))
        scores = np.where(self.keeps_centre & (values == self.centre), ALWAYS_INSIDE, scores)
        return np.where((values < self.floor) | (values > self.ceiling), np.inf, scores)

    def total_size(self, thresholds: Floats) -> Floats:
        beyond = thresholds - self.levels[-1]
        total = np.interp(thresholds, self.levels, (self.high - self.low).sum(axis=0))
        half_width = (self.high[:, 0] - self.low[:, 0]) / 2
        for room in (self.ceiling - self.high[:, -1], self.low[:, -1] - self.floor):
            total += _sum_of_least(np.maximum(beyond, 0), self.spread, room)
            total -= _sum_of_least(np.maximum(-beyond, 0), self.spread, half_width)
        return np.maximum(total, 0)

    def columns(self, thresholds: Floats) -> dict[str, Any]:
        """The intervals at a threshold for each row (n × 1)."""
        limits = np.where(self.blind, np.inf, thresholds[:, 0])
        above, below = self._sides()
        lower, upper = 0.0 - below.end(limits), above.end(limits)
        empty = lower > upper
        kept = self.centre if self.keeps_centre else np.nan
        lower = np.maximum(np.where(empty, kept, lower), self.floor)
        upper = np.minimum(np.where(empty, kept, upper), self.ceiling)
        return {"lower": lower, "upper": upper, "set_size": np.where(empty, 0.0, upper - lower)}

    def _sides(self) -> tuple[Side, Side]:
        """The lower side is the upper side of the negated values."""
        return Side(self.high, self.levels, self.spread), Side(-self.low, self.levels, self.spread)


def _sum_of_least(amounts: Floats, weights: Floats, caps: Floats) -> Floats:
    """Σᵢ min(amount × weights[i], caps[i]), for every amount from one sort."""
    if not amounts.any() or not caps.any():
        return np.zeros(len(amounts))
    order = np.argsort(caps / weights)
    caps, weights = caps[order], weights[order]
    capped = np.searchsorted(caps / weights, amounts, side="right")
    free_weight = np.append(weights[::-1].cumsum()[::-1], 0)[capped]
    return np.append(0, caps.cumsum())[capped] + np.where(free_weight > 0, amounts, 0) * free_weight
