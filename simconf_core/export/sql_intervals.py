"""The columns of a query that gives intervals or limits."""

import math
import operator

import numpy as np
import pandas as pd
from sqlglot import exp

from simconf_core.export.sql_cutoffs import as_double, look_up, row_cutoff
from simconf_core.export.sql_parts import (
    Query,
    Sql,
    call,
    case,
    clipped,
    divided,
    finite,
    is_null,
    joined,
    number,
)
from simconf_core.frames.labels import Labels
from simconf_core.planning import Setup
from simconf_core.predictions.reading import Supplied
from simconf_core.predictions.width import Curve, Steps, Width
from simconf_core.sets.limits import tightest_limit
from simconf_core.sets.rounding import LARGEST_MARGIN, MARGIN, NOISE
from simconf_core.state import State
from simconf_core.tasks.regression import limits

_INTERVAL_INPUTS = {
    "point": ("prediction",),
    "spread": ("prediction", "spread"),
    "quantiles": ("quantile_1", "quantile_2"),
    "upper": ("quantile_1", "prediction"),
    "lower": ("quantile_1", "prediction"),
}


def interval_core(
    query: Query, state: State, supplied: Supplied
) -> tuple[list[Sql], Sql, Sql, Sql]:
    """The predictions, whether they are usable, and the two ends that they give within bounds."""
    plan, kind = state.plan, supplied.kind
    floor, ceiling = limits(plan)
    columns = zip(_INTERVAL_INPUTS[kind], supplied.columns, strict=False)
    values = {name: as_double(query, state.setup, column) for name, column in columns}
    given = query.step("inputs", **values)
    checks = [*map(finite, given), *([given[1] > 0] if kind == "spread" else [])]
    low = high = given[0]
    if kind == "quantiles":
        low, high = (clipped(call(pick, *given), floor, ceiling) for pick in ("LEAST", "GREATEST"))
        low, high = query.step("cut", low=low, high=high)
    elif plan.bounds:
        low = high = query.step("cut", centre=clipped(low, floor, ceiling))[0]
    return given, exp.and_(*checks), low, high


def intervals(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    plan, kind = state.plan, supplied.kind
    floor, ceiling = limits(plan)
    given, usable, low, high = interval_core(query, state, supplied)
    centre = low if low is high else divided(low + high, number(2))
    cutoff = row_cutoff(query, state, alpha, usable, centre)
    reach = _reach(query, state.setup, cutoff, given[1] if kind == "spread" else None)
    first, last, empty = low - reach, high + reach, []
    if kind == "quantiles" and plan.allow_empty:
        empty = [(first > last, exp.null())]
    elif kind == "quantiles":
        middle, slack = _midpoint(query, low, high)
        first, last = call("LEAST", first, middle - slack), call("GREATEST", last, middle + slack)

    def end(value: Sql, limit: float) -> Sql:
        return case((is_null(cutoff), number(limit)), *empty, otherwise=value)

    lower, upper = query.step(
        "ends",
        lower=end(clipped(first, floor, math.inf), floor),
        upper=end(clipped(last, -math.inf, ceiling), ceiling),
    )
    size = call("COALESCE", upper - lower, 0) if empty else upper - lower
    return {"lower": lower, "upper": upper, "set_size": size}


def one_limit(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    """As `Limits.columns` gives it."""
    side, (floor, ceiling) = state.plan.side, limits(state.plan)
    given, usable, start, _ = interval_core(query, state, supplied)
    point = clipped(given[1], floor, ceiling) if supplied.side and given[1:] else start
    cutoff = row_cutoff(query, state, alpha, usable, point)
    reach = _reach(query, state.setup, cutoff, given[1] if supplied.kind == "spread" else None)
    tightest, is_upper = tightest_limit(side, floor, ceiling), side == "upper"
    room = (tightest, ceiling) if is_upper else (floor, tightest)
    start = start if room == (floor, ceiling) else clipped(start, *room)
    moved = clipped(start + reach if is_upper else start - reach, *room)
    loosest = number(ceiling if is_upper else floor)
    (limit,) = query.step("ends", one_limit=case((is_null(cutoff), loosest), otherwise=moved))
    size = limit
    if supplied.has_prediction:
        distance = limit - point if is_upper else point - limit
        size = case((usable, distance), otherwise=number(ceiling - floor))
    ends = {
        "lower": exp.cast(number(floor), "double"),
        "upper": exp.cast(number(ceiling), "double"),
    }
    return ends | {side: limit, "set_size": size}


def _reach(query: Query, setup: Setup, cutoff: Sql, spread: Sql) -> Sql:
    """How far an end lies from its prediction."""
    if setup.width:
        spread = _learnt_spread(query, setup, setup.width)
    return cutoff if spread is None else cutoff * spread


def _learnt_spread(query: Query, setup: Setup, width: Width) -> Sql:
    """As `Width` gives it."""
    logs = [number(width.base)]
    for at, term in enumerate(width.terms, 1):
        logs.append(_term(query, setup.frame[term.column], term, f"width_{at}"))
    return query.step("width", costly=True, spread=call("EXP", joined(logs, operator.add)))[0]


def _term(query: Query, seen: pd.Series, term: Curve | Steps, title: str) -> Sql:
    logs, other = list(map(query.constant, term.logs.tolist())), query.constant(term.other)
    if isinstance(term, Steps):
        labels = Labels(term.values)
        return look_up(query, title, seen, labels, dict(enumerate(logs)), otherwise=other)
    named: dict[str, Sql] = {title: exp.cast(query.column(term.column), "double")}
    (value,) = query.step("inputs", **named)
    knots, slopes = term.knots.tolist(), np.diff(term.logs) / np.diff(term.knots)
    pieces = [(value < number(knots[0]), logs[0])]
    for at, slope in enumerate(slopes):
        line = (value - number(knots[at])) * number(slope) + number(term.logs[at])
        pieces.append((value < number(knots[at + 1]), line))
    return case((finite(value), case(*pieces, otherwise=logs[-1])), otherwise=other)


def _midpoint(query: Query, low: Sql, high: Sql) -> list[Sql]:
    """`Intervals.centre` and `Intervals.slack`."""
    size, width = call("GREATEST", high, -low), high - low
    room = size * number(MARGIN)
    capped = call("LEAST", room, width * number(LARGEST_MARGIN))
    slack = case((width > size * number(NOISE), capped), otherwise=room)
    return query.step("kept", midpoint=divided(low + high, number(2)), slack=slack)
