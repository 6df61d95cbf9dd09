"""Who is missed: the test rows by any column, and the groups that clearly fall short."""

import numpy as np
import pandas as pd

from simconf_core.analysis import choosing
from simconf_core.arrays import Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import find_columns, is_date
from simconf_core.frames.labels import find_labels
from simconf_core.guarantees.groups import MOST_BINS, MOST_VALUES, Groups
from simconf_core.plan import PREDICTION
from simconf_core.sets.base import RowSets
from simconf_core.state import State
from simconf_core.state.group_estimates import GroupedRows, coverage_table, least_covered_first
from simconf_core.wording import plain_percent

MOST_NAMED = 3


def check_has_test_rows(state: State) -> None:
    if not state.setup.has_rows:
        raise InputError("This analysis was saved without its rows, so it has no test rows.")
    if not state.has_test_rows:
        raise InputError("This needs test rows, and this plan's split has none.")


def grouping(
    state: State, column: str, rows: pd.DataFrame, sets: RowSets
) -> tuple[Groups, Ints, State | None]:
    """A column's groups, these rows' codes, and the free choice that certifies them, if any."""
    if listed := choosing.regrouped(state, column):
        return listed.setup.groups, listed.setup.groups.codes(rows, sets), listed
    return *plain_grouping(state, column, rows, sets), None


def plain_grouping(
    state: State, column: str, rows: pd.DataFrame, sets: RowSets
) -> tuple[Groups, Ints]:
    """Each series, horizon and unit is a group, however many there are."""
    if column in (state.plan.series, state.plan.horizon, state.plan.unit):
        groups = Groups(find_labels(rows[column], keep_empty=True)[0], column)
    elif column != PREDICTION and is_date(rows[column]) and rows[column].nunique() > MOST_VALUES:
        rows = rows.assign(**{column: date_spans(rows[column])})
        groups = Groups.of_column(rows[column], MOST_BINS)
    else:
        groups = state.groups_of(column)
    return groups, groups.codes(rows, sets)


def coverage_by(state: State, column: str, alpha: float) -> pd.DataFrame:
    """The groups of one column, the least covered first."""
    check_has_test_rows(state)
    if column != PREDICTION:
        (column,) = find_columns(state.setup.frame, [str(column)], "the groups")
    groups, codes, listed = grouping(state, column, state.evaluation_rows, state.evaluation.sets)
    positions, guarantee = np.arange(len(codes)), state.guarantee
    grouped = GroupedRows([groups], positions, [codes], state.evaluation_units)
    table = coverage_table(grouped, guarantee, alpha)
    table["mean_size"] = grouped.mean(guarantee.row_sizes(alpha), state.evaluation.size_weights)
    if listed and state.plan.free_choices:
        bounds = listed.guarantee.bounds_under(guarantee, alpha)
        table = table if bounds is None else table.assign(coverage_lower=bounds)
    return least_covered_first(table)


def date_spans(dates: pd.Series) -> pd.Series:
    """Each date as the span of its fifth."""
    fifths = dates.groupby(np.ceil(dates.rank(pct=True, method="min") * MOST_BINS - 1e-9))
    first, last = (fifths.transform(end).dt.strftime("%Y-%m-%d") for end in ("min", "max"))
    return first + " to " + last


def weak_groups(state: State, alpha: float) -> pd.DataFrame:
    if (found := state.weak_groups(np.array([alpha]))) is None:
        check_has_test_rows(state)
    assert found
    return found.table(0)


def finding(state: State, column: str, group: str, rows: int, coverage: float) -> str:
    """One weak group, in words."""
    subject = "the prediction" if column == PREDICTION else quoted([column])
    share = f"{np.floor(1000 * coverage + 1e-7) / 10:.1f}%"
    found = state.guarantee.KEPT.format(share=share, rows=f"{rows:,}")
    return f"where {subject} is {quoted([group])}, {found}"


def remedy(state: State, column: str) -> str:
    """What certifying each group would cost, or nothing if it cannot be done."""
    if column in (state.plan.by, state.plan.horizon):
        return ""
    by = "sc.PREDICTION" if column == PREDICTION else repr(column)
    spends = state.guarantee.STATES_CONFIDENCE
    if choosing.is_listed(state, column):
        free = "Certifying each group costs no confidence" if spends else "To track each group"
        return f" {free}: choose by={by}."
    if not (state.guarantee.GIVES_SETS and spends):
        return ""
    free = "" if state.plan.free_choices else " With free choices from the start, it costs none."
    return f" Certifying each group takes a new attempt, which costs confidence.{free}"


def weak_group_notes(state: State, weak: pd.DataFrame, alpha: float) -> list[str]:
    if weak.empty:
        return []
    named = "; ".join(finding(state, *own) for own in weak[:MOST_NAMED].itertuples(index=False))
    more = len(weak) - MOST_NAMED
    others = f"; and so in {counted(more, 'more group')}" if more > 0 else ""
    return [
        f"The {plain_percent(1 - alpha)} is an average, and some groups fall clearly short of it: "
        f"{named}{others}.{remedy(state, weak['column'].iloc[0])}"
    ]
