import io

import streamlit as st

from simconf_core import InputError, load
from simconf_core.examples import EXAMPLES
from simconf_core.ui import navigation, text
from simconf_core.ui.data.columns_form import choose_columns, first_draft
from simconf_core.ui.data.forecasts import offer_forecasts
from simconf_core.ui.data.reading import show_upload
from simconf_core.ui.export.downloads import offer_deletion
from simconf_core.ui.state import session
from simconf_core.ui.state.upload import is_saved_analysis, read_upload

workspace = session.current()

st.title("Predictions you can put a guarantee on")
st.write(
    "Give simconf a table. For each row it returns a few labels, or an interval, that holds the "
    "truth as often as you choose. Look first and choose afterwards: the guarantee still holds."
)

own, examples = st.columns(2, gap="large")
file = own.file_uploader(
    "Your table (CSV, Excel, Parquet, JSON, SPSS, Stata, SAS, R…), or a saved analysis",
    key=f"file {workspace.visitor}",
)
with examples.container(gap="xsmall"):
    st.caption("Or try an example")
    with st.container(horizontal=True, gap="xsmall"):
        for name, example in EXAMPLES.items():
            st.button(
                example.title, help=example.about, on_click=workspace.use_example, args=(name,)
            )

if file and file.file_id != st.session_state.get("file id"):
    st.session_state["file id"] = file.file_id
    content = file.getvalue()
    with st.spinner("Reading the file"):
        if not is_saved_analysis(file.name, content):
            workspace.use(read_upload(file.name, content))
        else:
            try:
                workspace.open_saved(file.name, load(io.BytesIO(content)))
                session.note_seen(workspace)
                navigation.go("explore")
            except InputError as error:
                text.notice(str(error), "error")

if (upload := workspace.upload) and upload.table and upload.table.frame.empty:
    text.notice(f"{upload.name} was saved without its rows, so there is no table to show.")
    navigation.button("explore", "Go to Explore")
    offer_deletion(workspace)
elif upload:
    if upload.is_array:
        labels = st.file_uploader(
            "If these are class probabilities: a .npy of the true labels",
            key=f"labels {upload.key}",
        )
        if labels and labels.getvalue() != upload.labels:
            upload.labels = labels.getvalue()
            upload.read(upload.options)
            workspace.use(upload)
    if show_upload(upload, f"data {workspace.revision}"):
        workspace.reread()
        st.rerun()
    if upload.table:
        workspace.draft = workspace.draft or first_draft(upload.table.frame)
        offer = st.container()
        st.subheader("What to predict")
        if setup := choose_columns(workspace, upload.table.frame):
            with offer:
                offer_forecasts(workspace, setup)
            navigation.button("calibrate", "Next: calibrate")
    offer_deletion(workspace)
