"""Start the server, and find the files that it runs."""

import logging
import socket
from pathlib import Path

import streamlit as st

from simconf_core.errors import InputError

SCRIPT = Path(__file__).with_name("main.py")
_PACKAGE = Path(__file__).parents[1]
# A wheel holds app.py and pages/ inside the package, and a checkout holds them beside it.
ROOT = _PACKAGE if (_PACKAGE / "app.py").exists() else _PACKAGE.parent


def serve(host: str, port: int | None, open_browser: bool) -> None:
    from streamlit.web import cli

    flags = ["--server.address", host]
    _check_address(host, port or 0)
    if port is not None:
        flags += ["--server.port", str(port)]
    if not open_browser:
        flags += ["--server.headless", "true"]
    if host in ("0.0.0.0", "::"):
        # Otherwise Streamlit asks an outside service for this machine's address.
        flags += ["--browser.serverAddress", "localhost"]
    cli.main(["run", str(ROOT / "app.py"), *flags], prog_name="streamlit", standalone_mode=False)


def _check_address(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error}. Change --port or --host."
        ) from error


def show_fault(fault: Exception) -> bool:
    """A fault of ours goes to the log, and the page says what to do next."""
    logging.getLogger("simconf").error("A page failed", exc_info=fault)
    st.error(
        "Something went wrong inside simconf. Your data and analysis are kept: reload the page, or "
        "go to another step above. The details are in the terminal that runs simconf."
    )
    return True
