"""On a short table, a finite answer at α = 0.1 comes before training rows and test rows."""

import math
from bisect import bisect_left

import numpy as np

from simconf_core.arrays import Ints
from simconf_core.plan import PREDICTION, Plan, plan_band, trains
from simconf_core.predictions.supplied import MOST_EMPTY_SHARE

FIRST_ALPHA = 0.1
IS_SHORT = "The table is short."
FEWEST_TRAINING_ROWS = 2
# For the sake of one group, no more than this share of the rows calibrates.
MOST_FOR_GROUPS = 0.8
_SHORT_CALIBRATION = 400
# Of the rows that train, calibrate and test.
Counts = tuple[int, ...]


def shared(rows: int, calibration: int, plan: Plan) -> Counts:
    """The rest is shared between training and test."""
    rest = rows - calibration
    test = min(round(rest * 2 / 7), round(0.2 * rows)) if trains(plan) else rest
    test = min(test, max(rest - FEWEST_TRAINING_ROWS, 0)) if trains(plan) else test
    return rest - test, calibration, test


def traded(usual: Counts, plan: Plan, groups: Ints | None) -> tuple[Counts, list[str]]:
    """The counts, and a note if they are not the usual ones. `groups` are in the split's order."""
    rows, alpha = sum(usual), min(max(FIRST_ALPHA, plan.alpha_range[0]), plan.alpha_range[1])
    if not 0 < usual[1] < _SHORT_CALIBRATION:
        return usual, []
    most = rows - (FEWEST_TRAINING_ROWS if trains(plan) else 0)
    if plan.by == PREDICTION:  # Its groups are not known yet, so count on two of one size.
        groups = np.arange(rows) % 2
    if groups is not None:
        count = _for_groups(usual, plan, alpha, groups)
    elif (count := _rows_needed(plan, alpha, most, 1)) and plan.free_choices and not trains(plan):
        # All models share the split, so it cannot follow the rows that one of them lacks.
        count = min(count + math.floor(MOST_EMPTY_SHARE * rows), most)
    if count is None or count <= usual[1]:
        return usual, []
    counts, noun = shared(rows, count, plan), "units" if plan.unit else "rows"
    changes = zip(("train the model", "", "test"), counts, usual, strict=True)
    price = " and ".join(
        f"{now:,} to {verb} in place of {before:,}" for verb, now, before in changes if now < before
    )
    where = "" if groups is None else " in each group that is large enough"
    return counts, [
        f"{IS_SHORT} So that α = {alpha:g} gives finite sets{where}, {count:,} {noun} calibrate "
        f"in place of {usual[1]:,}. That leaves {price}, so "
        f"{'the sets may be larger and ' if trains(plan) else ''}the estimates are rougher."
    ]


def _rows_needed(plan: Plan, alpha: float, most: int, groups: int) -> int | None:
    """The fewest that certify α, if `most` do."""

    def certifies(n: int) -> bool:
        return plan_band(plan, n, groups).rank(alpha) <= n

    # Nothing certifies α with fewer rows than the bound for that α alone.
    low = high = max(math.floor(math.log(plan.delta) / math.log1p(-alpha)), 1)
    while low <= most and not certifies(high):
        low, high = high + 1, min(high + 1 + high // 4, most)
    return low + bisect_left(range(low, high), True, key=certifies) if low <= most else None


def _for_groups(usual: Counts, plan: Plan, alpha: float, groups: Ints) -> int | None:
    """The fewest calibration rows that give as many groups as possible enough."""
    rows = sum(usual)
    most = max(math.floor(MOST_FOR_GROUPS * rows), usual[1])
    # A group's own guarantee holds whatever the rows' groups are, so the split may count them. Any
    # other would not, so with free choices, or units, only rows that never calibrate are counted.
    if estimated := bool(plan.free_choices or plan.unit or plan.by == PREDICTION):
        first = shared(rows, most, plan)[0]
        groups = np.append(groups[:first], groups[first + most :])
    codes, sizes = np.unique(groups, return_inverse=True, return_counts=True)[1:]
    if not len(sizes) or (needed := _rows_needed(plan, alpha, most, len(sizes))) is None:
        return None
    if estimated:
        # Two standard errors to spare, of the estimate and of the draw together.
        shares = sizes / sizes.sum()
        spare = 2 * np.sqrt((1 - shares) * (1 / sizes + 1 / needed))
        wanted = (needed / shares * (1 + spare))[needed / shares <= most * (1 + spare / 2)]
        return min(math.ceil(wanted.max(initial=0)), most)

    def served(count: int) -> int:
        first = shared(rows, count, plan)[0]
        return int(np.count_nonzero(np.bincount(codes[first : first + count]) >= needed))

    return max(range(usual[1], most + 1), key=served)
