"""Start the server, and find the files that it runs."""

import socket
from pathlib import Path

from streamlit.web import cli

from simconf_core.errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel holds app.py and pages/ inside the package, and a checkout holds them beside it.
ROOT = _PACKAGE if (_PACKAGE / "app.py").exists() else _PACKAGE.parent


def serve(host: str, port: int | None, open_browser: bool) -> None:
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
