"""What intervals are called and how their ends are shown, with two ends or with one."""

from typing import NamedTuple

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.sets import Intervals, Limits


class Words(NamedTuple):
    noun: str
    # What the rows are ordered by.
    centre: str
    # One row's size, or None where that is its limit.
    size: str | None


def words_of(sets: Intervals) -> Words:
    if not isinstance(sets, Limits):
        return Words("interval", "prediction", "width")
    if sets.has_prediction:
        return Words("limit", "prediction", "distance to the limit")
    return Words("limit", "quantile", None)


def shown_ends(sets: Intervals, cutoffs: Floats) -> Floats:
    """Lower and upper × row. The far end of a limit is left open, so that no axis spans it."""
    found = sets.columns(cutoffs)
    ends = np.array([found["lower"], found["upper"]])
    if isinstance(sets, Limits):
        ends[int(sets.side == "lower")] = -sets.sign * np.inf
    return ends


def ends_texts(sets: Intervals, ends: Floats) -> list[str]:
    """Of `shown_ends`."""
    if not isinstance(sets, Limits):
        return list(map(wording.interval, *ends.tolist()))
    return [wording.limit(own, sets.sign) for own in ends[int(sets.side == "upper")].tolist()]
