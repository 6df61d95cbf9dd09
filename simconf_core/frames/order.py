"""Tell rows in their order of arrival from rows that were sorted or grouped by a column."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.frames.columns import folded, is_number, numbers
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.time_order import time_order
from simconf_core.frames.units import name_words

# So many steps in one direction are no accident.
FEWEST_STEPS = 10
# Files that were sorted and then joined are sorted in stretches. Shorter ones, such as the hours
# of each day, do the alarm little harm.
SHORTEST_STRETCH = 100
# Grouped rows change their value this much less often than shuffled ones.
FEWER_CHANGES = 0.25
_LAST = 1e300
# Columns with these words say when or with what a row arrived. Few values may stand for a time.
ARRIVAL_WORDS = frozenset(
    {"batch", "file", "version", "run", "session", "seq", "created", "epoch", "timestamp"}
    | {"date", "time", "year", "quarter", "month", "week"}
)
CLOCK_WORDS = frozenset({"hour", "minute", "time"})
NUMBER_WORDS = frozenset({"no", "nr", "num", "number"})


def sorting_column(rows: pd.DataFrame, measured: Collection[str]) -> str | None:
    """A column, other than a time or a running number, that the rows are sorted or grouped by.

    `measured` has the model's inputs and the target. They are never taken for running numbers.
    """
    times = {name: own for name in rows if (own := _ordered_time(rows[name])) is not None}
    # In time order, a column that only changes with the time has not been sorted by.
    moments = max(times.values(), key=np.max, default=np.zeros(len(rows), dtype=int))
    # Series that are listed one after another are each in time order, but the file is not.
    one_timeline = bool(times) and abs(np.corrcoef(moments, np.arange(len(rows)))[0, 1]) > 0.95
    known = set(map(folded, measured))
    for name in rows.columns.difference(list(times), sort=False):
        codes = _ranks(rows[name])
        if one_timeline and (_never_returns(codes) or folded(name) in CLOCK_WORDS):
            continue  # It moves on with the time, as a version or a running total does.
        if _is_ordered(codes, moments) and (
            folded(name) in known or not _marks_arrival(rows[name])
        ):
            return name
    return None


def _is_ordered(codes: Floats | Ints, moments: Ints) -> bool:
    """Rows may have been appended to a sorted file, so its first half counts too, and so on."""
    count = len(codes)
    while True:
        first, last = slice(count), slice(-count, None)
        if any(is_sorted(codes[part], moments[part]) for part in (first, last)):
            return True
        # Only the last rows sharing a value may be the very change that the alarm is for.
        if _is_grouped(codes[first], moments[first]):
            return True
        if (count := count // 2) < 2 * SHORTEST_STRETCH:
            return False


def _never_returns(codes: Floats | Ints) -> bool:
    """Whether the values go one way through the whole file."""
    steps = np.diff(codes)
    return bool((steps >= 0).all() or (steps <= 0).all())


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
    times, (values, distinct) = pd.factorize(moments)[0], pd.factorize(codes)
    pairs, counts = np.unique(times * len(distinct) + values, return_counts=True)
    sizes, squares = (np.bincount(pairs // len(distinct), part) for part in (counts, counts**2))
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


def _marks_arrival(column: pd.Series) -> bool:
    """An ID, whole numbers that mostly count up by one, or a name such as batch or order_no."""
    words = name_words(str(column.name))
    if words and ARRIVAL_WORDS.issuperset(set(words) - NUMBER_WORDS - {"id", "at"} or words):
        return True
    if not column.is_unique:
        return False
    counts_up = is_number(column) and (column.diff().abs() == 1).mean() > 0.5
    numbered = bool(NUMBER_WORDS.intersection(words[-1:]))
    return bool(counts_up) or numbered or looks_like_id(column, np.arange(len(column)))


def is_sorted_by_score(scores: Floats) -> bool:
    """In the order of the signed error, the scores fall and then rise."""
    lowest = int(np.argmin(scores)) if len(scores) else 0
    return is_sorted(scores) or (is_sorted(scores[:lowest]) and is_sorted(scores[lowest:]))
