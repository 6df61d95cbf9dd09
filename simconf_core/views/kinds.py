"""The module that draws each kind of guarantee."""

from typing import Any, Protocol

import pandas as pd

from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.coverage import Coverage
from simconf_core.guarantees.ladder import Decision
from simconf_core.guarantees.tracking import Forecasts, Tracking
from simconf_core.state import State
from simconf_core.views import coverage, decisions, forecasts, replay
from simconf_core.views.charts import Chart
from simconf_core.views.markup import Table

_UNITS = r"""
The units are the independent draws. One row of each calibration unit is drawn at random, so $n$ is
the number of those units. See Dunn, Wasserman and Ramdas (2023), on subsampling once.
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
    Tracking: replay,
    Forecasts: forecasts,
    Decision: decisions,
}


def view_of(guarantee: Guarantee) -> View:
    return next(VIEWS[kind] for kind in type(guarantee).__mro__ if kind in VIEWS)


def mathematics(guarantee: Guarantee) -> str:
    return view_of(guarantee).MATHEMATICS + (_UNITS if guarantee.plan.unit else "")
