"""Each analysis on disk, in a folder named by the id in its address."""

import json
import os
import re
import secrets
import shutil
import threading
import time
import zipfile
import zlib
from collections.abc import Callable, Container
from contextlib import suppress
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


class Autosave:
    """A workspace's hold on its folder. It never writes over what another server has saved."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.lock = threading.RLock()
        self.trouble: str | None = None
        self.deleted = False
        # Of the saved analysis, when it was last read or written here.
        self._version: Version = None

    def is_behind(self) -> bool:
        """Whether another server has saved an analysis at this address."""
        return version_of(self.address) not in (None, self._version)

    def catch_up(self, show: Callable[[Analysis, dict[str, Any]], None]) -> None:
        """Give `show` what is saved, if that is not what was last read or written here."""
        if not self.is_behind():
            return  # Without waiting for a save that is under way.
        with self.lock:
            if self.is_behind():
                found = version_of(self.address)
                show(*restore(self.address))
                self._version = found

    def write_analysis(self, analysis: Analysis, saved: bytes | None) -> bool:
        """False if the folder is newer, and was therefore left alone."""

        def write() -> None:
            save_analysis(self.address, analysis, saved)
            self._version = version_of(self.address)

        return self._in_turn(write)

    def write_state(self, state: dict[str, Any]) -> None:
        self._in_turn(lambda: save_state(self.address, state))

    def delete(self) -> None:
        with self.lock:
            delete(self.address)
            self.deleted = True

    def _in_turn(self, write: Callable[[], None]) -> bool:
        """Keep out any other server that has the same data folder."""
        with self.lock:
            if self.deleted:
                return True
            try:
                lock = _own_folder(self.address) / LOCK_SUFFIX
                with write_errors(f"to {str(home())!r}"), locked(lock):
                    if self.is_behind():
                        return False
                    write()
            except InputError as error:
                self.trouble = f"Autosave failed, so save the analysis on the Export page. {error}"
            return True


def new_id() -> str:
    return secrets.token_hex(16)


def home() -> Path:
    chosen = os.environ.get("SIMCONF_DATA_DIR")
    return (Path(chosen).expanduser() if chosen else user_data_path("simconf", False)) / "autosave"


def exists(address: str) -> bool:
    return bool(_ID.fullmatch(address)) and (home() / address / _ANALYSIS).is_file()


def version_of(address: str) -> Version:
    return version(home() / address / _ANALYSIS)


def mark_used(address: str) -> None:
    if _ID.fullmatch(address):
        with suppress(OSError):
            os.utime(home() / address)


def days_unused(path: Path) -> float:
    return (time.time() - path.stat().st_mtime) / _DAY


def save_analysis(address: str, analysis: Analysis, saved: bytes | None = None) -> None:
    """`saved` is the analysis as a file, if that is at hand."""
    with atomic_write(_own_folder(address) / _ANALYSIS) as file:
        if saved:
            file.write(saved)
        else:
            analysis.save(file)


def save_state(address: str, state: dict[str, Any]) -> None:
    """What changes often is kept apart from the data, so that saving it takes no time."""
    with atomic_write(_own_folder(address) / _STATE) as file:
        file.write(json.dumps(state).encode())


def restore(address: str) -> tuple[Analysis, dict[str, Any]]:
    return load(home() / address / _ANALYSIS), read_state(address)


def read_state(address: str) -> dict[str, Any]:
    try:
        return json.loads((home() / address / _STATE).read_bytes())
    except (OSError, ValueError):
        return {}


def saved_at(address: str) -> float:
    """When it was last calibrated, updated or opened from a file, in seconds since 1970."""
    return (home() / address / _ANALYSIS).stat().st_mtime


def delete(address: str) -> None:
    try:
        if (folder := home() / address).exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise InputError(f"Could not delete {str(folder)!r}: {error.strerror}.") from error


def sweep(in_use: Container[str] = ()) -> None:
    """Delete what has gone unused for too long, and what an interrupted save left behind."""
    for folder in home().glob("*/"):
        if not _ID.fullmatch(folder.name):
            continue
        with suppress(OSError):  # Another server may be sweeping the same folder.
            is_old = days_unused(folder) > DAYS_KEPT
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


def _own_folder(address: str) -> Path:
    with write_errors(f"to {str(home())!r}"):
        for folder in (home(), home() / address):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder
