"""How often the bounds of a decision hold, beside those for one threshold."""

import streamlit as st

from simconf_core.analysis import analyze, state_of
from simconf_core.examples import uneven_classifier
from simconf_core.guarantees.resampling import DRAWS, MOST_ROWS, holding_shares
from simconf_core.plan import Plan
from simconf_core.ui import text
from simconf_core.ui.calibrate.plan_form import DELTAS
from simconf_core.ui.calibrate.titles import confidence_title
from simconf_core.ui.check.shares import show_shares
from simconf_core.ui.state.workspace import Workspace


def show_decisions(workspace: Workspace, goal: str) -> None:
    own = workspace.state if workspace.analysis else None
    own = own if own and own.plan.goal == goal and len(own.evaluation) else None
    st.write(
        "Here some rows stand for the whole population, so the truth about every threshold is "
        f"known. The calibration rows are drawn from them {DRAWS:,} times over, and every bound is "
        "checked at every α."
    )
    cells, key = st.columns(3), f"check {goal} {id(own)}"
    sources = ["Your own rows", "An example: a simulated classifier"][0 if own else 1 :]
    own = own if cells[0].selectbox("Rows", sources, **text.kept(key)).startswith("Your") else None
    usual = min(len(own.calibration_scores), MOST_ROWS) if own else 1500
    rows = cells[1].number_input(
        "Calibration rows", 1, MOST_ROWS, usual, 100, **text.kept(f"{key} n")
    )
    delta = cells[2].selectbox("Confidence", DELTAS, 2, confidence_title, **text.kept(f"{key} δ"))

    def rehearse() -> tuple[float, float]:
        plan = Plan("y", predictions={True: "p"}, goal=goal)
        state = own or state_of(analyze(uneven_classifier(), plan))
        return holding_shares(state.guarantee, rows, delta)

    with st.spinner("Drawing"):
        shares = workspace.remember("rehearsal", (own, goal, rows, delta), rehearse)
    text.claim(
        f"simconf's bounds hold at every α in {shares[0]:.1%} of draws. Bounds that are made for "
        f"one threshold, fixed beforehand, hold at every α in {shares[1]:.1%}."
    )
    show_shares(shares[0], "One threshold at a time", shares[1], delta, DRAWS)
