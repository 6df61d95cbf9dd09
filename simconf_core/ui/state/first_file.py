"""The file that `simconf FILE` names. Each new visitor starts from it."""

import io
from pathlib import Path

from simconf_core.analysis import Analysis, load
from simconf_core.errors import InputError
from simconf_core.files import Version
from simconf_core.ui.state import autosave
from simconf_core.ui.state.browser import Browser
from simconf_core.ui.state.upload import is_saved_analysis, read_upload
from simconf_core.ui.state.workspace import Workspace

# The server runs in the command's own process.
_named: tuple[str, bytes | Analysis] | None = None
# By the key of each browser: the address of its copy of a saved analysis, and that copy's version.
_copies: dict[str, tuple[str, Version]] = {}


def name(file: str) -> None:
    """A table that is misread is left for the Data page, which can read it another way."""
    global _named
    path = Path(file).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {file!r}. Name a table or a saved analysis.")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Could not read {file!r}: {error.strerror}.") from error
    saved = is_saved_analysis(path.name, content)
    _named = path.name, load(io.BytesIO(content)) if saved else content


def opened_by(browser: Browser) -> str | None:
    """The address of its copy, while that is unchanged, so that a visit lists no second one."""
    address, version = _copies.get(browser.key, ("", None))
    return address if version and autosave.version_of(address) == version else None


def open_in(workspace: Workspace) -> None:
    if _named is None:
        return
    title, held = _named
    if isinstance(held, bytes):
        workspace.use(read_upload(title, held))
    else:
        workspace.open_saved(title, held)
        if owner := workspace.count.owner:
            _copies[owner.key] = workspace.visitor, autosave.version_of(workspace.visitor)
