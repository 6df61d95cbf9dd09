"""Explore and the report for several labels: those of any sets, and each label's recall."""

from typing import cast

import numpy as np

from simconf_core.guarantees.several_labels import EveryLabel
from simconf_core.plan import target_columns
from simconf_core.state import State
from simconf_core.views import coverage
from simconf_core.views.coverage import charts, figures, group_table, result_lines
from simconf_core.views.markup import Table
from simconf_core.wording import percent

__all__ = ["MATHEMATICS", "charts", "figures", "group_table", "more_tables", "result_lines"]

MATHEMATICS = (
    coverage.MATHEMATICS
    + r"""
With several labels, a label's score is $1 - p$. To hold every true label, a row's score is the
largest among its true labels. For recall it is that of one true label, drawn at random: the chance
that this label is in the set is the mean recall, so the same band bounds it.
"""
)


def more_tables(state: State, alpha: float) -> dict[str, Table]:
    found = cast(EveryLabel, state.guarantee).by_label(np.array([alpha]))
    names, recall, in_sets = target_columns(state.plan), found.recall[:, 0], found.in_sets[:, 0]
    rows: list[tuple[str, ...]] = [
        (names[at], f"{found.rows[at]:,}", percent(recall[at]), percent(in_sets[at]))
        for at in np.argsort(recall, kind="stable")
    ]
    titles = ["Label", "Test rows that have it", "Recall (estimate)", "Sets that hold it"]
    return {"Every label": (titles, rows)}
