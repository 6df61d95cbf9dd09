"""The file that `simconf FILE` names. Each new visitor starts from it."""

import io
from pathlib import Path

from simconf_core.analysis import Analysis, load
from simconf_core.errors import InputError
from simconf_core.ui.state.upload import is_saved_analysis, read_upload
from simconf_core.ui.state.workspace import Workspace

# The server runs in the command's own process.
_named: tuple[str, bytes | Analysis] | None = None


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


def open_in(workspace: Workspace) -> None:
    if _named is None:
        return
    title, held = _named
    if isinstance(held, bytes):
        workspace.use(read_upload(title, held))
    else:
        workspace.open_saved(title, held)
