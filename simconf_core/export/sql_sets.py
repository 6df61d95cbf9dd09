"""The columns of a query that gives sets. A cut-off of NULL stands for the full set."""

import math
import operator
from collections.abc import Mapping

import numpy as np
import pandas as pd
from sqlglot import exp

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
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
    within,
)
from simconf_core.frames.columns import is_date, is_number
from simconf_core.frames.labels import Labels, label_key, spellings
from simconf_core.plan import PREDICTION
from simconf_core.planning import Setup
from simconf_core.predictions.probabilities import LOOSEST_SUM, RANGE_SLACK
from simconf_core.predictions.reading import Supplied
from simconf_core.predictions.width import Curve, Steps, Width
from simconf_core.sets.limits import tightest_limit
from simconf_core.sets.rounding import LARGEST_MARGIN, MARGIN, NOISE
from simconf_core.state import State
from simconf_core.tasks.regression import limits

MOST_PREDICTED_CLASSES = 30
_LARGEST_EXPONENT = 700
_INTERVAL_INPUTS = {
    "point": ("prediction",),
    "spread": ("prediction", "spread"),
    "quantiles": ("quantile_1", "quantile_2"),
    "upper": ("quantile_1", "prediction"),
    "lower": ("quantile_1", "prediction"),
}


def _double(query: Query, setup: Setup, name: str) -> Sql:
    return _of_the_model(query, setup, exp.cast(query.column(name), "double"))


def _of_the_model(query: Query, setup: Setup, prediction: Sql) -> Sql:
    """NULL in the rows that another model predicted."""
    for column, model in (setup.plan.predicted_by or {}).items():
        seen = setup.frame[column]
        # The plan holds the model's name as text, and a column of numbers is compared by value.
        own = Labels((pd.to_numeric(model) if is_number(seen) else model,))
        chosen = _look_up(query, "model", seen, own, {0: exp.true()}, step="model")
        prediction = case((chosen, prediction))
    return prediction


def _cutoff(query: Query, state: State, alpha: float, usable: Sql, prediction: Sql = None) -> Sql:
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
        return _look_up(query, "group", seen, named, values, otherwise=other)
    value = exp.cast(query.column(str(seen.name)), "double")
    is_known = within(value, -math.inf, math.inf)
    return case((is_known, _by_bin(value, groups.cuts, values)), otherwise=other)


def _by_bin(value: Sql, cuts: Floats, values: Mapping[int, Sql]) -> Sql:
    below = ((value < number(cut), values.get(at, exp.null())) for at, cut in enumerate(cuts))
    return case(*below, otherwise=values.get(len(cuts)))


def by_label(query: Query, state: State, label: Sql, values: Mapping[int, Sql]) -> Sql:
    labels = state.setup.labels.values
    return case(*((label.eq(query.constant(labels[at])), own) for at, own in values.items()))


def _look_up(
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
    (score,) = query.step("inputs", score=_double(query, state.setup, supplied.columns[0]))
    cutoff = _cutoff(query, state, alpha, finite(score))
    return {"inside": is_null(cutoff).or_(score <= cutoff), "score": case((finite(score), score))}


def label_sets(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    setup = state.setup
    labels = [query.constant(label) for label in setup.labels.values]
    shares, usable = probabilities(query, setup, supplied)
    by_top = setup.groups.column == PREDICTION
    top = top_label(query, state, shares) if by_top else None
    # A cut-off of 1 admits even a label of probability 0, such as one that has no column.
    if state.setup.groups.per_label:
        own = state.guarantee.cutoffs_at(alpha)[:-1]
        unusable = exp.not_(call("COALESCE", usable, False))
        (anything,) = query.step("cut", any_label=unusable if own.min() < 1 else exp.true())
        cutoffs = {at: number(cutoff) for at, cutoff in enumerate(own) if cutoff < 1}
    else:
        cutoff = _cutoff(query, state, alpha, usable, top)
        step = "own_flags" if by_top else "flags"
        (anything,) = query.step(step, any_label=is_null(cutoff).or_(cutoff >= 1))
        cutoffs = dict.fromkeys(range(len(labels)), cutoff)
    top = None if setup.plan.allow_empty else top_label(query, state, shares)

    def admits(at: int) -> Sql:
        if at not in cutoffs:
            return exp.true()
        if at not in shares:
            return anything
        on_top = [] if top is None else [top.eq(labels[at])]
        return exp.or_(1 - shares[at] <= cutoffs[at], *on_top, anything)

    members = query.list_of([(admits(at), label) for at, label in enumerate(labels)])
    (found,) = query.step("labels", costly=True, members=members)
    return {"prediction_set": found, "set_size": query.size(found), "any_label": anything}


def several_labels(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    shares, usable = _given_shares(query, state.setup, supplied)
    shares = query.step("shares", **{f"p_{at}": share for at, share in enumerate(shares, 1)})
    cutoff = _cutoff(query, state, alpha, joined([*usable, *map(_is_share, shares)], operator.and_))
    (every,) = query.step("flags", every_label=is_null(cutoff).or_(cutoff >= 1))
    admitted = (exp.or_(1 - share <= cutoff, every) for share in shares)
    members = query.list_of(list(zip(admitted, map(query.constant, supplied.labels), strict=True)))
    (found,) = query.step("labels", costly=True, members=members)
    return {"prediction_set": found, "set_size": query.size(found)}


def _is_share(value: Sql) -> Sql:
    return within(value, -RANGE_SLACK, 1 + RANGE_SLACK)


def _given_shares(query: Query, setup: Setup, supplied: Supplied) -> tuple[list[Sql], list[Sql]]:
    """The probability that each numeric column stands for, and what must hold of the columns."""
    given = [_share(query, setup, name) for name in supplied.numeric_columns]
    if not supplied.logits:
        return [
            own if supplied.scale == 1 else divided(own, number(supplied.scale)) for own in given
        ], []
    # What is not finite counts as 0 here, and leaves the row unusable.
    named = {
        f"logit_{at}": case((finite(own), own), otherwise=0) for at, own in enumerate(given, 1)
    }
    logits, usable = query.step("logits", costly=True, **named), list(map(finite, given))

    def power(exponent: Sql) -> Sql:
        """PostgreSQL raises an error where others round to 0 or infinity."""
        return call("EXP", clipped(exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))

    if supplied.kind != "classes":
        return [divided(number(1), 1 + power(-own)) for own in logits], usable
    (most,) = query.step("largest", costly=True, largest_logit=call("GREATEST", *logits))
    odds = {f"odds_{at}": power(own - most) for at, own in enumerate(logits, 1)}
    parts = query.step("odds", costly=True, **odds)
    (total,) = query.step("total", costly=True, total_odds=joined(parts, operator.add))
    return [divided(own, total) for own in parts], usable


def top_label(query: Query, state: State, shares: dict[int, Sql]) -> Sql:
    setup, most = state.setup, call("GREATEST", *shares.values())
    most = (
        most * number(1 - setup.conventions.tie_tolerance)
        if setup.conventions.tie_tolerance
        else most
    )
    (most,) = query.step("cut", costly=True, nearly_top=most)
    first = ((p >= most, query.constant(setup.labels.values[at])) for at, p in shares.items())
    return query.step("flags", costly=True, top_label=case(*first))[0]


def probabilities(query: Query, setup: Setup, supplied: Supplied) -> tuple[dict[int, Sql], Sql]:
    """Each supplied label's probability, by its position, and whether the row makes sense."""
    title, (shares, usable) = "inputs", _given_shares(query, setup, supplied)
    if supplied.kind == "binary":
        shares.append(1 - shares[0])
    elif supplied.kind == "winner":
        title, seen = "probabilities", setup.frame[supplied.columns[0]]
        (won,) = query.step("inputs", predicted_p=shares[0])
        places = range(len(setup.labels))
        if len(places) > MOST_PREDICTED_CLASSES:
            raise InputError(
                f"SQL for a predicted class and its probability takes up to "
                f"{MOST_PREDICTED_CLASSES} classes. Use `simconf apply` or predict instead."
            )
        rest = 1 - won if len(places) == 2 else divided(1 - won, number(len(places) - 1))
        shares = [
            _look_up(
                query, "predicted", seen, setup.labels, dict.fromkeys(places, rest) | {at: won}
            )
            for at in places
        ]
    by_place = dict(sorted(zip(map(setup.labels.code, supplied.labels), shares, strict=True)))
    named = query.step(title, **{f"p_{at + 1}": share for at, share in by_place.items()})
    checks = [*usable, *map(_is_share, named)]
    total = within(joined(named, operator.add), 1 - LOOSEST_SUM, 1 + LOOSEST_SUM)
    if supplied.kind == "classes":
        checks.append(total)
    elif len(named) == 2 and supplied.kind != "p_values":
        checks.pop()  # One is the rest of the other.
    return dict(zip(by_place, named, strict=True)), joined(checks, operator.and_)


def predicted_class(query: Query, setup: Setup, supplied: Supplied) -> tuple[Sql, Sql, Sql]:
    """The class that a column names, its probability, and whether the row makes sense."""
    share = _share(query, setup, supplied.columns[1])
    share = share if supplied.scale == 1 else divided(share, number(supplied.scale))
    (share,) = query.step("inputs", predicted_p=share)
    labels = dict(enumerate(map(query.constant, setup.labels.values)))
    label = _look_up(query, "predicted", setup.frame[supplied.columns[0]], setup.labels, labels)
    (label,) = query.step("flags", costly=True, top_label=label)
    usable = exp.and_(exp.not_(is_null(label)), _is_share(share))
    return label, clipped(share, 0, 1), usable


def _share(query: Query, setup: Setup, name: str) -> Sql:
    seen = setup.frame[name]
    if is_number(seen) or (len(seen) and not seen.astype("str").str.startswith("*").any()):
        return _double(query, setup, name)
    unstarred = call("REPLACE", exp.cast(query.column(name), "text"), "*", "")
    return _of_the_model(query, setup, exp.cast(unstarred, "double"))


def interval_core(
    query: Query, state: State, supplied: Supplied
) -> tuple[list[Sql], Sql, Sql, Sql]:
    """The predictions, whether they are usable, and the two ends that they give within bounds."""
    plan, kind = state.plan, supplied.kind
    floor, ceiling = limits(plan)
    columns = zip(_INTERVAL_INPUTS[kind], supplied.columns, strict=False)
    values = {name: _double(query, state.setup, column) for name, column in columns}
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
    cutoff = _cutoff(query, state, alpha, usable, centre)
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
    cutoff = _cutoff(query, state, alpha, usable, point)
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
        return _look_up(query, title, seen, labels, dict(enumerate(logs)), otherwise=other)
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
