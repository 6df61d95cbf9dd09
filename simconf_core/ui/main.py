"""The script that runs on every page: it finds the visitor's work, and shows the page."""

from pathlib import Path

import streamlit as st

from simconf_core import InputError  # First, as it waits for the import that app.py began.
from simconf_core.ui import navigation
from simconf_core.ui.state import session
from simconf_core.ui.text import notice
from simconf_core.views.explorer import FOLDER

HERE = Path(__file__).parent

st.set_page_config(page_title="simconf", page_icon=str(HERE / "icon.svg"), layout="wide")
st.html(HERE / "style.css")
st.html(FOLDER / "shared.css")
st.logo(str(HERE / "logo.svg"), size="large")
page = st.navigation(navigation.menu(), position="top")
session.attach(at_home=not page.url_path)
try:
    page.run()
except InputError as error:
    notice(str(error), "error")
