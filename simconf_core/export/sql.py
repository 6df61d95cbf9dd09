"""The rule for supplied predictions at one α, as a query for the engine that holds them."""

import math
import textwrap

from sqlglot import exp

from simconf_core.analysis import Analysis, fitted_state, state_of
from simconf_core.errors import InputError, quoted
from simconf_core.export import sql_cutoffs, sql_decisions, sql_intervals, sql_labels
from simconf_core.export.batches import free_name
from simconf_core.export.sql_parts import Query
from simconf_core.guarantees.base import Alpha
from simconf_core.state import State

DIALECTS = {
    "duckdb": "DuckDB",
    "postgres": "PostgreSQL",
    "spark": "Spark",
    "bigquery": "BigQuery",
}
_SCORES = ("lac", "absolute", "normalized", "cqr", "given")
_BUILDERS = {
    "labels": sql_labels.label_sets,
    "several_labels": sql_labels.several_labels,
    "intervals": sql_intervals.intervals,
    "limits": sql_intervals.one_limit,
    "levels": sql_cutoffs.level_sets,
    "answers": sql_decisions.answers,
    "flags": sql_decisions.flags,
}


def can_export_sql(analysis: Analysis) -> bool:
    state = state_of(analysis)
    is_plain = state.recipe.score in _SCORES and state.guarantee.CUTS_BY_GROUP
    return state.setup.supplied is not None and is_plain


def to_sql(
    analysis: Analysis, alpha: Alpha, dialect: str = "duckdb", table: str = "predictions"
) -> str:
    """
    Write the rule at one α as an SQL query.

    It is for predictions of your own that already sit in a database. The query returns the columns
    of the table, those of `Analysis.predict`, and `alpha` and `delta`.

    Parameters
    ----------
    analysis : Analysis
        The analysis.
    alpha : float or dict
        The share of new rows that may be missed. With `by`, it may be a dict with a value for each
        group.
    dialect : {"duckdb", "postgres", "spark", "bigquery"}, default="duckdb"
        The engine that will run it.
    table : str, default="predictions"
        The table that holds the predictions, which may have a schema and a catalog before it.

    Returns
    -------
    str
        One SELECT.

    See Also
    --------
    Analysis.predict : The same sets in Python.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import simconf_core as sc
    >>> sold = np.random.default_rng(0).normal(100, 10, 500)
    >>> table = pd.DataFrame({"forecast": 100.0, "sold": sold})
    >>> analysis = sc.analyze(table, sc.Plan("sold", predictions="forecast"))
    >>> '"shop"."forecasts"' in sc.to_sql(analysis, 0.1, "postgres", "shop.forecasts")
    True
    """
    if not isinstance(dialect, str) or dialect not in DIALECTS:
        raise InputError(f"There is no dialect {dialect!r}. Choose one of {quoted(DIALECTS)}.")
    if not isinstance(table, str) or not table.strip():
        raise InputError(f"table must name the table that holds the predictions; got {table!r}.")
    setup = state_of(analysis).setup
    if setup.supplied is None:
        raise InputError(
            "SQL export needs predictions that are already in the table, and this analysis "
            "fitted its own model. Use `simconf apply` or predict instead."
        )
    if not setup.promise.CUTS_BY_GROUP:
        raise InputError(
            "A forecast's set depends on its origin, horizon and series, which SQL export does not "
            "follow. Use `simconf apply` or predict instead."
        )
    if not can_export_sql(analysis):
        raise InputError(
            f"The score {state_of(analysis).recipe.score!r} makes a random draw for each row, "
            "which SQL cannot repeat. Use the score 'lac', or `simconf apply`."
        )
    (state, alpha), query = fitted_state(analysis).at_alpha(alpha), Query(dialect)
    results = _BUILDERS[state.evaluation.sets.KIND](query, state, setup.supplied, alpha)
    delta = state.delta
    spent = exp.cast(exp.null(), "double") if math.isnan(delta) else query.constant(float(delta))
    results |= {"alpha": query.constant(float(alpha)), "delta": spent}
    named = {free_name(name, setup.frame.columns): value for name, value in results.items()}
    return f"{_header(state, alpha, delta)}\n{query.sql(table.strip(), named)}\n"


def _header(state: State, alpha: float, delta: float) -> str:
    """No name or label goes in a comment, where nothing could quote it."""
    guarantee = state.guarantee
    pairs = zip(
        guarantee.thresholds_at(alpha).tolist(), guarantee.cutoffs_at(alpha).tolist(), strict=True
    )
    # The last pair is that of groups that were never seen.
    certified = [pair for pair in [*pairs][:-1] if pair[0] < math.inf]
    sure = f"with {100 - 100 * delta:.12g}% confidence (delta = {delta})."
    if not guarantee.STATES_CONFIDENCE:
        sure = (
            "for later rows. Write this query again after each update, which moves the threshold."
        )
    if guarantee.own_alphas:
        sure = f"the largest of the groups' own, {sure}"
    cut = _cuts_in_words(certified)
    if not guarantee.GIVES_SETS:
        return _comment(
            f"simconf: the goal '{state.plan.goal}' at alpha = {alpha}, {sure}",
            sql_decisions.assumed(state, alpha),
            cut or "No threshold reaches that accuracy, so no row is chosen.",
            "A row is chosen if its confidence (a probability, or minus a spread) is above the "
            "cut-off. A row with no usable prediction is not.",
        )
    lines = [f"simconf: the {state.recipe.score} score at alpha = {alpha}, {sure}"]
    lines += [
        cut or "There are too few calibration rows for a threshold or a cut-off.",
        "Sets go up to the cut-off, just past the threshold, so that rounding loses no tied row.",
        "A row with no usable prediction or no certified threshold gets the full set.",
    ]
    return _comment(*lines)


def _cuts_in_words(certified: list[tuple[float, float]]) -> str:
    if len(certified) < 2:
        return "".join("The threshold is {}, and the cut-off is {}.".format(*p) for p in certified)
    spans = (f"{min(values)} to {max(values)}" for values in zip(*certified, strict=True))
    return "Each group has its own threshold ({}) and cut-off ({}).".format(*spans)


def _comment(*lines: str) -> str:
    return "\n".join(f"-- {part}" for line in lines for part in textwrap.wrap(line, 97))
