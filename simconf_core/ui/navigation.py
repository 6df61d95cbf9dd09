"""The pages, and ways from one to another."""

from typing import NoReturn

import streamlit as st

from simconf_core.ui.launch import ROOT

TITLES = {
    "data": "1 · Data",
    "calibrate": "2 · Calibrate",
    "explore": "3 · Explore",
    "export": "4 · Export",
    "monitor": "Monitor",
    "bands": "Bands",
    "check": "Check",
}


def page(name: str) -> st.Page:
    return st.Page(
        ROOT / "pages" / f"{name}.py", title=TITLES[name], url_path=name, default=name == "data"
    )


def go(name: str) -> NoReturn:
    st.switch_page(page(name), query_params={"id": st.query_params.get("id", "")})


def button(name: str, label: str, primary: bool = True) -> None:
    if st.button(label, type="primary" if primary else "secondary"):
        go(name)
