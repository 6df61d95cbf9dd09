"""Start the server, and find the files that it runs."""

import os
import re
import socket
from collections.abc import Sequence
from pathlib import Path

from streamlit.web import cli

from simconf_core.errors import InputError
from simconf_core.ui.state import first_file

_PACKAGE = Path(__file__).parents[1]
# A wheel holds app.py and pages/ inside the package, and a checkout holds them beside it.
ROOT = _PACKAGE if (_PACKAGE / "app.py").exists() else _PACKAGE.parent
# As in app.py, which starts without the core.
_LOCAL_NAMES = ("localhost", "*.localhost", "127.0.0.1", "::1")
_HOST_NAME = re.compile(r"\*|(\*\.)?[\w.-]+|[\da-f]*(:[\da-f]*){2,}", re.ASCII | re.IGNORECASE)


def serve(
    host: str,
    port: int | None,
    open_browser: bool,
    allowed_hosts: Sequence[str] = (),
    file: str | None = None,
) -> None:
    flags = ["--server.address", host, *_host_flags(host, allowed_hosts)]
    _check_address(host, port or 0)
    if file:
        first_file.name(file)
    if port is not None:
        flags += ["--server.port", str(port)]
    if not open_browser:
        flags += ["--server.headless", "true"]
    if host in ("0.0.0.0", "::"):
        # Otherwise Streamlit asks an outside service for this machine's address.
        flags += ["--browser.serverAddress", "localhost"]
    cli.main(["run", str(ROOT / "app.py"), *flags], prog_name="streamlit", standalone_mode=False)


def _host_flags(host: str, allowed: Sequence[str]) -> list[str]:
    if not allowed:
        return []
    for name in allowed:
        if not _HOST_NAME.fullmatch(name):
            raise InputError(
                "--allow-host takes one name, such as stats.example.org, with no scheme, port or "
                f"path; got {name!r}."
            )
    # Streamlit's flag replaces its variable, and then allows nothing that it does not list.
    from_variable = os.environ.get("STREAMLIT_SERVER_ALLOWED_HOSTS", "").split()
    return [f"--server.allowedHosts={n}" for n in (*_LOCAL_NAMES, host, *from_variable, *allowed)]


def _check_address(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}:{port}: {error}. Change --port or --host."
        ) from error
