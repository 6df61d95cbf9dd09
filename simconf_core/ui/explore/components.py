"""Mount a part of Explore that has a script of its own, and read what it last asked for."""

from typing import Any

import streamlit as st

from simconf_core.views.explorer import source


def asked(name: str) -> dict[str, Any]:
    return (st.session_state.get(f"part {name}") or {}).get("asked") or {}


def mount(name: str, data: dict[str, Any]) -> None:
    """Its files are named after it. It also takes its looks from the explorer above it."""
    component = st.components.v2.component(
        f"simconf_{name}",
        html=source(f"{name}.html"),
        css=source(f"{name}.css"),
        js=source("nodes.js", f"{name}.js"),
        isolate_styles=False,
    )
    component(key=f"part {name}", data=data, on_asked_change=lambda: None)
