"""The columns of a query that gives sets of labels, and the probabilities behind them."""

import operator

from sqlglot import exp

from simconf_core.errors import InputError
from simconf_core.export.sql_cutoffs import as_double, look_up, of_the_model, row_cutoff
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
from simconf_core.frames.columns import is_number
from simconf_core.plan import PREDICTION
from simconf_core.planning import Setup
from simconf_core.predictions.probabilities import LOOSEST_SUM, RANGE_SLACK
from simconf_core.predictions.reading import Supplied
from simconf_core.state import State

MOST_PREDICTED_CLASSES = 30
_LARGEST_EXPONENT = 700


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
        cutoff = row_cutoff(query, state, alpha, usable, top)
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
    cutoff = row_cutoff(
        query, state, alpha, joined([*usable, *map(_is_share, shares)], operator.and_)
    )
    (every,) = query.step("flags", every_label=is_null(cutoff).or_(cutoff >= 1))
    admitted = (exp.or_(1 - share <= cutoff, every) for share in shares)
    members = query.list_of(list(zip(admitted, map(query.constant, supplied.labels), strict=True)))
    (found,) = query.step("labels", costly=True, members=members)
    return {"prediction_set": found, "set_size": query.size(found)}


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
            look_up(query, "predicted", seen, setup.labels, dict.fromkeys(places, rest) | {at: won})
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
    label = look_up(query, "predicted", setup.frame[supplied.columns[0]], setup.labels, labels)
    (label,) = query.step("flags", costly=True, top_label=label)
    usable = exp.and_(exp.not_(is_null(label)), _is_share(share))
    return label, clipped(share, 0, 1), usable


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


def _is_share(value: Sql) -> Sql:
    return within(value, -RANGE_SLACK, 1 + RANGE_SLACK)


def _share(query: Query, setup: Setup, name: str) -> Sql:
    seen = setup.frame[name]
    if is_number(seen) or (len(seen) and not seen.astype("str").str.startswith("*").any()):
        return as_double(query, setup, name)
    unstarred = call("REPLACE", exp.cast(query.column(name), "text"), "*", "")
    return of_the_model(query, setup, exp.cast(unstarred, "double"))
