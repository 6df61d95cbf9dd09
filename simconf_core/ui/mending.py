"""A warning, with the button that mends its cause."""

import streamlit as st

from simconf_core.ui import text


def notice_with_button(words: str, label: str, key: str) -> bool:
    """True on a click. `label` is read as Markdown, so it must hold no user's text."""
    with st.container(horizontal=True, vertical_alignment="center", key=f"mend {key}"):
        text.notice(words, "warning")
        return st.button(label, key=key)
