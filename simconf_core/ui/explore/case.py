"""Explore's form for one case."""

from typing import Any

import pandas as pd
import streamlit as st

from simconf_core.analysis import Analysis
from simconf_core.analysis.case import (
    ABOUT_A_CASE,
    Case,
    case_columns,
    range_cautions,
    typical_row,
    with_values,
)
from simconf_core.analysis.large_sets import large_sets, sampled_groups
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.frames.columns import select
from simconf_core.planning import Role
from simconf_core.state import State
from simconf_core.storage.archive import AbsentEstimator
from simconf_core.ui.explore import components
from simconf_core.ui.export.columns import fit_again
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.case import case_figures, fields, large_sets_chart

_FRESH: dict[str, Any] = {"row": None, "values": {}, "form": None}


def show_case(workspace: Workspace, analysis: Analysis, listed: ScoredRows | None) -> None:
    st.subheader("One case")
    if isinstance(analysis.plan.model, AbsentEstimator):
        st.caption("A case needs your own estimator, which a saved file does not hold.")
        return
    if not workspace.state.scorer:
        if not st.button("Fit the model again, to try a case"):
            return
        with st.spinner("Fitting the model"):
            fit_again(workspace, analysis)
    _show_form(workspace, workspace.shown, listed, workspace.alpha)
    st.caption(ABOUT_A_CASE)


@st.fragment
def _show_form(workspace: Workspace, state: State, listed: ScoredRows | None, alpha: float) -> None:
    asked = _FRESH | components.asked("case")
    # A row that was picked stays, whichever rows the table goes on to show.
    key = workspace.analysed, tuple(case_columns(state)), asked["form"]
    row, origin = workspace.remember("case row", key, lambda: _start(state, listed, asked["row"]))
    stops = workspace.stops()
    answer = workspace.remember(
        "case",
        (state, key, asked["values"], stops.tobytes()),
        lambda: _answer(state, row, asked["values"], stops),
    )
    grouped = workspace.remember("sampled groups", state, lambda: sampled_groups(state))
    chart = workspace.remember(
        "large sets",
        (state, alpha),
        lambda: large_sets_chart(state, large_sets(state, grouped, alpha), alpha),
    )
    shown = {"fields": fields(state, row), "origin": origin, "form": repr(key[1:]), "chart": chart}
    components.mount(
        "case", answer | shown | {"asked": asked, "alphas": stops.tolist(), "alpha": alpha}
    )


def _start(
    state: State, listed: ScoredRows | None, picked: dict[str, Any] | None
) -> tuple[pd.DataFrame, str]:
    """A row of the table on show or a point of the picture, or else a typical row."""
    role = listed.role if picked and picked["listed"] and listed else state.setup.evaluation_role
    rows = listed.aligned if role is None and listed else state.setup.rows(role or Role.TEST)
    if not picked or not 0 <= (at := picked["position"]) < len(rows):
        hint = "Filled in from a typical row. Edit it, or click a row above."
        return typical_row(state), hint if state.setup.has_rows else "Fill in what you know."
    number = at if role is None else state.setup.positions(role)[at]
    row = select(rows.iloc[[at]], case_columns(state), "this case")
    origin = f"Filled in from {'new ' if role is None else ''}row {number + 1:,}."
    if state.plan.time and role == Role.TEST:
        origin += " The table has the set that it got at the time. Today's may differ."
    return row, origin


def _answer(
    state: State, row: pd.DataFrame, values: dict[str, str], stops: Floats
) -> dict[str, Any]:
    try:
        known = {name: value for name, value in values.items() if name in row}
        scored = ScoredRows.new(state, with_values(state, row, known))
        cautions = [*scored.cautions(), *range_cautions(scored)]
        return {"figures": case_figures(Case(scored, stops)), "cautions": cautions}
    except InputError as error:
        return {"error": str(error)}
