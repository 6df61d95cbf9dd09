"""A column of times as numbers in the same order, and the batches that an interval makes."""

import re
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import folded, holds_numbers, is_date, numbers, where

PERIODS = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_STEPS = re.compile(rf"(?:([1-9]\d*) ?)?({'|'.join(PERIODS)})s?")
_YEAR_FIRST = r"\d{4}(-\d\d.*|/\d\d.*)"
# pandas writes a week as its first day and its last.
_LAST_DAY = r"^(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$"
_QUARTER = r"^(\d{4})-?[Qq]([1-4])$"
_ISO_WEEK = r"\d{4}-W\d\d"
# A time that is spread over columns is named by them, largest first, as in year+month+day.
JOINER = "+"
# The least and the greatest value of each part.
TIME_PARTS = {
    "year": (1000, 9999),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 59),
}
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    spelling: str(number)
    for number, name in enumerate(_MONTHS.split(), 1)
    for spelling in (name, name[:3], name[:4])
}


def is_dated(column: pd.Series) -> bool:
    return not holds_numbers(column)


def as_dates(column: pd.Series) -> pd.Series:
    """In UTC. Text must start with its year, as day and month could otherwise be swapped.

    A period is read from its text, so that it is the same time after a trip through a file.
    """
    if not is_date(column):
        texts = column.astype("str").str.strip()
        if isinstance(column.dtype, pd.PeriodDtype):
            texts = texts.mask(texts.str.fullmatch(r"\d{4}"), texts + "-01")
        if (weeks := texts.str.fullmatch(_ISO_WEEK)).any():
            mondays = pd.to_datetime(texts.where(weeks) + "-1", format="%G-W%V-%u", errors="coerce")
            texts = texts.mask(weeks, mondays.dt.strftime("%Y-%m-%d"))
        texts = texts.str.replace(_QUARTER, _first_month, regex=True)
        texts = texts.str.replace(_LAST_DAY, r"\1", regex=True)
        texts = texts.where(texts.str.fullmatch(_YEAR_FIRST))
        column = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return pd.to_datetime(column, utc=True, cache=False).dt.tz_localize(None)


def _first_month(quarter: re.Match[str]) -> str:
    return f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}"


def with_time(frame: pd.DataFrame, time: str | None) -> pd.DataFrame:
    """The frame with a column such as 'year+month+day', if it lacks that and has those parts."""
    parts = time_parts(frame, time) if time else []
    if not parts or folded(time) in map(folded, frame.columns):
        return frame
    return frame.assign(**{str(time): _joined_dates(frame[parts])})


def is_made_of_parts(frame: pd.DataFrame, name: str) -> bool:
    """Whether `with_time` added this column."""
    return bool(time_parts(frame, name)) and is_date(frame[name])


def time_parts(frame: pd.DataFrame, time: str) -> list[str]:
    """The columns that the name joins, if the frame has them all."""
    wanted = [folded(part) for part in time.split(JOINER)]
    if not 1 < len(set(wanted)) == len(wanted) <= len(TIME_PARTS):
        return []
    own = {folded(name): name for name in frame.columns}
    return [own[part] for part in wanted] if set(wanted) <= set(own) else []


def _joined_dates(parts: pd.DataFrame) -> pd.Series:
    """A row that lacks a part has no date."""
    units = dict(zip(TIME_PARTS, parts.columns, strict=False))
    found = pd.DataFrame({unit: _part_values(parts[name], unit) for unit, name in units.items()})
    filled = found.notna().all(axis=1).to_numpy()
    whole = pd.DataFrame({"day": 1, **found[filled].astype(int)})
    dates = pd.to_datetime(whole, errors="coerce").reindex(found.index).set_axis(parts.index)
    if (impossible := filled & dates.isna().to_numpy()).any():
        raise InputError(
            f"In {units['day']!r}, {where(parts[units['day']], impossible)}, and its month has no "
            "such day. Correct such cells, or remove those rows."
        )
    return dates.dt.as_unit("us")


def _part_values(column: pd.Series, unit: str) -> Floats:
    if unit == "month" and re.search(r"(?i)quarter|qtr", str(column.name)):
        return 3 * _part_values(column, "quarter") - 2
    spelt = column
    if unit == "month" and not holds_numbers(column):
        spelt = column.astype("str").str.strip().str.casefold().replace(_MONTH_NUMBERS)
    values = numbers(spelt, words_as_empty=True)
    least, most = (1, 4) if unit == "quarter" else TIME_PARTS[unit]
    if (bad := column.notna().to_numpy() & ~np.isin(values, np.arange(least, most + 1))).any():
        raise InputError(
            f"As the {unit} of the time, {column.name!r} must hold whole numbers from {least} to "
            f"{most}, but {where(column, bad)}. Correct such cells, or name the parts in the "
            f"order {JOINER.join(TIME_PARTS)}."
        )
    return values


def time_values(column: pd.Series, needed: Bools | None = None) -> Floats:
    """Numbers as they are, and dates in microseconds."""
    if is_dated(column):
        # Text is slow to read, and a table of forecasts repeats each time very often.
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        since = as_dates(pd.Series(distinct)) - pd.Timestamp(0).as_unit("s")
        values = (since / pd.Timedelta("1us")).to_numpy()[codes]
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
    """The update that each time would arrive in."""
    if not isinstance(every, str):
        return np.unique(times, return_inverse=True)[1] // (every or 1)
    steps = _STEPS.fullmatch(every)
    assert steps
    periods = pd.DatetimeIndex(times.astype("datetime64[us]")).to_period(PERIODS[steps[2]]).asi8
    return (periods - periods.min()) // int(steps[1] or 1)
