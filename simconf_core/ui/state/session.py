"""Tie a tab to its workspace by the id in its address, and to its browser by a cookie."""

import re
from collections.abc import Callable
from typing import NoReturn

import streamlit as st

from simconf_core.analysis import Analysis, state_of
from simconf_core.errors import InputError, quoted
from simconf_core.examples import EXAMPLES
from simconf_core.state.attempts import cost_of
from simconf_core.ui import navigation
from simconf_core.ui.state import autosave, browser, first_file, in_memory
from simconf_core.ui.state.browser import Browser
from simconf_core.ui.state.workspace import OVERTAKEN, Workspace
from simconf_core.ui.text import notice


def current() -> Workspace:
    return st.session_state["workspace"]


def cookie() -> str | None:
    """The secret that app.py gave this browser, unless it refuses cookies."""
    base = st.get_option("server.baseUrlPath").strip("/")
    name = re.sub(r"[^0-9A-Za-z]", "-", f"simconf/{base}".rstrip("/"))
    secret = st.context.cookies.get(name, "")
    return secret if re.fullmatch(r"[0-9a-f]{64}", secret) else None


def this_browser() -> Browser:
    """With no cookie, the tab is a browser of its own until it is reloaded."""
    if "browser" not in st.session_state:
        st.session_state["browser"] = found = browser.with_cookie(cookie() or autosave.new_id())
        found.mark_used()
    return st.session_state["browser"]


def attach(at_home: bool) -> None:
    visiting, workspace = this_browser(), st.session_state.get("workspace")
    asked = st.query_params.get("id", "")
    # Only a tab's first address starts anything. Going Back to it must not start it again.
    example = None if workspace else st.query_params.get("example")
    is_bare = workspace is None and not {"id", "example"} & set(st.query_params)
    if example in EXAMPLES:
        workspace = _enter(_new())
        workspace.use_example(example)
        workspace.start()
    elif is_bare:
        workspace = _enter(_first())
    elif workspace is None or asked not in ("", workspace.visitor):
        workspace = _enter(_find(asked) or _new())
    elif workspace.deleted:
        notice("That analysis has been deleted, so this is a fresh start.")
        workspace = _enter(_new())
    in_memory.hold(workspace)
    autosave.mark_used(workspace.visitor)
    if cookie():
        workspace.claim(visiting)
    _catch_up(workspace)
    workspace.count.share_with(visiting)
    _drop_stale_click(workspace)
    if st.query_params.to_dict() != {"id": workspace.visitor}:
        st.query_params.from_dict({"id": workspace.visitor})
    if is_bare and workspace.analysis and at_home:
        navigation.go("explore")
    if example is not None and example not in EXAMPLES:
        notice(f"There is no example {example!r}. There are {quoted(EXAMPLES)}.", "warning")
    for trouble in filter(None, (workspace.trouble, visiting.trouble)):
        notice(trouble, "warning")


def begin(load: Callable[[Workspace], None]) -> NoReturn:
    """Move this tab to a new address, with what `load` puts there. The old one stays as it is.

    Even an empty address is not reused, as someone else may have been given it.
    """
    left, workspace = current(), _new()
    load(workspace)
    in_memory.hold(workspace)
    if left.upload and not (left.analysis or left.job):
        in_memory.release(left)  # Trying one file after another must not fill the memory.
    st.query_params["id"] = workspace.visitor
    navigation.go("explore" if workspace.analysis else "data")


def delete(address: str) -> None:
    """Delete an analysis of this browser's list, also for the tabs that have it open."""
    if address in this_browser().titles():
        (in_memory.at(address) or Workspace(address, this_browser())).delete()


def _new() -> Workspace:
    return Workspace(autosave.new_id(), this_browser(), this_browser)


def _first() -> Workspace:
    """What the bare address opens."""
    earlier = first_file.opened_by(this_browser())
    workspace = _find(earlier or "") or _new()
    if not workspace.analysis:
        with st.spinner("Reading the file"):
            first_file.open_in(workspace)
    return workspace


def _enter(workspace: Workspace) -> Workspace:
    """Nothing that the tab held for another address comes along."""
    for key in set(st.session_state) - {"browser"}:
        del st.session_state[key]
    st.session_state["workspace"] = workspace
    return workspace


def _find(address: str) -> Workspace | None:
    """An id that we did not issue is never adopted, or someone could plant one in a link."""
    if held := in_memory.at(address):
        return held
    autosave.mark_used(address)
    autosave.sweep({address, *in_memory.addresses()})
    browser.sweep()
    if autosave.exists(address):
        workspace = Workspace(address, visiting=this_browser)
        with st.spinner("Opening your analysis"):
            _catch_up(workspace)
        if workspace.analysis:
            return in_memory.hold(workspace)
    elif address:
        notice("No analysis is saved under this link, so this is a fresh start.")
    return None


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
    # One that only counts more attempts is still the same analysis.
    is_same = seen is not None and state_of(seen).guarantee is workspace.state.guarantee
    if is_same and choice != [workspace.alpha, workspace.pins, workspace.own_alphas]:
        workspace.choose(*choice)  # Another tab moved α. Each tab exports what it shows.
    elif seen and not is_same:
        notice("Another tab at this address has replaced the analysis with this one.", "warning")
    note_seen(workspace)
    _warn_of_own_attempts(workspace, analysis)
    if workspace.analysed is not workspace.upload:
        notice("These results are still for the file as it was read before. Calibrate again.")
    elif workspace.plan_has_changed():
        notice("These results are still for your earlier plan. Calibrate to use the new one.")
    return workspace, analysis


def _warn_of_own_attempts(workspace: Workspace, analysis: Analysis) -> None:
    """A guest who only looks must not change the analysis, so their count stands beside it."""
    assert workspace.analysed
    missing = workspace.count.missing_from(analysis, workspace.analysed.key, this_browser())
    if missing and workspace.state.guarantee.STATES_CONFIDENCE:
        cost = cost_of([*analysis.attempts, *missing])
        notice(f"The confidence below leaves out attempts made in this browser. {cost}", "warning")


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
