"""A column of times as numbers in the same order, and the batches that an interval makes."""

import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import holds_numbers, is_date, numbers, where

PERIODS = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_STEPS = re.compile(rf"(?:([1-9]\d*) ?)?({'|'.join(PERIODS)})s?")
_YEAR_FIRST = r"\d{4}(-\d\d.*|/\d\d.*|-?[Qq][1-4])"


def is_dated(column: pd.Series) -> bool:
    return not holds_numbers(column)


def as_dates(column: pd.Series) -> pd.Series:
    """In UTC. Text must start with its year, as day and month could otherwise be swapped."""
    if not is_date(column):
        texts = column.astype("str").str.strip()
        texts = texts.where(texts.str.fullmatch(_YEAR_FIRST))
        column = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return pd.to_datetime(column, utc=True).dt.tz_localize(None)


def time_values(column: pd.Series, needed: Bools | None = None) -> Floats:
    """Numbers as they are, and dates in microseconds."""
    if is_dated(column):
        values = (
            (as_dates(column) - pd.Timestamp(0).as_unit("s")) / pd.Timedelta("1us")
        ).to_numpy()
    else:
        values = numbers(column)
    if (bad := ~np.isfinite(values) & (True if needed is None else needed)).any():
        raise InputError(
            f"The time in {column.name!r} must be a number, or a date such as 2024-12-31, but "
            f"{where(column, bad)}. Correct such cells, or remove those rows."
        )
    return values


def time_text(value: float, dated: bool) -> str:
    if not dated:
        return f"{value:.15g}"
    return str(pd.Timestamp(int(value), unit="us")).removesuffix(":00").removesuffix(" 00:00")


def checked_interval(every: Any) -> int | str | None:
    text = str(every).strip().lower()
    if every is None or _STEPS.fullmatch(text):
        return every and text
    if isinstance(every, Integral | str) and text.isdigit() and int(text):
        return int(text)
    raise InputError(
        f"update_every must be a number of time values, or one of {quoted(PERIODS)}, or several "
        f"of one, such as '14 days'; got {every!r}."
    )


def interval_text(every: int | str | None, name: str) -> str:
    if isinstance(every, str):
        return f"every {every}"
    return f"at every {counted(every or 1, 'value').removeprefix('1 ')} of {quoted([name])}"


def batch_numbers(times: Floats, every: int | str | None) -> Ints:
    """For times in order, the update that each would arrive in."""
    if not isinstance(every, str):
        return np.unique(times, return_inverse=True)[1] // (every or 1)
    steps = _STEPS.fullmatch(every)
    assert steps
    periods = pd.DatetimeIndex(times.astype("datetime64[us]")).to_period(PERIODS[steps[2]]).asi8
    return (periods - periods[:1]) // int(steps[1] or 1)
