from dataclasses import replace

import streamlit as st

from simconf_core.ui import navigation, text
from simconf_core.ui.data.columns_form import choose_columns, first_draft
from simconf_core.ui.data.deletion import offer_deletion
from simconf_core.ui.data.forecasts import offer_forecasts
from simconf_core.ui.data.reading import show_upload
from simconf_core.ui.data.start import offer_start
from simconf_core.ui.state import session

workspace = session.current()

offer_start(workspace)

if (upload := workspace.upload) and upload.table and upload.table.frame.empty:
    text.notice(f"{upload.name} was saved without its rows, so there is no table to show.")
    navigation.button("explore", "Go to Explore")
    offer_deletion(workspace)
elif upload:
    if upload.is_array:
        labels = st.file_uploader(
            "If these are class probabilities: a .npy of the true labels",
            key=f"labels {workspace.visitor}",
        )
        if labels and labels.getvalue() != upload.labels:
            labelled = replace(upload, labels=labels.getvalue())
            labelled.read(upload.options)
            if workspace.analysis:
                session.begin(lambda new: new.use(labelled))
            workspace.use(upload := labelled)
    again = replace(upload)  # A copy, as the analysis keeps the table that it was made from.
    if show_upload(again, f"data {workspace.revision}"):
        if workspace.analysis and again.key != upload.key:  # Another sheet is another table.
            session.begin(lambda new: new.use(again))
        workspace.upload = again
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
