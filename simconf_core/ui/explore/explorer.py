"""Mount the live part of Explore, and take the α that it sends back."""

import secrets
import threading
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import streamlit as st

from simconf_core.analysis import Analysis
from simconf_core.errors import InputError
from simconf_core.ui import navigation, text
from simconf_core.ui.state import session
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.choices import prevalence_box, switches
from simconf_core.views.explorer import CSS, HTML, SCRIPT, source
from simconf_core.views.figures import all_figures
from simconf_core.views.forecasts import picked_series
from simconf_core.wording import from_percent

_KEY = "explorer"
_made: WeakKeyDictionary[Analysis, tuple[threading.Lock, dict[Any, Any]]] = WeakKeyDictionary()
_lock = threading.Lock()
_SCRIPT = SCRIPT + source("streamlit.js")


def _figures(workspace: Workspace, analysis: Analysis, name: str) -> dict[str, Any]:
    """Those of an example serve all its visitors."""
    state, stops = workspace.shown, workspace.stops()
    with _lock:
        lock, known = _made.setdefault(analysis, (threading.Lock(), {}))
    with lock:
        if (key := (name, stops.tobytes(), *workspace.own_alphas.items())) not in known:
            known.clear()
            figures = all_figures(state, stops, name)
            # The table of all rows takes the place of a sample of them.
            panels = [own for own in figures["panels"] if not own.get("sample")]
            controls = {"switches": switches(state), "prevalence": prevalence_box(state)}
            known[key] = figures | {"panels": panels, **controls}
        return known[key]


def _picked(
    workspace: Workspace, figures: dict[str, Any], series: int | str | None
) -> dict[str, Any] | None:
    """The series that the visitor picked, where the figures have a place for it."""
    if series is None or all(panel["kind"] != "series" for panel in figures["panels"]):
        return None
    state, alphas = workspace.shown, np.array(figures["alphas"])
    return workspace.remember(
        "series",
        (figures["id"], series),
        lambda: picked_series(state, series, alphas) | {"id": secrets.token_hex(8)},
    )


def _switch(workspace: Workspace, choice: dict[str, Any]) -> None:
    try:
        if (percent := choice.get("percent")) is not None:
            workspace.assume(None if percent == "own" else from_percent(percent))
        if choice.get("entry") is not None:
            workspace.switch(choice["entry"])
    except InputError as error:
        st.session_state["refused"] = str(error)


def show_explorer(workspace: Workspace, analysis: Analysis) -> None:
    def commit() -> None:
        choice = st.session_state[_KEY].get("choice")
        if choice and choice["id"] == figures["id"]:
            workspace.choose(choice["alpha"], choice["pins"])
            # Another tab may have replaced the analysis, and with it the list.
            if workspace.analysis is analysis:
                _switch(workspace, choice)
            if choice.get("series") is not None:
                st.session_state[series_key] = choice["series"]
            session.note_seen(workspace)
            st.session_state["has series"] = choice.get("seriesShown")
            st.session_state["acknowledged"] = choice["nonce"]
            st.session_state["leaving"] = choice["leave"]
            st.session_state["has figures"] = choice["id"]

    series_key = f"series {workspace.revision} {analysis.plan.series}"
    if st.session_state.pop("leaving", False):
        navigation.go("export")
    name = workspace.analysed.name if workspace.analysed else ""
    if refusal := st.session_state.pop("refused", None):
        text.notice(refusal, "error")
    key = analysis, workspace.own_alphas
    figures = workspace.remember("figures", key, lambda: _figures(workspace, analysis, name))
    # A new id puts the lists back to what is shown.
    if refusal:
        figures = figures | {"id": secrets.token_hex(8)}
    component = st.components.v2.component(
        "simconf_explorer",
        html=HTML,
        css=CSS,
        js=_SCRIPT,
        isolate_styles=False,
    )
    chosen = {"alpha": workspace.alpha, "pins": workspace.pins}
    # A browser that has just sent an α for these figures need not be sent them again.
    known = st.session_state.pop("has figures", None) == figures["id"]
    picked = _picked(workspace, figures, st.session_state.get(series_key))
    if picked and picked["id"] == st.session_state.pop("has series", None) and known:
        picked = None
    component(
        key=_KEY,
        data=({"id": figures["id"]} if known else figures)
        | chosen
        | {"picked": picked, "acknowledged": st.session_state.get("acknowledged")},
        on_choice_change=commit,
    )
