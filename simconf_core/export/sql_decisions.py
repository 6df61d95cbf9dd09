"""The columns of a query that answers or flags. A row with no usable prediction gets neither."""

import math
from typing import cast

from sqlglot import exp

from simconf_core.export.sql_cutoffs import by_label
from simconf_core.export.sql_intervals import interval_core
from simconf_core.export.sql_labels import predicted_class, probabilities, top_label
from simconf_core.export.sql_parts import Query, Sql, call, case, divided, number
from simconf_core.guarantees.ladder import Decision
from simconf_core.predictions.reading import Supplied
from simconf_core.state import State


def flags(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    shares, usable = probabilities(query, state.setup, supplied)
    share = shares.get(state.setup.labels.code(state.plan.positive), number(0))
    return {"flagged": _chosen(query, state, alpha, usable, share)}


def answers(query: Query, state: State, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    if supplied.kind == "winner" and len(supplied.labels) > 2:
        answer, confidence, usable = predicted_class(query, state.setup, supplied)
    elif state.setup.labels:
        shares, usable = probabilities(query, state.setup, supplied)
        confidence, answer = call("GREATEST", *shares.values()), top_label(query, state, shares)
    else:
        given, usable, low, high = interval_core(query, state, supplied)
        by_spread = supplied.kind == "spread"
        confidence = -given[1] if by_spread else low - high
        answer = low if by_spread else divided(low + high, number(2))
    answered = _chosen(query, state, alpha, usable, confidence, answer)
    return {"answer": case((answered, answer)), "answered": answered}


def assumed(state: State, alpha: float) -> str:
    """For the query's header: the bounds, if they assume something of the rows."""
    decision = cast(Decision, state.guarantee)
    if not (premise := decision.premise()):
        return ""
    facts = decision.facts(alpha)
    bounds = (
        f"the {name} is at least {decision.certain(facts[f'{name}_lower'])}"
        for name in decision.CERTIFIED
    )
    return f"{', and '.join(bounds).capitalize()} {premise}."


def _chosen(
    query: Query, state: State, alpha: float, usable: Sql, confidence: Sql, answer: Sql = None
) -> Sql:
    each = [
        confidence > number(cutoff) if math.isfinite(cutoff) else exp.convert(bool(cutoff < 0))
        for cutoff in state.guarantee.cutoffs_at(alpha)[:-1]
    ]
    above = by_label(query, state, answer, dict(enumerate(each))) if state.plan.by else each[0]
    return query.step("decision", chosen=call("COALESCE", exp.and_(usable, above), False))[0]
