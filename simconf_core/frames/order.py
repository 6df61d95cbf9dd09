"""Tell rows in their order of arrival from rows that were sorted or grouped by a column."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.frames.columns import folded, is_number, numbers
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.time_order import time_order

# So many steps in one direction are no accident.
FEWEST_STEPS = 10
# Files that were sorted and then joined are sorted in stretches. Shorter ones, such as the hours
# of each day, do the alarm little harm.
SHORTEST_STRETCH = 100
# Grouped rows change their value this much less often than shuffled ones.
FEWER_CHANGES = 0.25
_LAST = 1e300


def sorting_column(rows: pd.DataFrame, measured: Collection[str]) -> str | None:
    """A column, other than a time or a running number, that the rows are sorted or grouped by.

    `measured` has the model's inputs and the target. They are never taken for running numbers.
    """
    times = {name: own for name in rows if (own := _ordered_time(rows[name])) is not None}
    # In time order, a column that only changes with the time has not been sorted by.
    moments = max(times.values(), key=np.max, default=np.zeros(len(rows), dtype=int))
    known = set(map(folded, measured))
    for name in rows.columns.difference(list(times), sort=False):
        codes = _ranks(rows[name])
        ordered = is_sorted(codes, moments) or _is_grouped(codes, moments)
        if ordered and (folded(name) in known or not _is_running_number(rows[name])):
            return name
    return None


def _ranks(column: pd.Series) -> Floats | Ints:
    """Numbers in the order of the column's values, with empty cells last."""
    if is_number(column):
        return np.nan_to_num(numbers(column), nan=np.inf).clip(-_LAST, _LAST)
    return pd.factorize(column, sort=True, use_na_sentinel=False)[0]


def is_sorted(values: Floats | Ints, moments: Ints | None = None) -> bool:
    steps = np.diff(np.clip(values, -_LAST, _LAST))
    at_once = steps if moments is None else steps[np.diff(moments) == 0]
    return any(
        np.count_nonzero(sign * at_once > 0) >= FEWEST_STEPS
        and np.count_nonzero(sign * steps < 0) <= len(values) // SHORTEST_STRETCH
        for sign in (1, -1)
    )


def _is_grouped(codes: Floats | Ints, moments: Ints) -> bool:
    changes = np.count_nonzero((np.diff(codes) != 0) & (np.diff(moments) == 0))
    if changes > FEWER_CHANGES * len(codes):
        return False
    counts = pd.Series(codes).groupby([moments, codes]).size()
    sizes, squares = (part.groupby(level=0).sum() for part in (counts, counts**2))
    shuffled = (sizes - squares / sizes).sum()  # The mean number of changes in a random order.
    return bool(shuffled >= FEWEST_STEPS and changes <= FEWER_CHANGES * shuffled)


def _ordered_time(column: pd.Series) -> Ints | None:
    """Each row's place in time, if the column is a time and the rows are in its order."""
    order = time_order(column)
    if order is None:
        return None
    steps = np.diff(order[order > 0])
    # A few rows are always recorded late.
    in_order = min(np.mean(steps < 0), np.mean(steps > 0)) <= 0.1 * np.mean(steps != 0)
    return order.astype(int) if in_order else None


def _is_running_number(column: pd.Series) -> bool:
    """An ID, or whole numbers that mostly count up by one."""
    if not column.is_unique:
        return False
    counts_up = is_number(column) and (column.diff().abs() == 1).mean() > 0.5
    return bool(counts_up) or looks_like_id(column, np.arange(len(column)))
