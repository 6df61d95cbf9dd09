"""Tie a browser tab to its workspace, through the id in the address."""

import threading
import time
from typing import NoReturn
from weakref import WeakValueDictionary

import streamlit as st

from simconf_core.analysis import Analysis
from simconf_core.errors import InputError, quoted
from simconf_core.examples import EXAMPLES
from simconf_core.ui import navigation
from simconf_core.ui.state import autosave, first_file
from simconf_core.ui.state.workspace import OVERTAKEN, Workspace
from simconf_core.ui.text import notice

# Held in memory this long after its last use, a workspace survives a refresh even mid-fit.
IDLE_SECONDS = 15 * 60
_open: dict[str, tuple[Workspace, float]] = {}
# An idle tab holds its workspace for longer, and any new tab at its address must share that one.
_alive: WeakValueDictionary[str, Workspace] = WeakValueDictionary()
_lock = threading.Lock()


def current() -> Workspace:
    return st.session_state["workspace"]


def attach(at_home: bool) -> None:
    workspace = st.session_state.get("workspace")
    is_new = workspace is None and not {"id", "example"} & set(st.query_params)
    if workspace is None or workspace.deleted:
        asked = "" if workspace else st.query_params.get("id", "")
        st.session_state.clear()
        workspace = st.session_state["workspace"] = _find(asked)
    with _lock:
        now = time.monotonic()
        _open[workspace.visitor] = workspace, now
        _alive[workspace.visitor] = workspace
        for visitor, (other, used) in list(_open.items()):
            if other.deleted or now - used > IDLE_SECONDS:
                del _open[visitor]
    autosave.mark_used(workspace.visitor)
    _catch_up(workspace)
    _drop_stale_click(workspace)
    example = st.query_params.get("example")
    if st.query_params.to_dict() != {"id": workspace.visitor}:
        st.query_params.from_dict({"id": workspace.visitor})
    if is_new:
        with st.spinner("Reading the file"):
            first_file.open_in(workspace)
        st.session_state["known"] = workspace.analysis
        if workspace.analysis and at_home:
            navigation.go("explore")
    if example in EXAMPLES:
        workspace.use_example(example)
        workspace.start()
    elif example is not None:
        notice(f"There is no example {example!r}. There are {quoted(EXAMPLES)}.", "warning")
    if workspace.trouble:
        notice(workspace.trouble, "warning")


def _find(visitor: str) -> Workspace:
    """An id that we did not issue is never adopted, or someone could plant one in a link."""
    with _lock:
        held, in_use = _alive.get(visitor), {visitor, *_alive}
    if held and not held.deleted:
        return held
    autosave.mark_used(visitor)
    autosave.sweep(in_use)
    if autosave.exists(visitor):
        workspace = Workspace(visitor)
        with st.spinner("Opening your analysis"):
            _catch_up(workspace)
        if workspace.analysis:
            with _lock:  # Another tab may have opened it in the same moment.
                held = _alive.get(visitor)
                _alive[visitor] = workspace = held if held and not held.deleted else workspace
            return workspace
    elif visitor:
        notice("No analysis is saved under this link, so this is a fresh start.")
    return Workspace(autosave.new_id())


def _catch_up(workspace: Workspace) -> None:
    try:
        workspace.catch_up()
    except InputError as error:
        notice(f"The autosaved analysis could not be opened. {error}", "warning")


def _drop_stale_click(workspace: Workspace) -> None:
    """A click on a page that was drawn before another tab's update must not undo that update."""
    analysis = workspace.analysis
    known = st.session_state.get("known", analysis)
    st.session_state["known"] = analysis
    if analysis and workspace.state.batches and analysis is not known:
        st.session_state.pop("seen", None)
        st.session_state["overtaken"] = True
        st.rerun()
    if st.session_state.pop("overtaken", False):
        notice(OVERTAKEN, "warning")


def need_table() -> Workspace:
    workspace = current()
    if workspace.upload and workspace.upload.table and workspace.upload.table.frame.empty:
        reason = "This analysis was saved without its rows, so it cannot be calibrated again."
        _point_back(reason, "explore", "Go to Explore")
    if not (workspace.upload and workspace.upload.table and workspace.draft):
        _point_back("There is no table yet. Upload one, or pick an example.", "data", "Go to Data")
    return workspace


def need_analysis() -> tuple[Workspace, Analysis]:
    workspace = current()
    follow_job(workspace)
    analysis = workspace.analysis
    if analysis is None:
        need_table()
        _point_back("Your table is loaded, but not calibrated yet.", "calibrate", "Go to Calibrate")
    seen, *choice = st.session_state.get("seen", (None,))
    if seen is analysis and choice != [workspace.alpha, workspace.pins, workspace.own_alphas]:
        workspace.choose(*choice)  # Another tab moved α. Each tab exports what it shows.
    elif seen not in (None, analysis):
        notice("Another tab at this address has replaced the analysis with this one.", "warning")
    note_seen(workspace)
    if workspace.analysed and workspace.analysed is not workspace.upload:
        name = workspace.analysed.name
        notice(f"This is still the analysis of {name}. Calibrate your new table to replace it.")
    elif workspace.plan_has_changed():
        notice("These results are still for your earlier plan. Calibrate to use the new one.")
    return workspace, analysis


def note_seen(workspace: Workspace) -> None:
    choice = workspace.alpha, workspace.pins, workspace.own_alphas
    st.session_state["seen"] = workspace.analysis, *choice
    st.session_state["known"] = workspace.analysis


def _point_back(reason: str, page: str, label: str) -> NoReturn:
    notice(reason)
    navigation.button(page, label)
    st.stop()


def follow_job(workspace: Workspace) -> bool:
    """While a fit runs, show it and nothing else. True if one has just succeeded."""
    job = workspace.job
    if job is None:
        return False
    st.session_state.pop("seen", None)
    if not job.wait(0.05):
        # A loop, not a timed fragment: a timer that fires during the page switch blanks the page.
        with st.container(key="progress"):
            bar = st.progress(job.share, job.doing + "…")
            st.button("Cancel", on_click=workspace.cancel)
        while not job.wait(0.25) and workspace.job is job:
            bar.progress(job.share, job.doing + "…")
        st.rerun()
    workspace.job = None
    if job.error:
        notice(job.error, "error")
    return not job.error
