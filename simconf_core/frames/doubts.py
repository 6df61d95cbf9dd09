"""Signs that numbers or dates in new rows do not mean what they did in the analysed table.

The original cells are gone by now, so each function only yields a warning, if it has one.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simconf_core.frames.columns import numbers
from simconf_core.tables.reading import ColumnReading

READ_ALIKE = "Read the file with analysis.read_table(path), which reads it as that table was read."


def thousands_points(column: pd.Series, like: ColumnReading) -> Iterator[str]:
    """Other readers take the point in 1.111 for a decimal one, and leave no trace of that."""
    if like.convention != ",":
        return
    values = numbers(column)
    values = values[(np.abs(values) >= 1) & (np.abs(values) < 1000)]
    thousands = (values * 1000).round(6)
    odd = like.could_hold(thousands) & ~like.could_hold(values)
    if odd.any() and (thousands == thousands.round()).all():
        yield (
            f"{column.name!r} has values such as {values[odd][0]:.3f}. In the analysed file "
            f"that meant {thousands[odd][0]:.0f}, so these sets may be wrong. {READ_ALIKE}"
        )


def percent_signs(column: pd.Series, like: ColumnReading, has_sign: bool) -> Iterator[str]:
    """5% is read as 0.05, so a sign that comes or goes moves a column a hundredfold."""
    if like.percentages == has_sign:
        return
    values = numbers(column)
    values = values[np.isfinite(values) & (values != 0)]
    rescaled = (values * 100 if has_sign else values / 100).round(12)
    if like.could_hold(rescaled).sum() > like.could_hold(values).sum():
        here, there = ("a", "none") if has_sign else ("no", "one")
        yield (
            f"The numbers in {column.name!r} have {here} % sign, and those in the analysed "
            f"table had {there}. 5% is read as 0.05, so these sets may be wrong. Write them "
            "as that table had them."
        )


def swapped_days(column: pd.Series) -> Iterator[str]:
    """With day and month swapped, the days of one week lie months apart."""
    days = column.dropna().dt.tz_localize(None).dt.normalize().drop_duplicates()
    # One or two dates show nothing, and the first of each month is a usual date.
    if len(days) < 3 or not 1 < days.dt.day.max() <= 12:
        return
    parts = {"year": days.dt.year, "month": days.dt.day, "day": days.dt.month}
    swapped = pd.to_datetime(pd.DataFrame(parts))
    if 5 * (swapped.max() - swapped.min()) < days.max() - days.min():
        yield (
            f"The dates in {column.name!r} look as if day and month were swapped when they "
            f"were read, so these sets may be wrong. {READ_ALIKE}"
        )


def time_zones(column: pd.Series, like: ColumnReading, zoned: bool) -> Iterator[str]:
    if like.zoned is not None and like.zoned != zoned and column.notna().any():
        here, there = ("a", "none") if zoned else ("no", "one")
        yield (
            f"The times in {column.name!r} have {here} time zone, and those in the analysed "
            f"table had {there}. Times without a zone are taken as UTC, so if they are local "
            "times, these sets may be wrong. Give the times as that table had them."
        )
