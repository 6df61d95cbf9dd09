"""A row's predictions, its group and its cut-off in SQL. A cut-off of NULL is the full set."""

import math
from collections.abc import Mapping

import pandas as pd
from sqlglot import exp

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.export.sql_parts import (
    Query,
    Sql,
    case,
    finite,
    is_null,
    number,
    within,
)
from simconf_core.frames.columns import is_date, is_number
from simconf_core.frames.labels import Labels, label_key, spellings
from simconf_core.plan import PREDICTION
from simconf_core.planning import Setup
from simconf_core.predictions.reading import Supplied
from simconf_core.state import State


def as_double(query: Query, setup: Setup, name: str) -> Sql:
    return of_the_model(query, setup, exp.cast(query.column(name), "double"))


def of_the_model(query: Query, setup: Setup, prediction: Sql) -> Sql:
    """NULL in the rows that another model predicted."""
    for column, model in (setup.plan.predicted_by or {}).items():
        seen = setup.frame[column]
        # The plan holds the model's name as text, and a column of numbers is compared by value.
        own = Labels((pd.to_numeric(model) if is_number(seen) else model,))
        chosen = look_up(query, "model", seen, own, {0: exp.true()}, step="model")
        prediction = case((chosen, prediction))
    return prediction


def row_cutoff(
    query: Query, state: State, alpha: float, usable: Sql, prediction: Sql = None
) -> Sql:
    groups, cutoffs = state.guarantee.groups, state.guarantee.cutoffs_at(alpha)
    certified = {at: number(c) for at, c in enumerate(cutoffs) if c < math.inf}
    if not certified:
        return query.step("cut", cutoff=exp.cast(exp.null(), "double"))[0]
    if groups.column is None:
        return query.step("cut", cutoff=case((usable, certified[0])))[0]
    if groups.column != PREDICTION:
        own = _by_column(query, state, certified)
    elif groups.edges is None:
        own = by_label(query, state, prediction, certified)
    else:
        own = _by_bin(prediction, groups.cuts, certified)
    step = "own_cut" if groups.column == PREDICTION else "cut"
    return query.step(step, costly=True, cutoff=case((usable, own)))[0]


def _by_column(query: Query, state: State, values: Mapping[int, Sql]) -> Sql:
    """The value for a row's group, as `Groups.codes` finds it."""
    groups = state.guarantee.groups
    seen = state.setup.frame[groups.column]
    if seen.dtype.kind == "m":
        raise InputError(f"SQL cannot group by {seen.name!r}, which holds durations. Use numbers.")
    other = values.get(len(groups) - 1) if groups.has_other else None
    if groups.edges is None:
        named = Labels(groups.labels.values[:-1]) if groups.has_other else groups.labels
        return look_up(query, "group", seen, named, values, otherwise=other)
    value = exp.cast(query.column(str(seen.name)), "double")
    is_known = within(value, -math.inf, math.inf)
    return case((is_known, _by_bin(value, groups.cuts, values)), otherwise=other)


def _by_bin(value: Sql, cuts: Floats, values: Mapping[int, Sql]) -> Sql:
    below = ((value < number(cut), values.get(at, exp.null())) for at, cut in enumerate(cuts))
    return case(*below, otherwise=values.get(len(cuts)))


def by_label(query: Query, state: State, label: Sql, values: Mapping[int, Sql]) -> Sql:
    labels = state.setup.labels.values
    return case(*((label.eq(query.constant(labels[at])), own) for at, own in values.items()))


def look_up(
    query: Query,
    title: str,
    seen: pd.Series,
    labels: Labels,
    values: Mapping[int, Sql],
    step: str = "inputs",
    otherwise: Sql = None,
) -> Sql:
    """The value for a column's position among the labels, as `Labels.codes` finds it, or NULL."""
    column = query.column(str(seen.name))
    raw = exp.cast(column, "text")

    def text() -> Sql:
        return query.step(step, costly=True, **{f"{title}_text": query.folded(raw)})[0]

    ways = spellings(seen)
    exact, alike = [], []
    for at, label in enumerate(labels.values):
        key, value = label_key(label), values.get(at, exp.null())
        first = ways.get(key, [label])[0]
        if not key:
            blank = text().eq("nan" if is_number(seen) else "")
            alike.append((is_null(column).or_(blank), value))
        elif is_date(seen):
            kind = "timestamptz" if seen.dt.tz else "timestamp"
            alike.append((exp.cast(column, kind).eq(exp.cast(exp.convert(label), kind)), value))
        elif is_number(seen) and not isinstance(first, str):
            # Doubles cannot tell long whole numbers apart.
            long = isinstance(first, int) and abs(first) >= 2**53
            same = column.eq(first) if long else exp.cast(column, "double").eq(number(first))
            alike.append((same, value))
        else:
            written = [str(way) for way in ways.get(key, [label])]
            whole = [f"{key}.0"] if label_key(f"{key}.0") == key else []
            if isinstance(first, bool):  # Many databases store true as 1.
                whole = [f"{first:d}", f"{first:.1f}"]
            lowered = [" ".join(way.split()).lower() for way in written]
            alike.append((text().isin(*dict.fromkeys([key, *whole, *lowered])), value))
            # Engines disagree about case and spaces outside ASCII.
            if foreign := [way for way in written if not (way.isascii() and way.isprintable())]:
                exact.append((raw.isin(*foreign), value))
    return case(*exact, *alike, otherwise=otherwise)


def level_sets(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    (score,) = query.step("inputs", score=as_double(query, state.setup, supplied.columns[0]))
    cutoff = row_cutoff(query, state, alpha, finite(score))
    return {"inside": is_null(cutoff).or_(score <= cutoff), "score": case((finite(score), score))}
