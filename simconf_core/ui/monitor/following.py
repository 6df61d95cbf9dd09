"""Rows whose truth is now known: what they say about the certificate, and updating with them."""

from html import escape

import numpy as np
import pandas as pd
import streamlit as st

from simconf_core.analysis import Analysis, updated
from simconf_core.analysis.updating import can_undo, new_rows
from simconf_core.arrays import thinned
from simconf_core.errors import InputError, counted
from simconf_core.guarantees.alarm import Check
from simconf_core.ui import band_charts, text
from simconf_core.ui.data.reading import show_upload
from simconf_core.ui.state import session
from simconf_core.ui.state.upload import Upload, read_new_rows
from simconf_core.ui.state.workspace import Workspace

MOST_POINTS = 1000
MOST_LINES = 4


def labelled_rows(workspace: Workspace, analysis: Analysis) -> Upload | None:
    updates = st.session_state.get("updates", 0), len(workspace.state.batches)
    key = f"labelled {workspace.revision} {updates}"
    file = st.file_uploader("Rows with their true values, oldest first", key=f"{key} file")
    if file and file.file_id != st.session_state.get(f"{key} id"):
        with st.spinner("Reading the file"):
            upload = read_new_rows(file.name, file.getvalue(), analysis)
        st.session_state.update({f"{key} id": file.file_id, key: upload})
    if not (kept := st.session_state.get(key)):
        return None
    with st.expander("The file, as it was read", expanded=bool(kept.error)):
        if show_upload(kept, f"{key} {kept.key}"):
            st.rerun()
    return kept if kept.table else None


def show_history(result: Check) -> None:
    history = result.history
    if history.empty:
        return
    # Of many groups, those nearest to ringing are drawn.
    nearness = (history["evidence"] / history["rings_at"]).groupby(history["measure"]).max()
    first = history["measure"].iloc[0]
    names = [first, *nearness.drop(first).nlargest(MOST_LINES - 1).index]
    lines = {escape(name, quote=False): history[history["measure"] == name] for name in names}
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("Over the rows")
        st.caption("A moving average. Each flat dashed line is what was promised.")
        held = {name: _rolling(own) for name, own in lines.items()}
        _draw(lines, held, "bound", result.row, "Share that is right", ".0%", "linear")
    if history["evidence"].notna().any():
        with right:
            st.subheader("Evidence against the certificate")
            st.caption("It starts at 1, and the alarm rings when a line reaches its dashed limit.")
            evidence = {name: own["evidence"].clip(1e-3, 1e6) for name, own in lines.items()}
            _draw(lines, evidence, "rings_at", result.row, "Evidence", ",~r", "log")
    if left_out := len(nearness) - len(names):
        st.caption(
            "The groups that came nearest to an alarm are drawn. "
            f"The alarm also watches {counted(left_out, 'other')}."
        )


def _rolling(history: pd.DataFrame) -> pd.Series:
    window, weights = int(np.clip(len(history) // 10, 30, 500)), history.get("weight", 1.0)
    both = pd.DataFrame({"held": history["held"] * weights, "all": weights})
    sums = both.rolling(window, min_periods=min(len(history) // 2, 20)).sum()
    return sums["held"] / sums["all"]


def _draw(
    lines: dict[str, pd.DataFrame],
    values: dict[str, pd.Series],
    limit: str,
    rang: int | None,
    title: str,
    ticks: str,
    scale: str,
) -> None:
    figure = band_charts.blank_figure("Row of the file", title)
    styles = zip(band_charts.PALETTE, ("solid", "dot", "dashdot", "longdash"), strict=False)
    for (name, own), (colour, dash) in zip(lines.items(), styles, strict=False):
        at = thinned(np.arange(len(own)), MOST_POINTS)
        rows, shared = own["row"].iloc[at], {"mode": "lines", "legendgroup": name}
        line = {"color": colour, "dash": dash}
        figure.add_scatter(x=rows, y=values[name].iloc[at], name=name, line=line, **shared)
        line = {"color": colour, "dash": "dash"}
        figure.add_scatter(
            x=rows, y=own[limit].iloc[at], line=line, showlegend=False, hoverinfo="skip", **shared
        )
    if rang:
        figure.add_vline(rang, line={"color": "#d8434b"}, annotation_text=f"alarm, row {rang:,}")
    band_charts.draw(figure.update_yaxes(type=scale, tickformat=ticks), key=limit)


def offer_update(workspace: Workspace, analysis: Analysis, rows: pd.DataFrame) -> None:
    count, gap = new_rows(workspace.state, rows)
    if not count:
        text.notice("The analysis has had all of these rows, so there is nothing to update with.")
        return
    can_refit = workspace.state.setup.trains and workspace.state.setup.has_rows
    refit = can_refit and st.checkbox("Also fit the model again, on all rows so far")
    allow_gap = False
    if gap:
        text.notice(f"{gap} Correct that time in the file, or confirm it here.", "warning")
        allow_gap = st.checkbox("These times are right")
    which = "these rows" if count == len(rows) else f"the {counted(count, 'new row')}"
    if not st.button(f"Update with {which}", type="primary", disabled=bool(gap and not allow_gap)):
        return
    try:
        with st.spinner("Updating"):
            later, cautions = updated(analysis, rows, refit, allow_gap, only_new=True)
            workspace.follow(analysis, later)
    except InputError as error:
        text.notice(str(error), "error")
        return
    _done(workspace, f"Updated with {counted(count, 'row')}.", cautions)


def offer_undo(workspace: Workspace, analysis: Analysis) -> None:
    about = "Go back to the sets and the model from before it. The certificate will say so."
    if not (can_undo(workspace.state) and st.button("Undo the last update", help=about)):
        return
    try:
        with st.spinner("Undoing"):
            workspace.follow(analysis, analysis.undo())
    except InputError as error:
        text.notice(str(error), "error")
        return
    _done(workspace, "Undid the last update.", [])


def _done(workspace: Workspace, what: str, cautions: list[str]) -> None:
    session.note_seen(workspace)
    st.session_state["updates"] = st.session_state.get("updates", 0) + 1  # Empties the uploader.
    now = "Explore and Export now give the updated sets."
    st.session_state["updated"] = " ".join([what, now, *cautions])
    st.rerun()
