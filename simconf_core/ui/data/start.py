"""The ways into an analysis: a file, an example, or one from the list."""

import io
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from simconf_core import InputError, load
from simconf_core.examples import EXAMPLES
from simconf_core.ui import text
from simconf_core.ui.data.recent import show_recent
from simconf_core.ui.state import listing, session
from simconf_core.ui.state.upload import is_saved_analysis, read_upload
from simconf_core.ui.state.workspace import Workspace


def offer_start(workspace: Workspace) -> None:
    """Once there is a table, it is all folded away."""
    entries = listing.entries(session.this_browser())
    place: DeltaGenerator
    if workspace.upload and workspace.upload.table:
        label = "Open another table, or one of your analyses" if entries else "Open another table"
        place = st.expander(label, key=f"start {workspace.visitor}")
    else:
        st.title("Predictions you can put a guarantee on")
        st.write(
            "Give simconf a table. For each row it returns a few labels, or an interval, that "
            "holds the truth as often as you choose. Look first and choose afterwards: the "
            "guarantee still holds."
        )
        place = st.container()

    own, examples = place.columns(2, gap="large")
    file = own.file_uploader(
        "Your table (CSV, Excel, Parquet, JSON, SPSS, Stata, SAS, R…), or a saved analysis",
        key=f"file {workspace.visitor}",
    )
    examples = examples.container(gap="xsmall")
    examples.caption("Or try an example")
    with examples.container(horizontal=True, gap="xsmall"):
        clicked = [name for name, one in EXAMPLES.items() if st.button(one.title, help=one.about)]
    if clicked:
        session.begin(lambda new: new.use_example(clicked[0]))
    with place.container():
        try:
            if file:
                session.begin(partial(_open, file.name, file.getvalue()))
        except InputError as error:
            text.notice(str(error), "error")
    # Under a file that could not be read, the way to mend it comes first.
    if entries and not (workspace.upload and workspace.upload.error):
        with place:
            show_recent(entries)


def _open(name: str, content: bytes, workspace: Workspace) -> None:
    with st.spinner("Reading the file"):
        if is_saved_analysis(name, content):
            workspace.open_saved(name, load(io.BytesIO(content)))
        else:
            workspace.use(read_upload(name, content))
