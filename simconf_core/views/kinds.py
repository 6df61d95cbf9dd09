"""The module that draws each kind of guarantee."""

from typing import Any, Protocol

import pandas as pd

from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.coverage import Coverage
from simconf_core.guarantees.ladder import Decision
from simconf_core.guarantees.several_labels import EveryLabel
from simconf_core.guarantees.tracking import Forecasts, Tracking
from simconf_core.state import State
from simconf_core.views import coverage, decisions, forecasts, replay, several_labels
from simconf_core.views.charts import Chart
from simconf_core.views.markup import Table

_UNITS = r"""
The units are the independent draws. One row of each calibration unit is drawn at random, so $n$ is
the number of those units. See Dunn, Wasserman and Ramdas (2023), on subsampling once.
"""


_WEIGHTS = r"""
Each calibration row is kept with the chance $\min(w, W) / W$, for a cap $W$ that is fixed without
those rows. The $n$ that remain are independent draws from the weighted population. With units, a
unit's row is drawn in proportion to $w$, and its total weight takes the place of $w$.
"""


class View(Protocol):
    # In Markdown, for those who want it.
    MATHEMATICS: str

    def figures(self, state: State, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
        """What Explore shows at each stop. Only with `rows` may it show single rows."""

    def charts(self, state: State, curve: pd.DataFrame) -> list[Chart]: ...

    def result_lines(self, state: State, facts: dict[str, Any]) -> list[tuple[str, str]]: ...

    def more_tables(self, state: State, alpha: float) -> dict[str, Table]:
        """Any further tables of the report and of Explore's details, by their headings."""

    def group_table(self, state: State, alpha: float) -> Table: ...


# A guarantee that is not listed is drawn as the class that it extends.
VIEWS: dict[type, View] = {
    Coverage: coverage,
    EveryLabel: several_labels,
    Tracking: replay,
    Forecasts: forecasts,
    Decision: decisions,
}


def view_of(guarantee: Guarantee) -> View:
    return next(VIEWS[kind] for kind in type(guarantee).__mro__ if kind in VIEWS)


def mathematics(guarantee: Guarantee) -> str:
    plan = guarantee.plan
    return view_of(guarantee).MATHEMATICS + _UNITS * bool(plan.unit) + _WEIGHTS * bool(plan.weight)
