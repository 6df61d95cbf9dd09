"""Recognise a table of forecasts: its time, its origin or horizon, and its series.

A name proposes each column, and the values must bear it out. An origin is of the time's kind and
never after it, and a horizon is a small whole number or a duration. A series tells apart the rows
that share an origin and a time. A name that ordinary tables use too, such as `issued` or `step`,
counts only if the rows have the shape of a backtest.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.frames.columns import holds_numbers, is_number, numbers
from simconf_core.frames.horizons import durations
from simconf_core.frames.time_order import FEWEST_TIMES, TIME_NAME, time_order
from simconf_core.frames.times import as_dates, batch_numbers, is_dated, time_values, with_time
from simconf_core.frames.units import name_words
from simconf_core.plan import Plan, has_several_labels
from simconf_core.planning.structure import is_person
from simconf_core.predictions.names import says_output
from simconf_core.predictions.stacks import rows_of_model

MOST_COLUMNS = 100
LONGEST_HORIZON = 1000
# The share of rows that may break a pattern, as rows that were appended twice do.
SLACK = 0.02
_SCREENED_ROWS = 5000

# Each pattern is matched against a name's words, in lower case and joined by spaces.
_WHEN = "( (date|time|datetime|timestamp|ts|ds|dt|day|week|month|period|at|on|utc))*"
_FORECAST = "(forecast|forecasted|fcst|fc|prediction|predicted|pred)"
_ORIGIN_WORDS = (
    "origin|cut ?off|as ?of|issued?|made|created|creation|generated|run|init|initiali[sz]ation|"
    "ref|reference|base|vintage|snapshot|train(ing)? end|last (train|observed)"
)
_SURE_ORIGIN = re.compile(f"cut ?off|{_FORECAST} ({_ORIGIN_WORDS}){_WHEN}|forecast (date|time)")
_ORIGIN = re.compile(f"((date|time|model) )?({_FORECAST}|({_FORECAST} )?({_ORIGIN_WORDS})){_WHEN}")
_STEPS = "(steps?|periods?|hours?|days?|weeks?|months?|quarters?|years?)"
_SURE_HORIZON = re.compile(
    f"({_FORECAST} )?horizon( {_STEPS})?|fh|(n |h )?{_STEPS} ahead|{_FORECAST} (step|lead( time)?)"
)
_HORIZON = re.compile(f"h|steps?|ahead|lead ?(time)?( {_STEPS})?")
_SURE_SERIES = re.compile("unique id|item id|(time ?)?series( (id|name|key))?|ts id")
_SERIES = re.compile(
    "(.* )?(id|sku|item|product|article|store|shop|outlet|branch|warehouse|site|station|location|"
    "region|zone|country|state|city|meter|sensor|ticker|symbol|instance|component|geo value)"
    "( (id|name|code|key|no|nr|nbr|number))?"
)
# One forecast may take several rows, one for each of these.
_QUANTILE = re.compile("quantile( level)?|output type id")
_LAYER = re.compile(f"model( (id|name))?|method|output type|{_QUANTILE.pattern}")
_PART_OF_TIME = re.compile("(.* )?(time|hour|hr|minute|weekday|fold|window)")
_NAMED_TIME = re.compile(f"ds|t|(target|valid)( end)?{_WHEN}")


@dataclass(frozen=True)
class Backtest:
    """The columns, under the names of the plan's fields. It has an origin or a horizon, or neither.

    Some forecast reaches past the next time if it is `ahead`, and past the plan's next update if
    it is `late`.
    """

    time: str
    origin: str | None = None
    horizon: str | None = None
    series: str | None = None
    ahead: bool = False
    late: bool = False

    @property
    def when(self) -> str | None:
        """The column that says when each forecast was made."""
        return self.origin or self.horizon

    @property
    def fields(self) -> dict[str, Any]:
        """What a plan must say."""
        named = {name: getattr(self, name) for name in ("time", "origin", "horizon", "series")}
        return {name: column for name, column in named.items() if column}


def find_backtest(frame: pd.DataFrame, plan: Plan) -> Backtest | None:
    """What the table evidently is, if it is one of forecasts or of several series.

    The plan's origin or horizon is kept. So is its time, unless that is the origin of another.
    """
    if has_several_labels(plan):  # They take no time.
        return None
    table = _Table(frame, plan)
    found = table.with_origins(plan.time)
    if plan.time and not (found and found.origin) and plan.time in table.origin_names:
        other = table.with_origins(None)
        found = other if other and other.origin == plan.time else found
    return found or table.with_series_alone(plan.time)


def ignored_origin(frame: pd.DataFrame, plan: Plan) -> str | None:
    """The evident origin or horizon that a plan with a time ignores, if truths then arrive late.

    A replay of such a plan judges rows against thresholds that did not exist at their origin.
    """
    if not plan.time or plan.origin or plan.horizon:
        return None
    names = map(_spelt, frame.columns)
    if not any(_names_origin(name) or _names_horizon(name) for name in names):
        return None
    found = find_backtest(frame, plan)
    return found.when if found and found.late else None


def quantile_column(frame: pd.DataFrame) -> str | None:
    """The column of levels, in a table that gives each quantile of a forecast a row."""
    named = (name for name in frame if _QUANTILE.fullmatch(_spelt(name)))
    return next((name for name in named if frame[name].nunique() > 1), None)


def _spelt(name: str) -> str:
    return " ".join(name_words(str(name)))


def _names_origin(spelt: str) -> bool:
    # Alone, these words name the forecast itself.
    return bool(_ORIGIN.fullmatch(spelt) and not re.fullmatch(_FORECAST, spelt))


def _names_horizon(spelt: str) -> bool:
    return bool(_SURE_HORIZON.fullmatch(spelt) or _HORIZON.fullmatch(spelt))


def _codes(values: np.ndarray | pd.Series) -> Ints:
    return pd.factorize(values, use_na_sentinel=False)[0]


def _joined(first: Ints, *others: Ints) -> Ints:
    """A code for each combination of codes, counted from 0."""
    for other in others:
        first = _codes(first * (other.max() + 1) + other)
    return first


def _count(codes: Ints) -> int:
    return int(codes.max()) + 1


def _is_key(codes: Ints) -> bool:
    return _count(codes) >= (1 - SLACK) * len(codes)


def _read_times(column: pd.Series) -> tuple[Floats, bool]:
    """The values, with NaN for what is no time, and whether they are dates."""
    codes, distinct = pd.factorize(column)  # Reading text is slow, so each is read once.
    once = pd.Series(distinct, name=column.name)
    dated = is_dated(once)
    if once.empty or column.dtype.kind in "bm" or (dated and as_dates(once[:20]).isna().all()):
        return np.full(len(column), np.nan), dated
    values = time_values(once, np.zeros(len(once), dtype=bool))
    return np.append(np.where(np.isfinite(values), values, np.nan), np.nan)[codes], dated


class _Table:
    """The rows with a truth, and what their columns could be."""

    def __init__(self, frame: pd.DataFrame, plan: Plan) -> None:
        frame = with_time(frame, plan.time)
        kept = rows_of_model(frame, plan.predicted_by)
        if plan.target in frame:
            kept = kept & frame[plan.target].notna().to_numpy()
        self.frame, self.plan = frame if kept.all() else frame[kept], plan
        taken = (plan.target, plan.split)
        self.spelt = {name: _spelt(name) for name in frame if name not in taken and kept.any()}
        self.origin_names = [name for name, spelt in self.spelt.items() if _names_origin(spelt)]
        self.horizon_names = [name for name, spelt in self.spelt.items() if _names_horizon(spelt)]
        if plan.origin or plan.horizon:
            self.origin_names = [name for name in self.spelt if name == plan.origin]
            self.horizon_names = [name for name in self.spelt if name == plan.horizon]
        self._times: dict[str, tuple[Floats, bool]] = {}

    def with_origins(self, time: str | None) -> Backtest | None:
        """An origin says more than a horizon, whose steps must be counted, so it comes first."""
        if not (self.origin_names or self.horizon_names):
            return None
        times = [time] if time else self._time_names
        by_origin = (self._by_origin(own, name) for own in times for name in self.origin_names)
        # A horizon counts back from the time of the truth, so that time cannot be an origin.
        ends = [own for own in times if time or own not in self.origin_names]
        by_horizon = (self._by_horizon(own, name) for own in ends for name in self.horizon_names)
        return next(filter(None, by_origin), None) or next(filter(None, by_horizon), None)

    def with_series_alone(self, time: str | None) -> Backtest | None:
        """Named series that have a row for most times. People are more likely to be units."""
        names = [n for n in self.spelt if self._is_named_series(n) and (time or not is_person(n))]
        if not names or not (time or self._has_output or any(map(self._is_sure_series, names))):
            return None
        for own in [time] if time else self._time_names[:3]:
            steps = _codes(self._time(own)[0])
            if _count(steps) < 2 * FEWEST_TIMES or np.isnan(self._time(own)[0]).mean() > SLACK:
                continue
            series = self._series(_joined(steps, *self._layers), names, (own,))
            if series and self._fills_its_times(series, own):
                return Backtest(own, series=series)
        return None

    @cached_property
    def _time_names(self) -> list[str]:
        """The columns that could be the time of the truth, the likeliest first."""

        def holds_times(name: str) -> bool:
            if _NAMED_TIME.fullmatch(self.spelt[name]) or TIME_NAME.fullmatch(name):
                return not np.isnan(self._time(name)[0]).all()
            head = self.frame[name].iloc[:_SCREENED_ROWS]
            spread = self.frame[name].iloc[:: max(len(self.frame) // _SCREENED_ROWS, 1)]
            return not is_number(head) and time_order(pd.concat([head, spread])) is not None

        names = filter(holds_times, list(self.spelt)[:MOST_COLUMNS])
        return sorted(
            names, key=lambda n: (not _NAMED_TIME.fullmatch(self.spelt[n]), not self._time(n)[1])
        )

    @cached_property
    def _has_output(self) -> bool:
        named = (name for name in self.spelt if name not in self.origin_names + self.horizon_names)
        return any(says_output(name) and is_number(self.frame[name]) for name in named)

    @cached_property
    def _layers(self) -> list[Ints]:
        return [_codes(self.frame[n]) for n, spelt in self.spelt.items() if _LAYER.fullmatch(spelt)]

    def _time(self, name: str) -> tuple[Floats, bool]:
        if name not in self._times:
            self._times[name] = _read_times(self.frame[name])
        return self._times[name]

    def _by_origin(self, time: str, name: str) -> Backtest | None:
        (times, dated), (origins, also_dated) = self._time(time), self._time(name)
        leads = times - origins
        known = ~np.isnan(leads)
        if dated != also_dated or known.mean() < 0.5:
            return None
        # A country's code in `origin` is before every year too, but far from all of them.
        near = leads[known].min() <= np.ptp(times[known])
        if not near or leads[known].min() < 0 or not leads[known].any():
            return None
        starts = _codes(origins)
        series = self._series_of(starts, time, name)
        sure = name == self.plan.origin or _SURE_ORIGIN.fullmatch(self.spelt[name])
        if not (sure or self._has_shape(starts, time, series)):
            return None
        return Backtest(time, name, None, series, *self._reach(times[known], origins[known], dated))

    def _by_horizon(self, time: str, name: str) -> Backtest | None:
        times, dated = self._time(time)
        if name == time:
            return None
        origins = times - durations(self.frame[name])
        if dated and (known := origins <= times).mean() >= 0.5:
            reach = self._reach(times[known], origins[known], dated)
            return self._with_horizon(time, name, _codes(origins), reach)
        if self.frame[name].dtype.kind == "m" or not holds_numbers(self.frame[name]):
            return None
        ahead = self._time(name)[0]
        known = ~np.isnan(times + ahead)
        whole = (ahead[known] % 1 == 0) & (ahead[known] >= 0) & (ahead[known] <= LONGEST_HORIZON)
        if known.mean() < 0.5 or not whole.all() or not ahead[known].any():
            return None
        if dated and (ahead == times // 3.6e9 % 24)[known].all():
            return None  # The hour of the day.
        distinct, steps = np.unique(times, return_inverse=True)
        origin_steps = (steps - ahead)[known].astype(int)
        origins = np.where(origin_steps < 0, -np.inf, distinct[origin_steps.clip(0)])
        reach = self._reach(times[known], origins, dated)
        return self._with_horizon(time, name, _codes(steps - ahead), reach)

    def _with_horizon(
        self, time: str, name: str, starts: Ints, reach: tuple[bool, bool]
    ) -> Backtest | None:
        series = self._series_of(starts, time, name)
        sure = _SURE_HORIZON.fullmatch(self.spelt[name]) and self._has_output
        if not (sure or name == self.plan.horizon or self._has_shape(starts, time, series)):
            return None
        return Backtest(time, None, name, series, *reach)

    def _has_shape(self, starts: Ints, time: str, series: str | None) -> bool:
        """Whether there are several origins, each with several times, and each time has one truth.

        Without a column that is named as a prediction, some times must also be forecast twice.
        """
        steps = _codes(self._time(time)[0])
        own = _codes(self.frame[series]) if series else np.zeros(len(steps), dtype=np.int64)
        runs, outcomes = _joined(own, starts), _joined(own, steps)
        forecasts = _joined(runs, steps)
        if not _is_key(_joined(forecasts, *self._layers)):
            return False
        if _count(runs) < 2 * _count(own) or _count(forecasts) < 1.5 * _count(runs):
            return False
        repeats = _count(forecasts) - _count(outcomes)
        if self.plan.target in self.frame:
            truths = _joined(outcomes, _codes(self.frame[self.plan.target]))
            # Some truths are revised.
            if _count(truths) - _count(outcomes) > 0.1 * repeats + SLACK * len(steps):
                return False
        return self._has_output or repeats >= 0.2 * _count(forecasts)

    def _series_of(self, starts: Ints, time: str, origin: str) -> str | None:
        key = _joined(starts, _codes(self._time(time)[0]), *self._layers)
        return self._series(key, list(self.spelt)[:MOST_COLUMNS], (time, origin))

    def _series(self, key: Ints, names: list[str], taken: tuple[str, ...]) -> str | None:
        """The column that tells apart the rows with one key: a named one, if there are several."""
        sizes = np.bincount(key)
        if _is_key(key):  # Series may have no time in common, but then only a name can tell.
            names = list(filter(self._is_sure_series, names))
        names = sorted(
            (name for name in names if name not in taken),
            key=lambda name: (not self._is_sure_series(name), not self._is_named_series(name)),
        )
        for name in self._screened(key, names):
            own = _codes(self.frame[name])
            most = len(key) / 2 if self._is_named_series(name) else 2 * sizes.max()
            if 1 < _count(own) <= min(most, len(key) / 2) and _is_key(_joined(key, own)):
                return name
        return None

    def _screened(self, key: Ints, names: list[str]) -> Iterator[str]:
        """Those that pass on the rows of a few keys, which spares reading the others in full."""
        enough = np.searchsorted(np.bincount(key).cumsum(), _SCREENED_ROWS)
        some = np.flatnonzero(key <= enough)
        for name in names:
            spelt, column = self.spelt[name], self.frame[name].iloc[some]
            other_role = name in self.origin_names + self.horizon_names or says_output(name)
            if other_role or _LAYER.fullmatch(spelt) or column.dtype.kind in "mM":
                continue
            timely = _PART_OF_TIME.fullmatch(spelt) or TIME_NAME.fullmatch(name)
            measured = is_number(column) and (numbers(column.dropna()) % 1 != 0).any()
            if not (timely or measured) and _is_key(_joined(key[some], _codes(column))):
                yield name

    def _is_sure_series(self, name: str) -> bool:
        return bool(_SURE_SERIES.fullmatch(self.spelt[name]))

    def _is_named_series(self, name: str) -> bool:
        return self._is_sure_series(name) or bool(_SERIES.fullmatch(self.spelt[name]))

    def _fills_its_times(self, series: str, time: str) -> bool:
        """Whether series are long, and have rows at half of the times from their first to last."""
        steps = pd.Series(np.unique(self._time(time)[0], return_inverse=True)[1])
        spans = steps.groupby(_codes(self.frame[series])).agg(["min", "max", "size"])
        is_long = spans["size"].median() >= 2 * FEWEST_TIMES
        return bool(is_long and len(steps) >= 0.5 * (spans["max"] - spans["min"] + 1).sum())

    def _reach(self, times: Floats, origins: Floats, dated: bool) -> tuple[bool, bool]:
        """Whether another time comes between some row's origin and its time, and an update."""
        every = self.plan.update_every
        distinct, steps = np.unique(times, return_inverse=True)
        batches = batch_numbers(distinct, every if dated or isinstance(every, int) else None)
        before = np.append(-np.inf, distinct)
        last_update = before[np.searchsorted(batches, batches)]
        return bool((origins < before[steps]).any()), bool((origins < last_update[steps]).any())
