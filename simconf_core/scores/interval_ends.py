"""One side of an interval: its score, and the last float that a threshold admits.

Solving score(y) = t by algebra can miss by a rounding error. Rounded data tie at exactly that
point, so the end is found from the score itself, and y ≤ end ⇔ score(y) ≤ t for every float.
"""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats, Ints

_SIGN = np.int64(-(2**63))
_LARGEST = np.finfo(float).max


@dataclass(frozen=True, eq=False)
class Side:
    knots: Floats
    levels: Floats
    spread: Floats

    def score(self, values: Floats) -> Floats:
        """It never falls as the value rises, in floating point too."""
        knots, levels = self.knots, self.levels
        with np.errstate(all="ignore"):
            beyond = (values - knots[:, -1]) / self.spread
            if len(levels) == 1:
                return beyond
            passed = (knots < values[:, None]).sum(axis=1)
            rows, at = np.arange(len(values)), np.clip(passed, 1, len(levels) - 1)
            start, stop = knots[rows, at - 1], knots[rows, at]
            between = levels[at - 1] + (values - start) / (stop - start) * np.diff(levels)[at - 1]
        return np.select(
            [passed == 0, passed == len(levels)],
            [levels[0], levels[-1] + beyond],
            np.minimum(between, levels[at]),
        )

    def end(self, thresholds: Floats) -> Floats:
        ends = np.full(len(thresholds), np.inf)
        rows = np.flatnonzero(thresholds < np.inf)
        ends[rows] = self._take(rows)._search(thresholds[rows])
        return ends

    def _take(self, rows: Ints) -> "Side":
        whole = len(rows) == len(self.spread)
        return self if whole else Side(self.knots[rows], self.levels, self.spread[rows])

    def _estimate(self, thresholds: Floats) -> Floats:
        knots, levels = self.knots, self.levels
        with np.errstate(over="ignore"):
            ends = knots[:, -1] + (thresholds - levels[-1]) * self.spread
        if len(levels) > 1:
            place = np.interp(thresholds, levels, np.arange(len(levels)))
            rows, at = np.arange(len(ends)), np.minimum(place.astype(int), len(levels) - 2)
            between = knots[rows, at] + (place - at) * (knots[rows, at + 1] - knots[rows, at])
            ends = np.where(thresholds < levels[-1], between, ends)
        return np.clip(ends, -_LARGEST, _LARGEST)

    def _search(self, thresholds: Floats) -> Floats:
        """Gallop from the estimate until the end is bracketed, then halve."""
        place = _place(self._estimate(thresholds))
        limit = int(_place(np.array([np.inf]))[0])
        inside = self.score(_float(place)) <= thresholds
        last_in, first_out = np.where(inside, place, -limit), np.where(inside, limit, place)
        rows, reach = np.arange(len(place)), 1
        while len(rows := rows[last_in[rows] + 1 < first_out[rows]]):
            low, high = last_in[rows], first_out[rows]
            half = (high >> 1) - (low >> 1)
            step = np.clip(half, 1, reach)
            trial = np.where(inside[rows], low + step, high - step)
            admitted = self._take(rows).score(_float(trial)) <= thresholds[rows]
            last_in[rows] = np.where(admitted, trial, low)
            first_out[rows] = np.where(admitted, high, trial)
            reach = min(reach * 4, limit)
        return _float(last_in)


def _place(values: Floats) -> Ints:
    """Floats as integers in the same order, with neighbours one apart."""
    bits = values.view(np.int64)
    return np.where(bits < 0, _SIGN - bits, bits)


def _float(places: Ints) -> Floats:
    return np.where(places < 0, _SIGN - places, places).view(np.float64)
