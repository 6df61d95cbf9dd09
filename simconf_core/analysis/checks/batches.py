"""Batches that an update must not take: old rows, copies, and times that look like a typo."""

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.times import time_text
from simconf_core.guarantees.tracking import Tracking

MOST_OF_A_YEAR = 300 * 24 * 3600e6  # In microseconds, as dates are held.


def _dates(tracking: Tracking, times: Floats) -> str:
    return quoted((time_text(value, tracking.dated) for value in np.unique(times)), 5)


def long_gap(tracking: Tracking, rows: pd.DataFrame) -> str | None:
    """No earlier row is taken once a time has been seen, so one typo would shut out the rest.

    A gap is suspect if it is five usual steps long, and either twice the whole past or most of
    a year, which is what a slip in the year gives.
    """
    record, last, times = tracking.record, tracking.last, tracking.calendar.times(rows)
    span = last - record.first
    step = np.median(np.diff(record.ends)) if len(record.ends) > 1 else span / 5
    longest = max(5 * step, min(2 * span, MOST_OF_A_YEAR if tracking.dated else np.inf))
    ordered = np.sort(np.append(times[times > last], last))
    if not ((gaps := np.diff(ordered) > longest).any() and longest):
        return None
    before = ordered[gaps.argmax()]
    far = times[times > before]
    return (
        f"{counted(len(far), 'row')} of these lie far after the rest: at {_dates(tracking, far)}, "
        f"with nothing since {time_text(before, tracking.dated)}. They would shut out every row "
        "before then."
    )


def new_rows(
    tracking: Tracking, table: pd.DataFrame, rows: pd.DataFrame, only_new: bool
) -> pd.DataFrame:
    """It refuses rows that the analysis has had, or with `only_new` leaves them out."""
    old, times = tracking.has_had(rows), tracking.calendar.times(rows)
    if old.all() or (old.any() and not only_new):
        remedy = "" if old.all() else "leave those out with only_new (--only-new), or "
        raise InputError(
            f"The analysis has had its rows up to {time_text(tracking.last, tracking.dated)}, and "
            f"{old.sum():,} of these are not new: {_dates(tracking, times[old])}. Each row counts "
            f"once, and in time order, so {remedy}undo the last update if it was wrong. Nothing "
            "was changed."
        )
    _check_copies(tracking, table, rows[~old], times[~old])
    return rows[~old]


def _check_copies(
    tracking: Tracking, table: pd.DataFrame, rows: pd.DataFrame, times: Floats
) -> None:
    keys = pd.util.hash_pandas_object(rows, index=False)
    if (copies := keys.duplicated().to_numpy()).any():
        # Rows with few possible values coincide, and then they did so in the table too.
        frame = table.tail(50_000)
        seen = frame[[name for name in rows if name in frame]]
        untimed = seen.drop(columns=tracking.plan.time, errors="ignore")
        varied = untimed.size and not untimed.duplicated().any()
        doubled = len(rows) >= 40 and not (keys.value_counts() % 2).any()
        if (
            doubled
            or varied
            or (copies.mean() >= 0.25 and seen.size and not seen.duplicated().any())
        ):
            raise InputError(
                f"{counted(int(copies.sum()), 'row')} of these came twice, at "
                f"{_dates(tracking, times[copies])}. "
                "Remove the copies, or add a column that tells them apart. Nothing was changed."
            )
