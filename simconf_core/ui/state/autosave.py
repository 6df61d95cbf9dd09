"""Each visitor's last analysis on disk, in a folder named by the id in their address."""

import json
import os
import re
import secrets
import shutil
import time
import zipfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from simconf_core.analysis import Analysis, load
from simconf_core.errors import InputError
from simconf_core.files import Version, atomic_write, version, write_errors
from simconf_core.files.locks import LOCK_SUFFIX, locked
from simconf_core.files.partials import remove_abandoned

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


def version_of(visitor: str) -> Version:
    return version(home() / visitor / _ANALYSIS)


def mark_used(visitor: str) -> None:
    if _ID.fullmatch(visitor):
        with suppress(OSError):
            os.utime(home() / visitor)


@contextmanager
def in_turn(visitor: str) -> Iterator[None]:
    """Keep out any other server that has the same data folder."""
    with write_errors(f"to {str(home())!r}"), locked(_own_folder(visitor) / LOCK_SUFFIX):
        yield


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
        return analysis, json.loads((folder / _STATE).read_bytes())
    except (OSError, ValueError):
        return analysis, {}


def delete(visitor: str) -> None:
    try:
        if (folder := home() / visitor).exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise InputError(f"Could not delete {str(folder)!r}: {error.strerror}.") from error


def sweep(in_use: Container[str] = ()) -> None:
    """Delete what has gone unused for too long, and what an interrupted save left behind."""
    for folder in home().glob("*/"):
        if not _ID.fullmatch(folder.name):
            continue
        with suppress(OSError):  # Another server may be sweeping the same folder.
            is_old = time.time() - folder.stat().st_mtime > DAYS_KEPT * _DAY
            if is_old and folder.name not in in_use and not _is_of_later_rows(folder):
                shutil.rmtree(folder)
            else:
                for name in (_ANALYSIS, _STATE):
                    remove_abandoned(folder / name)


def _is_of_later_rows(folder: Path) -> bool:
    """The saved plan says so in every format, and is read without the table."""
    try:
        with zipfile.ZipFile(folder / _ANALYSIS) as archive:
            return json.loads(archive.read("analysis.json"))["plan"].get("time") is not None
    except (FileNotFoundError, zipfile.BadZipFile, zlib.error, EOFError):
        return False
    except (LookupError, ValueError, TypeError, AttributeError, RuntimeError):
        return True  # A newer simconf may be able to read it.


def _own_folder(visitor: str) -> Path:
    with write_errors(f"to {str(home())!r}"):
        for folder in (home(), home() / visitor):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder
