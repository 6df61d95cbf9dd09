"""Whether a column looks like the time of each row, and the rows' order in it."""

import re

import numpy as np
import pandas as pd

from simconf_core.frames.columns import holds_numbers, is_date, numbers
from simconf_core.frames.times import as_dates

FEWEST_TIMES = 5
TIME_NAME = re.compile(
    r"(?i)(.*[\W_])?(timestamp|ts|year|date|date[\W_]?time)|time|week|period|month|day|ds|quarter|"
    r"time[\W_]?(step|idx|index)|year[\W_]?(month|week)"
)
_NO_EVENT = re.compile(
    r"(?i)birth|dob|born|built|expir|vintage|manufactur|construction|founded|model[\W_]?year"
)


def time_order(column: pd.Series) -> np.ndarray | None:
    """Each row's place in time, if the column looks like the time of the row."""
    name = str(column.name)
    if _NO_EVENT.search(name) or column.dtype.kind in "bm":
        return None
    if not holds_numbers(head := column.head(1000).dropna().head(50)):
        if head.empty or as_dates(head).isna().any():
            return None
        column = as_dates(column)
    elif not TIME_NAME.fullmatch(name) or not holds_numbers(column):
        return None
    elif name.lower() in ("month", "day", "quarter") and column.nunique() <= 31:
        return None  # A part of a date, which comes round again.
    values = column if is_date(column) else pd.Series(numbers(column))
    order = values.rank(method="dense").to_numpy(dtype=float, na_value=0)
    return order if order.max() >= FEWEST_TIMES else None
