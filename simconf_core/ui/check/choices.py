"""How often a whole list of choices holds, beside one in which each choice takes all of δ."""

import streamlit as st

from simconf_core.guarantees.choice_resampling import DRAWS, GROUP_COUNTS, MOST_ROWS, holding_shares
from simconf_core.ui import text
from simconf_core.ui.calibrate.plan_form import DELTAS
from simconf_core.ui.calibrate.titles import confidence_title
from simconf_core.ui.check.shares import show_shares
from simconf_core.ui.state.workspace import Workspace


def show_choices(workspace: Workspace) -> None:
    st.write(
        "Here the tables are simulated, so true coverage is known. Each model is certified over "
        f"all rows, and within the groups of {len(GROUP_COUNTS) - 1} columns. The calibration rows "
        f"are drawn {DRAWS:,} times over, and every choice is checked in every group at every α."
    )
    cells = st.columns(3)
    models = cells[0].number_input("Models", 1, 5, 3, **text.kept("check models"))
    rows = cells[1].number_input(
        "Calibration rows", 50, MOST_ROWS, 1000, 100, **text.kept("check choices n")
    )
    delta = cells[2].selectbox(
        "Confidence", DELTAS, 2, confidence_title, **text.kept("check choices δ")
    )
    with st.spinner("Drawing"):
        asked = rows, models, delta
        shared, alone = workspace.remember("list", asked, lambda: holding_shares(*asked))
    text.claim(
        f"With simconf, all {models * len(GROUP_COUNTS)} choices hold together in {shared:.1%} of "
        f"draws. As separate analyses, each at the same confidence, they hold in {alone:.1%}."
    )
    show_shares(shared, "A separate analysis for each choice", alone, delta, DRAWS)
