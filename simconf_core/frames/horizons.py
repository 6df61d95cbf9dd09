"""How far ahead each forecast looks, and which truths were known when it was made."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.frames.columns import is_duration, numbers, select, where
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


@dataclass(frozen=True, eq=False)
class Calendar:
    """Without an origin or a horizon, a row is predicted just before its time."""

    time: str
    origin: str | None
    horizon: str | None
    dated: bool
    # Whether the horizon is a number of steps. If it is a duration, it gives the origin.
    counts_steps: bool = False
    step: float = 1.0
    skips_weekends: bool = False
    # Where a table forecasts the origin itself, the truth at an origin was not yet known.
    knows_origin: bool = False
    horizons: tuple[int, ...] = (0,)
    # The longest time that a truth is waited for.
    reach: float = 0.0
    # If it counts steps: the distinct times so far.
    grid: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(
        cls, rows: pd.DataFrame, time: str, origin: str | None, horizon: str | None
    ) -> "Calendar":
        found = cls(time, origin, horizon, is_dated(rows[time]))
        if not found.looks_ahead:
            return found
        counts_steps = horizon is not None and not (found.dated and _is_lead(rows[horizon]))
        times = found.times(rows)
        found, distinct = (
            replace(found, counts_steps=counts_steps).with_times(times),
            np.unique(times),
        )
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

    def with_times(self, times: Floats) -> "Calendar":
        return replace(self, grid=np.union1d(self.grid, times)) if self.counts_steps else self

    def leads(self, rows: pd.DataFrame, strict: bool = True) -> Floats:
        """From each row's origin to its time: in steps if the horizon counts those."""
        if self.origin:
            return self.times(rows, strict) - self._read(rows, self.origin, strict)
        if self.horizon is None:
            return np.zeros(len(rows))
        column = select(rows, [self.horizon], "the horizon")[self.horizon]
        return _steps(column) if self.counts_steps else durations(column)

    def timing(self, rows: pd.DataFrame, strict: bool = True, have_passed: bool = True) -> Timing:
        """Unless `strict`, a row whose times make no sense has no horizon."""
        times = self.times(rows, strict)
        just_before = np.nextafter(times, -np.inf)
        if not self.looks_ahead:
            return Timing(times, just_before, np.zeros(len(rows), dtype=int))
        ahead = self._steps_ahead(rows, times, strict)
        if self.counts_steps:
            known = self._counted_back(times, ahead, have_passed)
        else:
            known = times - self.leads(rows, strict)
            known = self._read(rows, self.origin, strict) if self.origin else known
            known = known if self.knows_origin else np.nextafter(known, -np.inf)
        known = np.where(np.isnan(ahead), np.nan, np.minimum(known, just_before))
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
        times = self.times(rows)
        origins = times if self.counts_steps else times - self.leads(rows)
        return np.union1d(times, origins[~np.isnan(origins)])

    def _steps_ahead(self, rows: pd.DataFrame, times: Floats, strict: bool) -> Floats:
        name, lead = str(self.origin or self.horizon), self.leads(rows, strict)
        bad: Bools = ~(lead >= 0) | np.isnan(times)
        if self.counts_steps:
            ahead, bad = lead, bad | ~((lead < 1e9) & (lead == np.round(lead)))
        else:
            if self.skips_weekends:
                after = (_days(np.where(bad, 0, own)) + 1 for own in (times - lead, times))
                lead = np.maximum(np.busday_count(*after) * DAY, lead > 0)
            ahead = np.maximum(np.ceil(lead / self.step - SLACK), lead > 0)
        if strict and bad.any():
            rule = (
                f"The horizon in {name!r} must be a whole number of steps or a duration, 0 or more"
            )
            if self.origin:
                rule = f"The origin in {name!r} must be no later than the time in {self.time!r}"
            column = select(rows, [name], "the origin")[name]
            raise InputError(
                f"{rule}, but {where(column, bad)}. Correct such cells, or remove those rows."
            )
        return np.where(bad, np.nan, ahead)

    def _counted_back(self, times: Floats, steps: Floats, have_passed: bool) -> Floats:
        """By the clock or through the times that the rows have had, whichever is earlier.

        Nights, weekends and holidays may be no steps, and the clock alone would then leak truths.
        """
        slack = (1 if self.knows_origin else -1) * SLACK * self.step
        by_clock = times - steps * self.step + slack
        grid = np.union1d(self.grid, times[~np.isnan(times)]) if have_passed else self.grid
        places = np.searchsorted(grid, times) - np.nan_to_num(steps).astype(int)
        by_rows = grid.take(places, mode="clip") + np.minimum(places, 0) * self.step + slack
        return np.where(times <= grid[-1], np.minimum(by_clock, by_rows), by_clock)


def durations(column: pd.Series) -> Floats:
    """In microseconds, from durations or text such as "3 days". Anything else gives NaN."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    once = pd.Series(distinct)
    if not is_duration(once):
        # A bare number would be read as nanoseconds.
        texts = once.astype("str")
        once = pd.to_timedelta(texts.where(texts.str.contains(r"\d\s*[A-Za-z:]")), errors="coerce")
    return (once / pd.Timedelta("1us")).to_numpy(dtype=float, na_value=np.nan)[codes]


def _is_lead(column: pd.Series) -> bool:
    return not np.isnan(durations(column)).all()


def _steps(column: pd.Series) -> Floats:
    return numbers(column, words_as_empty=True) + (np.nan if is_duration(column) else 0)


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
