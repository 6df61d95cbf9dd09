"""Unfinished files. Each has a lock beside it while its run lives, which tells it from litter."""

import glob
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simconf_core.files.locks import LOCK_SUFFIX, locked

_ENDING = "." + "[0-9a-f]" * 8 + ".partial"
_DAY = 24 * 3600


def hidden_beside(final: Path, ending: str) -> Path:
    return final.with_name(f".{final.name[:100]}{ending}")


@contextmanager
def partial_for(final: Path) -> Iterator[Path]:
    """A free name beside `final`, for a file or a folder that is removed afterwards."""
    remove_abandoned(final)
    partial = hidden_beside(final, f".{secrets.token_hex(4)}.partial")
    with locked(_lock_of(partial)):
        try:
            yield partial
        finally:
            with suppress(OSError):
                _remove(partial)


def remove_abandoned(final: Path) -> None:
    """Remove what killed runs left in the folder of `final`."""
    for lock in final.parent.glob(f".*{_ENDING}{LOCK_SUFFIX}"):
        with suppress(OSError), locked(lock, on_wait=_give_up) as is_held:
            if is_held:
                _remove(lock.with_suffix(""))
    # Earlier releases took no lock, so only its age tells that such a run is over.
    for partial in final.parent.glob(glob.escape(hidden_beside(final, "").name) + _ENDING):
        with suppress(OSError):
            if not _lock_of(partial).exists() and time.time() - partial.stat().st_mtime > _DAY:
                _remove(partial)


def _lock_of(partial: Path) -> Path:
    return partial.with_name(partial.name + LOCK_SUFFIX)


def _give_up() -> None:
    raise BlockingIOError


def _remove(partial: Path) -> None:
    if partial.is_dir():
        shutil.rmtree(partial)
    else:
        partial.unlink(missing_ok=True)
