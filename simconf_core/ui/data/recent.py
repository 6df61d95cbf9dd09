"""The list of this browser's analyses, to open, rename or delete."""

from dataclasses import asdict
from pathlib import Path

import streamlit as st

from simconf_core.ui.state import listing, session
from simconf_core.ui.state.browser import LONGEST_TITLE

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLE = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")


def show_recent(entries: list[listing.Entry]) -> None:
    """A component, as Streamlit's own links and buttons would read a name as Markdown."""
    component = st.components.v2.component(
        "simconf_recent", css=_STYLE, js=_SCRIPT, isolate_styles=False
    )
    data = {
        "entries": [asdict(entry) for entry in entries],
        "current": session.current().visitor,
        "longestTitle": LONGEST_TITLE,
    }
    change = component(key="recent", data=data, on_change_change=lambda: None).get("change")
    if not change:
        return
    if change["action"] == "rename":
        session.this_browser().rename(change["address"], change["title"])
    else:
        session.delete(change["address"])
    st.rerun()
