"""The rule for supplied predictions at one α, as a query for the engine that holds them.

Each step repeats the arithmetic of `scores` in the same order, so that ties fall the same way.
A threshold of NULL stands for the set that holds everything.
"""

import math
import operator

import pandas as pd
from sqlglot import exp

from simconf_core.analysis import Analysis, record_of, scorer_of
from simconf_core.analysis.record import Record
from simconf_core.bands.alphas import checked_alpha
from simconf_core.errors import InputError, quoted
from simconf_core.export.sets import free_name
from simconf_core.export.sql_parts import (
    Query,
    Sql,
    call,
    case,
    clipped,
    constant,
    divided,
    double,
    finite,
    furthest,
    gap,
    is_null,
    joined,
    within,
)
from simconf_core.planning import Setup
from simconf_core.planning.columns import is_date, is_number
from simconf_core.planning.labels import Labels, label_key, spellings
from simconf_core.planning.probabilities import LOOSEST_SUM, RANGE_SLACK
from simconf_core.planning.supplied import Supplied
from simconf_core.scores.regression import limits

DIALECTS = {
    "duckdb": "DuckDB",
    "postgres": "PostgreSQL",
    "spark": "Spark",
    "bigquery": "BigQuery",
}
_SCORES = ("lac", "absolute", "normalized", "cqr", "given")


def can_export_sql(analysis: Analysis) -> bool:
    record = record_of(analysis)
    return record.setup.supplied is not None and record.recipe.score in _SCORES


def to_sql(
    analysis: Analysis, alpha: float, dialect: str = "duckdb", table: str = "predictions"
) -> str:
    """A query for the table's own columns, those of `predict`, and alpha and delta."""
    if not isinstance(dialect, str) or dialect not in DIALECTS:
        raise InputError(f"There is no dialect {dialect!r}. Choose one of {quoted(DIALECTS)}.")
    if not isinstance(table, str) or not table.strip():
        raise InputError(f"table must name the table that holds the predictions; got {table!r}.")
    setup = record_of(analysis).setup
    if setup.supplied is None:
        raise InputError(
            "SQL export needs predictions that are already in the table, and this analysis "
            "fitted its own model. Use `simconf apply` or predict instead."
        )
    if not can_export_sql(analysis):
        raise InputError(
            f"The score {record_of(analysis).recipe.score!r} makes a random draw for each row, "
            "which SQL cannot repeat. Use the score 'lac', or `simconf apply`."
        )
    alpha = checked_alpha(alpha, setup.plan.alpha_range)
    scorer_of(analysis)  # A loaded analysis checks its thresholds here.
    record, query = record_of(analysis), Query(dialect)
    build = {"classification": _label_sets, "regression": _intervals, "scores": _level_sets}
    results = build[setup.task](query, record, setup.supplied, alpha)
    results |= {"alpha": double(alpha), "delta": double(setup.plan.delta)}
    named = {free_name(name, setup.frame.columns): value for name, value in results.items()}
    # No name or label goes in a comment, where nothing could quote it.
    return (
        f"-- simconf: the {record.recipe.score} score at alpha = {alpha:g}, "
        f"delta = {setup.plan.delta:g}.\n"
        "-- A row with no usable prediction or no certified threshold gets the full set.\n"
        f"{query.sql(table.strip(), named)}\n"
    )


def _inputs(query: Query, columns: tuple[str, ...]) -> list[Sql]:
    casts = (exp.cast(query.column(name), "double") for name in columns)
    return query.step("inputs", **{f"input_{at}": cast for at, cast in enumerate(casts, 1)})


def _threshold(query: Query, record: Record, alpha: float, usable: Sql) -> Sql:
    rule = record.rule
    certified = {at: t for at, t in enumerate(rule.thresholds_at(alpha)) if t < math.inf}
    if not certified:
        value = exp.cast(exp.null(), "double")
    elif rule.plan.by is None:
        value = double(certified[0])
    else:
        group = _position(query, "group", record.setup.frame[rule.plan.by], rule.groups)
        value = case(*((group.eq(at), double(t)) for at, t in certified.items()))
    return query.step("threshold", threshold=case((usable, value)))[0]


def _position(query: Query, title: str, seen: pd.Series, labels: Labels) -> Sql:
    """A column's position among the labels, as `Labels.codes` finds it, or else NULL."""
    column = query.column(str(seen.name))
    raw = exp.cast(column, "text")
    (text,) = query.step(f"{title}_text", **{f"{title}_text": query.folded(raw)})
    ways = spellings(seen)
    exact, alike = [], []
    for at, label in enumerate(labels.values):
        key = label_key(label)
        number = ways.get(key, [label])[0]
        if label is None:
            blank = text.eq("nan" if is_number(seen) else "")
            alike.append((is_null(column).or_(blank), at))
        elif is_date(seen):
            kind = "timestamptz" if seen.dt.tz else "timestamp"
            alike.append((exp.cast(column, kind).eq(exp.cast(constant(label), kind)), at))
        elif is_number(seen) and not isinstance(number, str):
            # Doubles cannot tell long whole numbers apart.
            long = isinstance(number, int) and abs(number) >= 2**53
            same = column.eq(number) if long else exp.cast(column, "double").eq(double(number))
            alike.append((same, at))
        else:
            written = [str(way) for way in ways.get(key, [])]
            whole = [f"{key}.0"] if label_key(f"{key}.0") == key else []
            lowered = [" ".join(way.split()).lower() for way in written]
            alike.append((text.isin(*dict.fromkeys([key, *whole, *lowered])), at))
            # Engines disagree about case and spaces outside ASCII.
            if foreign := [way for way in written if not (way.isascii() and way.isprintable())]:
                exact.append((raw.isin(*foreign), at))
    return query.step(title, **{title: case(*exact, *alike)})[0]


def _level_sets(query: Query, record: Record, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    (score,) = _inputs(query, supplied.columns)
    threshold = _threshold(query, record, alpha, finite(score))
    return {
        "inside": is_null(threshold).or_(score <= threshold),
        "score": case((finite(score), score)),
    }


def _label_sets(query: Query, record: Record, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    labels = record.setup.labels
    shares, usable = _probabilities(query, record.setup, supplied)
    if record.rule.per_label:
        own = record.rule.thresholds_at(alpha)[:-1]
        thresholds = [double(t) for t in own]
        anything = exp.not_(call("COALESCE", usable, False)) if own.min() < 1 else exp.true()
    else:
        threshold = _threshold(query, record, alpha, usable)
        thresholds = [threshold] * len(labels)
        anything = is_null(threshold).or_(threshold >= 1)
    (anything,) = query.step("any_label", any_label=anything)
    scores = [1 - shares[at] if at in shares else double(1) for at in range(len(labels))]
    admitted = [[anything, score <= t] for score, t in zip(scores, thresholds, strict=True)]
    if not record.setup.plan.allow_empty:
        (most,) = query.step("most", most=call("GREATEST", *shares.values()))
        (top,) = query.step("top", top=case(*((p.eq(most), at) for at, p in shares.items())))
        for at in shares:
            admitted[at].append(top.eq(at))
    members = zip(admitted, labels.values, strict=True)
    (found,) = query.step(
        "set", set=query.list_of([(exp.or_(*ways), constant(label)) for ways, label in members])
    )
    return {"prediction_set": found, "set_size": query.size(found), "any_label": anything}


def _probabilities(query: Query, setup: Setup, supplied: Supplied) -> tuple[dict[int, Sql], Sql]:
    """Each supplied label's probability, by its position, and whether the row makes sense."""
    scale = supplied.scale
    given = _inputs(query, supplied.numeric_columns)
    checks = [within(value, -RANGE_SLACK * scale, (1 + RANGE_SLACK) * scale) for value in given]
    shares = given if scale == 1 else [divided(value, double(scale)) for value in given]
    if supplied.kind == "classes":
        checks.append(within(joined(shares, operator.add), 1 - LOOSEST_SUM, 1 + LOOSEST_SUM))
    elif supplied.kind == "binary":
        shares = [shares[0], 1 - shares[0]]
    else:
        winner = _position(query, "winner", setup.frame[supplied.columns[0]], setup.labels)
        checks.append(winner >= 0)
        shares = [case((winner.eq(at), shares[0]), otherwise=1 - shares[0]) for at in (0, 1)]
    by_place = dict(zip(map(setup.labels.code, supplied.labels), shares, strict=True))
    places = sorted(by_place)
    usable, *named = query.step(
        "probabilities",
        usable=joined(checks, operator.and_),
        **{f"p_{at}": clipped(by_place[at], 0, 1) for at in places},
    )
    return dict(zip(places, named, strict=True)), usable


def _intervals(query: Query, record: Record, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    plan = record.setup.plan
    floor, ceiling = limits(plan)
    given = _inputs(query, supplied.columns)
    checks = [finite(value) for value in given]
    if supplied.kind == "spread":
        checks.append(given[1] > 0)
    threshold = reach = _threshold(query, record, alpha, exp.and_(*checks))
    if supplied.kind == "spread":
        reach = _scaled(query, threshold, given[1])
    crossing = supplied.kind == "quantiles"
    low, high = (call("LEAST", *given), call("GREATEST", *given)) if crossing else [given[0]] * 2
    if crossing or plan.bounds:
        low, high = query.step(
            "core", low=clipped(low, floor, ceiling), high=clipped(high, floor, ceiling)
        )
    first, last = _ends(query, low, high, reach)
    middle = exp.null() if plan.allow_empty else divided(low + high, double(2))

    def end(value: Sql, limit: float) -> Sql:
        shrunk = [(first > last, middle)] if crossing else []
        return case((is_null(threshold), double(limit)), *shrunk, otherwise=value)

    lower, upper = query.step(
        "interval",
        lower=end(clipped(first, floor, math.inf), floor),
        upper=end(clipped(last, -math.inf, ceiling), ceiling),
    )
    return {"lower": lower, "upper": upper, "set_size": call("COALESCE", upper - lower, double(0))}


def _scaled(query: Query, threshold: Sql, spread: Sql) -> Sql:
    """The largest distance that, divided by the spread, is at most the threshold."""
    (guess,) = query.step("rough_reach", rough_reach=threshold * spread)
    (step,) = query.step("reach_step", reach_step=gap(guess))
    reach = furthest(guess, step, lambda distance: divided(distance, spread) <= threshold)
    return query.step("reach", reach=case((threshold.eq(0), threshold), otherwise=reach))[0]


def _ends(query: Query, low: Sql, high: Sql, reach: Sql) -> list[Sql]:
    """The first and the last float whose rounded distance from the core is at most `reach`."""
    # A distance rounds down to `reach` until it is halfway to the next float.
    halfway = divided(reach + gap(reach) - reach, double(2))
    (slack,) = query.step("slack", slack=case((reach.eq(0), reach), otherwise=halfway))
    first, last = query.step(
        "rough_ends", rough_first=low - reach - slack, rough_last=high + reach + slack
    )
    down, up = query.step("steps", down=-gap(first), up=gap(last))
    first, last = query.step(
        "near_ends",
        near_first=furthest(first, down, lambda y: low - y <= reach),
        near_last=furthest(last, up, lambda y: y - high <= reach),
    )
    # Beside a power of two, where the floats change spacing, a guess can be two floats out.
    return query.step(
        "ends",
        first=case((low - first <= reach, first), otherwise=first + gap(first)),
        last=case((last - high <= reach, last), otherwise=last - gap(last)),
    )
