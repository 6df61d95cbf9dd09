"""Say where an analysis is kept, and delete it."""

import streamlit as st

from simconf_core.ui import text
from simconf_core.ui.state import autosave, session
from simconf_core.ui.state.workspace import Workspace


def offer_deletion(workspace: Workspace) -> None:
    with st.expander("Where your data is kept"):
        listed = (
            "A cookie lets this browser list your analyses, and count your attempts across them."
            if session.cookie()
            else "This browser sent no cookie, so another tab will not list your analyses or "
            "count your attempts."
        )
        text.paragraph(
            f"Each analysis is saved, with its table, in {autosave.home()} on the machine that "
            "runs simconf. Nothing is sent anywhere else. An analysis of later rows stays until "
            f"you delete it, and any other until it has gone unused for {autosave.DAYS_KEPT} days."
        )
        text.paragraph(
            "Anyone with this page's address can open, change or delete this analysis, but no "
            f"other. {listed}"
        )
        with st.popover("Delete this analysis"):
            st.write(
                "This deletes the table and its analysis, and cannot be undone. Its attempts still "
                "count, so their plans are kept, with the names of columns but no rows."
            )
            if st.button("Delete for good", type="primary"):
                workspace.delete()
                st.rerun()
