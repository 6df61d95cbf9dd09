"""Each visitor's last analysis on disk, in a folder named by the id in their address."""

import json
import os
import re
import secrets
import shutil
import time
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from simconf_core.analysis import Analysis, load
from simconf_core.errors import InputError
from simconf_core.files import PARTIAL_SUFFIX, atomic_write

DAYS_KEPT = 30
_DAY = 24 * 3600
_ID = re.compile(r"[0-9a-f]{32}")
_ANALYSIS, _STATE = "analysis.simconf", "state.json"


def new_id() -> str:
    return secrets.token_hex(16)


def home() -> Path:
    chosen = os.environ.get("SIMCONF_DATA_DIR")
    return (Path(chosen).expanduser() if chosen else user_data_path("simconf", False)) / "autosave"


def exists(visitor: str) -> bool:
    return bool(_ID.fullmatch(visitor)) and (home() / visitor / _ANALYSIS).is_file()


def save_analysis(visitor: str, analysis: Analysis, saved: bytes | None = None) -> None:
    """`saved` is the analysis as a file, if that is at hand."""
    with atomic_write(_own_folder(visitor) / _ANALYSIS) as file:
        if saved:
            file.write(saved)
        else:
            analysis.save(file)


def save_state(visitor: str, state: dict[str, Any]) -> None:
    """What changes often is kept apart from the data, so that saving it takes no time."""
    with atomic_write(_own_folder(visitor) / _STATE) as file:
        file.write(json.dumps(state).encode())


def restore(visitor: str) -> tuple[Analysis, dict[str, Any]]:
    folder = home() / visitor
    analysis = load(folder / _ANALYSIS)
    try:
        folder.touch()
        return analysis, json.loads((folder / _STATE).read_bytes())
    except (OSError, ValueError):
        return analysis, {}


def delete(visitor: str) -> None:
    try:
        if (folder := home() / visitor).exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise InputError(f"Could not delete {str(folder)!r}: {error.strerror}.") from error


def sweep() -> None:
    """Delete what has gone unused for too long, and what an interrupted save left behind."""
    now = time.time()
    for folder in home().glob("*/"):
        try:
            if _ID.fullmatch(folder.name) and now - folder.stat().st_mtime > DAYS_KEPT * _DAY:
                shutil.rmtree(folder)
            for partial in folder.glob(f".*{PARTIAL_SUFFIX}"):
                if now - partial.stat().st_mtime > _DAY:
                    partial.unlink()
        except OSError:
            continue  # Another server may be sweeping the same folder.


def _own_folder(visitor: str) -> Path:
    try:
        for folder in (home(), home() / visitor):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Could not write to {str(home())!r}: {error.strerror}.") from error
    return folder
