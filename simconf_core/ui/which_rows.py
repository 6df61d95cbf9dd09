"""The rows to show or to export: a part of the analysed table, or a file of new ones."""

import streamlit as st

from simconf_core.analysis import Analysis
from simconf_core.errors import InputError
from simconf_core.export.batches import Batch, new_batch, own_batches
from simconf_core.ui import text
from simconf_core.ui.data.reading import show_upload
from simconf_core.ui.export.columns import fit_again
from simconf_core.ui.state.upload import read_new_rows
from simconf_core.ui.state.workspace import Workspace


def choose_rows(workspace: Workspace, analysis: Analysis, usual: str) -> Batch | None:
    """`usual` is the part of the table to start on, if it has any rows."""
    batches = workspace.remember("own rows", analysis, lambda: own_batches(analysis))
    words = {"test": "The test rows", "unlabelled": "Rows with an empty target"}
    titles = {part: f"{words[part]} ({len(batch.rows):,})" for part, batch in batches.items()}
    titles["new"] = "A file of new rows"
    part = st.radio(
        "Which rows",
        titles,
        list(titles).index(usual) if usual in titles else 0,
        format_func=titles.__getitem__,
        horizontal=True,
        label_visibility="collapsed",
        **text.kept(f"{usual} rows {workspace.revision}"),
    )
    return batches.get(part) or _new_rows(workspace, analysis)


def _new_rows(workspace: Workspace, analysis: Analysis) -> Batch | None:
    file = st.file_uploader(
        "New rows, with the same columns in any order. The target is not needed."
    )
    if file and file.file_id != st.session_state.get("new rows id"):
        st.session_state["new rows id"] = file.file_id
        with st.spinner("Reading the file"):
            workspace.new_rows = read_new_rows(file.name, file.getvalue(), analysis)
    if not (upload := workspace.new_rows):
        return None
    if show_upload(upload, f"new {upload.key}"):
        st.rerun()
    if not upload.table:
        return None
    rows = upload.table.frame
    try:
        with st.spinner(f"Computing the {workspace.state.guarantee.RESULTS}"):
            fit_again(workspace, analysis)
            return workspace.remember(
                "new rows", (analysis, upload, upload.options), lambda: new_batch(analysis, rows)
            )
    except InputError as error:
        text.notice(str(error), "error")
        return None
