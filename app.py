"""The dashboard. Start it with `streamlit run app.py`, `make run` or `simconf`.

It does not import the core, which loads while the browser is loading Streamlit's own scripts.
"""

import importlib
import logging
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

import streamlit as st

HERE = Path(__file__).resolve().parent
# A checkout holds this file beside the package, and a wheel holds it inside.
PACKAGE = HERE if (HERE / "ui").is_dir() else HERE / "simconf_core"


@asynccontextmanager
async def load_core(_: st.App) -> AsyncIterator[None]:
    threading.Thread(target=importlib.import_module, args=["simconf_core"], daemon=True).start()
    yield


def show_fault(fault: Exception) -> bool:
    """A fault of ours goes to the log, and the page says what to do next."""
    logging.getLogger("simconf").error("A page failed", exc_info=fault)
    st.error(
        "Something went wrong inside simconf. Your data and analysis are kept: reload the page, or "
        "go to another step above. The details are in the terminal that runs simconf."
    )
    return True


app = st.App(PACKAGE / "ui" / "main.py", lifespan=load_core, on_script_error=show_fault)
