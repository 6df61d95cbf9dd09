"""The dashboard. Start it with `streamlit run app.py`, `make run` or `simconf`."""

import streamlit as st

from simconf_core.ui.launch import SCRIPT, show_fault

app = st.App(SCRIPT, on_script_error=show_fault)
