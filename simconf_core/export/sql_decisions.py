"""The columns of a query that answers or flags. A row with no usable prediction gets neither."""

import math

from sqlglot import exp

from simconf_core.analysis import Analysis
from simconf_core.export.sql_parts import Query, Sql, call, case, divided, number
from simconf_core.export.sql_sets import interval_core, predicted_class, probabilities, top_label
from simconf_core.predictions.supplied import Supplied


def flags(query: Query, analysis: Analysis, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    shares, usable = probabilities(query, analysis.setup, supplied)
    share = shares.get(analysis.setup.labels.code(analysis.plan.positive), number(0))
    return {"flagged": _chosen(query, analysis, alpha, usable, share)}


def answers(query: Query, analysis: Analysis, supplied: Supplied, alpha: float) -> dict[str, Sql]:
    if supplied.kind == "winner" and len(supplied.labels) > 2:
        answer, confidence, usable = predicted_class(query, analysis.setup, supplied)
    elif analysis.setup.labels:
        shares, usable = probabilities(query, analysis.setup, supplied)
        confidence, answer = call("GREATEST", *shares.values()), top_label(query, analysis, shares)
    else:
        given, usable, low, high = interval_core(query, analysis, supplied)
        by_spread = supplied.kind == "spread"
        confidence = -given[1] if by_spread else low - high
        answer = low if by_spread else divided(low + high, number(2))
    answered = _chosen(query, analysis, alpha, usable, confidence)
    return {"answer": case((answered, answer)), "answered": answered}


def _chosen(query: Query, analysis: Analysis, alpha: float, usable: Sql, confidence: Sql) -> Sql:
    cutoff = analysis.rule.cutoffs_at(alpha)[0]
    above = confidence > number(cutoff) if math.isfinite(cutoff) else exp.convert(bool(cutoff < 0))
    return query.step("decision", chosen=call("COALESCE", exp.and_(usable, above), False))[0]
