"""Mount the live part of Explore, and take the α that it sends back."""

from pathlib import Path

import streamlit as st

from simconf_core import views
from simconf_core.analysis import Analysis
from simconf_core.ui import navigation
from simconf_core.ui.state import session
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.charts import CHART_CSS
from simconf_core.views.figures import all_figures

_KEY = "explorer"
_FOLDER = Path(views.__file__).with_name("component")
_FILES = {
    name: (_FOLDER / name).read_text(encoding="utf-8")
    for name in ("explorer.html", "explorer.css", "explorer.js", "samples.js")
}


def show_explorer(workspace: Workspace, analysis: Analysis) -> None:
    def commit() -> None:
        choice = st.session_state[_KEY].get("choice")
        if choice and choice["id"] == figures["id"]:
            workspace.choose(choice["alpha"], choice["pins"])
            session.note_seen(workspace)
            st.session_state["acknowledged"] = choice["nonce"]
            st.session_state["leaving"] = choice["leave"]
            st.session_state["has figures"] = choice["id"]

    if st.session_state.pop("leaving", False):
        navigation.go("export")
    name = workspace.analysed.name if workspace.analysed else ""
    figures = workspace.remember(
        "figures", analysis, lambda: all_figures(analysis, workspace.stops(), name)
    )
    component = st.components.v2.component(
        "simconf_explorer",
        html=_FILES["explorer.html"],
        css=CHART_CSS + _FILES["explorer.css"],
        js=_FILES["samples.js"] + _FILES["explorer.js"],
        isolate_styles=False,
    )
    chosen = {"alpha": workspace.alpha, "pins": workspace.pins}
    # A browser that has just sent an α for these figures need not be sent them again.
    known = st.session_state.pop("has figures", None) == figures["id"]
    component(
        key=_KEY,
        data=({"id": figures["id"]} if known else figures)
        | chosen
        | {"acknowledged": st.session_state.get("acknowledged")},
        on_choice_change=commit,
    )
