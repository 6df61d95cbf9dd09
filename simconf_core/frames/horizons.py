"""How far ahead each forecast looks, and which truths were known when it was made."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.frames.columns import numbers, select, where
from simconf_core.frames.times import is_dated, time_values

MOST_HORIZONS = 200
DAY = 24 * 3600e6  # In microseconds, as dates are held.
MONTH = 365.2425 / 12 * DAY
# Months differ in length and clocks change, so a whole number of steps may be off by this much.
SLACK = 0.15


class Timing(NamedTuple):
    times: Floats
    # The latest time whose truth was known at the row's origin, or NaN if the row does not say.
    known: Floats
    # The position among the calendar's horizons, or one past the last if it is none of them.
    horizons: Ints


@dataclass(frozen=True)
class Calendar:
    """Without an origin or a horizon, a row is predicted just before its time."""

    time: str
    origin: str | None
    horizon: str | None
    dated: bool
    step: float = 1.0
    skips_weekends: bool = False
    # Where a table forecasts the origin itself, the truth at an origin was not yet known.
    knows_origin: bool = False
    horizons: tuple[int, ...] = (0,)
    # The longest time that a truth is waited for.
    reach: float = 0.0

    @classmethod
    def of(
        cls, rows: pd.DataFrame, time: str, origin: str | None, horizon: str | None
    ) -> "Calendar":
        found = cls(time, origin, horizon, is_dated(rows[time]))
        if not found.looks_ahead:
            return found
        times = found.times(rows)
        distinct = np.unique(times)
        step = _step(distinct if len(distinct) > 1 else found._with_origins(rows), found.dated)
        weekdays = found.dated and step == DAY and np.ptp(distinct) >= 14 * DAY
        weekdays = weekdays and np.is_busday(_days(distinct)).all()
        found = replace(found, step=step, skips_weekends=bool(weekdays))
        ahead = found._steps_ahead(rows, times, strict=True)
        horizons = np.unique(ahead).astype(int)
        # Of very many, each shares the next larger one that is kept.
        horizons = horizons[:: -int(np.ceil(len(horizons) / MOST_HORIZONS))][::-1]
        found = replace(found, knows_origin=bool(ahead.min()), horizons=tuple(horizons.tolist()))
        return replace(found, reach=float((times - found.timing(rows).known).max()))

    @property
    def looks_ahead(self) -> bool:
        return bool(self.origin or self.horizon)

    def times(self, rows: pd.DataFrame, strict: bool = True) -> Floats:
        return self._read(rows, self.time, strict)

    def timing(self, rows: pd.DataFrame, strict: bool = True) -> Timing:
        """Unless `strict`, a row whose times make no sense has no horizon."""
        times = self.times(rows, strict)
        if not self.looks_ahead:
            return Timing(times, np.nextafter(times, -np.inf), np.zeros(len(rows), dtype=int))
        ahead = self._steps_ahead(rows, times, strict)
        if self.origin:
            known = self._read(rows, self.origin, strict)
            known = known if self.knows_origin else np.nextafter(known, -np.inf)
        else:
            known = (
                self._before(times, ahead) + (1 if self.knows_origin else -1) * SLACK * self.step
            )
        known = np.where(np.isnan(ahead), np.nan, np.minimum(known, np.nextafter(times, -np.inf)))
        return Timing(times, known, np.searchsorted(self.horizons, ahead))

    def _read(self, rows: pd.DataFrame, name: str, strict: bool) -> Floats:
        column = select(rows, [name], "the time" if name == self.time else "the origin")[name]
        if column.notna().any() and is_dated(column) != self.dated:
            kind = "dates" if self.dated else "numbers"
            like = "it did before" if name == self.time else f"the time {self.time!r} does"
            raise InputError(f"{name!r} must hold {kind}, as {like}.")
        values = time_values(column, np.full(len(column), strict))
        return np.where(np.isfinite(values), values, np.nan)

    def _with_origins(self, rows: pd.DataFrame) -> Floats:
        names = filter(None, [self.time, self.origin])
        return np.unique([self._read(rows, name, strict=True) for name in names])

    def _steps_ahead(self, rows: pd.DataFrame, times: Floats, strict: bool) -> Floats:
        name = str(self.origin or self.horizon)
        column = select(rows, [name], "the origin" if self.origin else "the horizon")[name]
        if self.origin:
            origins = self._read(rows, name, strict)
            lead = times - origins
            bad: Bools = ~(lead >= 0)
            if self.skips_weekends:
                after = (_days(np.where(bad, 0, own)) + 1 for own in (origins, times))
                lead = np.maximum(np.busday_count(*after) * DAY, lead > 0)
            ahead = np.maximum(np.ceil(lead / self.step - SLACK), lead > 0)
            rule = f"The origin in {name!r} must be no later than the time in {self.time!r}"
        else:
            ahead = numbers(column, words_as_empty=True)
            bad = ~((ahead >= 0) & (ahead < 1e9) & (ahead == np.round(ahead))) | np.isnan(times)
            rule = f"The horizon in {name!r} must be a whole number of time steps, 0 or more"
        if strict and bad.any():
            raise InputError(
                f"{rule}, but {where(column, bad)}. Correct such cells, or remove those rows."
            )
        return np.where(bad, np.nan, ahead)

    def _before(self, times: Floats, steps: Floats) -> Floats:
        if not self.skips_weekends:
            return times - steps * self.step
        days = _days(np.nan_to_num(times))
        earlier = np.busday_offset(days, -np.nan_to_num(steps).astype(int), roll="forward")
        return times - (days - earlier).astype(float) * DAY


def _days(times: Floats) -> np.ndarray:
    return (times // DAY).astype(np.int64).astype("datetime64[D]")


def _step(times: Floats, dated: bool) -> float:
    """The usual short gap between distinct times, or a somewhat shorter one that divides all."""
    gaps = np.diff(times)
    if not len(gaps):
        return DAY if dated else 1.0
    usual = float(np.quantile(gaps, 0.1, method="lower"))
    months = round(usual / MONTH)
    if dated and months and np.abs(gaps / MONTH - np.round(gaps / MONTH)).max() < SLACK:
        return MONTH * int(np.gcd.reduce(np.round(gaps / MONTH).astype(np.int64)))
    is_whole = (gaps == np.round(gaps)).all() and gaps.max() < 2**62
    common = float(np.gcd.reduce(gaps.astype(np.int64))) if is_whole else 0.0
    return common if 7 * common >= usual else usual
