"""The Data page's offer of the whole plan, for a table of forecasts."""

import streamlit as st

from simconf_core.plan import Plan, is_forecast
from simconf_core.planning import Setup
from simconf_core.ui import navigation, text
from simconf_core.ui.state.workspace import Workspace


def offer_forecasts(workspace: Workspace, setup: Setup) -> None:
    if not (setup.supplied and is_forecast(setup.plan)):
        return
    text.notice(in_words(setup.plan, setup.supplied.columns))
    if st.button("Calibrate these forecasts", type="primary"):
        # Updates would be lost, and the Calibrate page warns of that first.
        if not (workspace.analysis and workspace.state.batches):
            workspace.start()
        navigation.go("calibrate")


def in_words(plan: Plan, predictions: tuple[str, ...]) -> str:
    columns = " and ".join(f"“{name}”" for name in predictions[:2])
    if len(predictions) > 2:
        columns = f"“{predictions[0]}” and {len(predictions) - 1:,} more columns"
    verb = "forecasts" if len(predictions) == 1 else "forecast"
    sentences = [
        "This looks like a table of forecasts.",
        f"{columns} {verb} “{plan.target}” for the time in “{plan.time}”.",
        plan.origin and f"“{plan.origin}” says when each forecast was made.",
        plan.horizon and f"“{plan.horizon}” says how many steps ahead each forecast is.",
        plan.series and f"Each “{plan.series}” is a series of its own.",
    ]
    return " ".join(filter(None, sentences))
