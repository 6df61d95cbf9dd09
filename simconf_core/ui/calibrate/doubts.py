"""What is doubtful in the table, each with the button that mends it. None holds Calibrate up."""

import streamlit as st

from simconf_core.analysis.checks.assumptions import markers_in_use
from simconf_core.analysis.checks.leaks import find_leaks
from simconf_core.errors import quoted
from simconf_core.planning import Setup
from simconf_core.planning.weights import ignored_weight, likely_weight
from simconf_core.ui import text
from simconf_core.ui.data.reading import offer_marker
from simconf_core.ui.mending import notice_with_button
from simconf_core.ui.state.workspace import Workspace


def show_doubts(workspace: Workspace, setup: Setup) -> None:
    """Leaks are sought only here, where it is settled which rows train and which calibrate."""
    assert workspace.upload
    markers, leaks = workspace.remember(
        "doubts", setup, lambda: (markers_in_use(setup), find_leaks(setup))
    )
    for marker in markers:
        if offer_marker(workspace.upload, marker, "calibrate"):
            workspace.reread()
            st.rerun()
    for at, leak in enumerate(leaks):
        if len(leak.columns) == len(setup.features):  # Nothing would be left to learn from.
            text.notice(leak.finding, "warning")
            continue
        label = "Leave it out" if len(leak.columns) == 1 else "Leave them out"
        if notice_with_button(leak.finding, label, f"leak {at}"):
            features = workspace.bare_setup().features
            workspace.draft["features"] = [name for name in features if name not in leak.columns]
            st.rerun()
    weight = likely_weight(setup.frame, setup.plan)
    if weight and notice_with_button(ignored_weight(weight), "Use the weights", "weight"):
        workspace.draft["weight"] = weight
        workspace.revision += 1  # Or the form's widget would put the old choice back.
        st.rerun()
    if setup.width_columns:
        what = "intervals' width" if setup.plan.side == "both" else "distance to the limit"
        words = (
            f"The {what} uses {quoted(setup.width_columns)}. A column that is filled in "
            f"or changed once {setup.plan.target!r} is known would make the guarantee wrong."
        )
        if notice_with_button(words, "Use the prediction alone", "width"):
            workspace.draft["width"] = "prediction"
            workspace.revision += 1
            st.rerun()
