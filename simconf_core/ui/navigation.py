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
    "compare": "Compare with one-α methods",
    "check": "Check the guarantee",
    "bands": "Bands, and the rows you need",
}
_FOR_THE_CURIOUS = ("compare", "check", "bands")


def menu() -> dict[str, list[st.Page]]:
    """The steps stand in the top bar, and the other pages under one entry."""
    steps = [page(name) for name in TITLES if name not in _FOR_THE_CURIOUS]
    return {"": steps, "For the curious": [page(name) for name in _FOR_THE_CURIOUS]}


def page(name: str) -> st.Page:
    return st.Page(
        ROOT / "pages" / f"{name}.py", title=TITLES[name], url_path=name, default=name == "data"
    )


def go(name: str) -> NoReturn:
    st.switch_page(page(name), query_params={"id": st.query_params.get("id", "")})


def button(name: str, label: str, primary: bool = True) -> None:
    if st.button(label, type="primary" if primary else "secondary"):
        go(name)
