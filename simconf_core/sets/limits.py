"""One limit for a number. The score is signed, so the limit may fall on either side of a row."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Bools, Floats
from simconf_core.sets.base import Columns
from simconf_core.sets.intervals import Intervals, Side, sum_of_least
from simconf_core.sets.rounding import ALWAYS_INSIDE, past_rounding

SIGNS = {"upper": 1, "lower": -1}


@dataclass(frozen=True, eq=False)
class Limits(Intervals):
    """The `side` end of each interval. The other end stays at `floor` or `ceiling`.

    With several levels, the limit runs through the knots of both ends, and those of the other end
    have negative levels. It never passes the other end, so no set is empty.

    A row's size is its limit's signed distance from `point`. Without `has_prediction`, that is a
    quantile, which only orders the rows, and the size is the limit itself.
    """

    side: str
    point: Floats
    has_prediction: bool
    KIND, ROWS = "limits", (*Intervals.ROWS, "point")
    UNCERTAIN = "Uncertain: the furthest fifth"

    def __post_init__(self) -> None:
        if self.side not in SIGNS:
            raise ValueError("its limits have no side")

    @property
    def sign(self) -> int:
        """A lower limit is the upper limit of the negated values."""
        return SIGNS[self.side]

    @property
    def centre(self) -> Floats:
        return self.point

    def scores(self, values: Floats) -> Floats:
        side, own = self._moving(), self.sign * values
        first = side.starts[:, 0]
        with np.errstate(all="ignore"):
            scores = np.where(
                own < first, side.levels[0] + (own - first) / self.spread, side.score(own)
            )
        scores[(own <= self._least) & ~self.without_prediction] = ALWAYS_INSIDE
        return np.where((values < self.floor) | (values > self.ceiling), np.inf, scores)

    def limits(self, thresholds: Floats) -> Floats:
        """At a threshold for each row (n × 1)."""
        side, own = self._moving(), thresholds[:, 0]
        with np.errstate(over="ignore"):
            inwards = np.minimum(own - side.levels[0], 0) * self.spread
        ends = side.end(np.maximum(own, side.levels[0])) + inwards
        return 0.0 + self.sign * np.fmin(np.maximum(ends, self._least), side.limit)

    def columns(self, thresholds: Floats) -> Columns:
        size = limits = self.limits(thresholds)
        if self.has_prediction:
            size = np.where(
                self.without_prediction, self.ceiling - self.floor, self._distances(limits)
            )
        ends = {"lower": np.full(len(self), self.floor), "upper": np.full(len(self), self.ceiling)}
        return ends | {self.side: limits, "set_size": size}

    def total_size(self, thresholds: Floats) -> Floats:
        side = self._moving()
        outwards = np.maximum(thresholds, side.levels[0])
        inwards = (side.levels[0] - thresholds).clip(0)
        distances = side.total(outwards, self.sign * self.point, np.zeros(len(self)))
        distances -= sum_of_least(inwards, self.spread, side.starts[:, 0] - self._least)
        return distances if self.has_prediction else self.point.sum() + self.sign * distances

    def beyond_truth(self, sizes: Floats, truth: Floats) -> Floats:
        """Mean sizes as the mean distance from the true value to the limit.

        Models are compared by that, as one that overshoots would seem to have near limits.
        """
        if not self.has_prediction:
            return self.sign * (sizes - truth.mean())
        return sizes + self.sign * (self.point - truth).mean()

    def as_sizes(self, beyond_truth: Floats, truth: Floats) -> Floats:
        """The reverse of `beyond_truth`."""
        distances = beyond_truth - self.beyond_truth(np.zeros(1), truth)
        return distances if self.has_prediction else self.sign * distances

    def uncertain(self, cutoffs: Floats) -> Bools:
        limits = self.limits(cutoffs)
        return self._largest_fifth(
            np.where(self.without_prediction, np.inf, self._distances(limits))
        )

    def details(self, cutoffs: Floats) -> Columns:
        return super().details(cutoffs) if self.has_prediction else {}

    def _distances(self, limits: Floats) -> Floats:
        return 0.0 + self.sign * (limits - self.point)

    @property
    def _least(self) -> float:
        return self.sign * tightest_limit(self.side, self.floor, self.ceiling)

    def _moving(self) -> Side:
        near, far = (self.high, self.low) if self.sign > 0 else (-self.low, -self.high)
        knots = np.maximum(np.hstack([far[:, :0:-1], near]), self._least)
        levels = np.append(-self.levels[:0:-1], self.levels)
        return self._side(knots, levels, self.ceiling if self.sign > 0 else -self.floor)


def tightest_limit(side: str, floor: float, ceiling: float) -> float:
    """Where a limit stops short of the other end, so that a value on that bound is always held."""
    if side == "upper":
        return min(past_rounding(floor), ceiling)
    return max(-past_rounding(-ceiling), floor)
