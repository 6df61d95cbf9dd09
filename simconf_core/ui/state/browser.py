"""What is kept for one browser: the list of its analyses, and every attempt that it has seen."""

import hashlib
import json
import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from weakref import WeakValueDictionary

from simconf_core.errors import InputError
from simconf_core.files import Version, atomic_write, version, write_errors
from simconf_core.files.locks import LOCK_SUFFIX, locked
from simconf_core.files.partials import hidden_beside
from simconf_core.ui.state import autosave
from simconf_core.ui.state.tally import Tally

# As long as the cookie that app.py sets.
DAYS_KEPT = 400
LONGEST_TITLE = 100
_in_use: WeakValueDictionary[str, "Browser"] = WeakValueDictionary()
_lock = threading.Lock()


class Browser:
    """Get one from `with_cookie` or `with_key`, so that its tabs and analyses share it."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.trouble: str | None = None
        self._path = _home() / f"{key}.json"
        # For each address in the list, the title that it was given, if any.
        self._titles: dict[str, str] = {}
        self._tally = Tally()
        self._version: Version = None
        self._changing = threading.RLock()

    @property
    def tally(self) -> Tally:
        self._refresh()
        return self._tally

    def titles(self) -> dict[str, str]:
        """By address, for the analyses that are still saved."""
        self._refresh()
        return {own: title for own, title in self._titles.items() if autosave.exists(own)}

    def add(self, address: str) -> None:
        self._refresh()
        if address not in self._titles:
            self._save({address: ""})

    def rename(self, address: str, title: str) -> None:
        """With an empty title, the file's name is shown again."""
        if address in self.titles():
            self._save({address: " ".join(title.split())[:LONGEST_TITLE]})

    def forget_deleted(self) -> None:
        """Their titles go, and their attempts stay."""
        self._save({})

    def note_seen(self, tally: Tally) -> None:
        with self._changing:
            known = self.tally
            self._tally = known | tally
            if self._tally != known:
                self._save({})

    def mark_used(self) -> None:
        with suppress(OSError):
            os.utime(self._path)

    def _refresh(self) -> None:
        try:
            self._read()
        except InputError as error:
            self.trouble = str(error)

    def _read(self) -> None:
        """Take in what another server, or this one before a restart, has written."""
        with self._changing:
            if (found := version(self._path)) in (None, self._version):
                return
            try:
                stored = json.loads(self._path.read_bytes())
                self._titles = self._titles | stored["titles"]
                self._tally = Tally.from_json(stored) | self._tally
            except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
                raise InputError(
                    "Your list of analyses could not be read, so earlier attempts may be missing "
                    f"from the confidence shown. Restore or delete {str(self._path)!r}."
                ) from error
            self._version, self.trouble = found, None

    def _save(self, titles: Mapping[str, str]) -> None:
        """If the disk refuses, the attempts still count for as long as they are in memory."""
        try:
            with self._changing, write_errors(f"to {str(_home())!r}"):
                _home().mkdir(mode=0o700, parents=True, exist_ok=True)
                with locked(hidden_beside(self._path, LOCK_SUFFIX)):
                    self._read()
                    self._titles = {**self.titles(), **titles}
                    stored = {"titles": self._titles, **self._tally.as_json()}
                    with atomic_write(self._path) as file:
                        file.write(json.dumps(stored).encode())
                    self._version, self.trouble = version(self._path), None
        except InputError as error:
            self.trouble = f"Your list of analyses and attempts was not saved. {error}"


def with_cookie(secret: str) -> Browser:
    """Only a hash is stored, so nothing in the data folder can be used as a cookie."""
    return with_key(hashlib.sha256(secret.encode()).hexdigest())


def with_key(key: str) -> Browser:
    with _lock:
        return _in_use.setdefault(key, Browser(key))


def sweep() -> None:
    """Delete the records of browsers whose cookie has expired."""
    for path in _home().glob("*.json"):
        with suppress(OSError):
            if autosave.days_unused(path) > DAYS_KEPT and path.stem not in _in_use:
                path.unlink()


def _home() -> Path:
    return autosave.home().with_name("browsers")
