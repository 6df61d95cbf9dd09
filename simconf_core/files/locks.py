"""Locks between threads and processes. The system frees one when its holder dies."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOCK_SUFFIX = ".lock"
_POLL_SECONDS = 0.05
_BUSY = errno.EACCES, errno.EAGAIN

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, path: Path) -> None:
        os.close(descriptor)
        with suppress(OSError):  # Windows deletes no file that the next holder has open.
            path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, path: Path) -> None:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


@contextmanager
def locked(path: Path, on_wait: Callable[[], None] | None = None) -> Iterator[bool]:
    """Wait for the lock that is the file `path`. `on_wait` is called once, and may raise.

    It gives False on a disk that has no locks, where the work goes on without one.
    """
    while not (taken := _take(path)):
        if on_wait:
            on_wait()
            on_wait = None
        time.sleep(_POLL_SECONDS)
    descriptor, is_held = taken
    try:
        yield is_held
    finally:
        _release(descriptor, path)


def _take(path: Path) -> tuple[int, bool] | None:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        descriptor = os.open(path, os.O_RDONLY)  # It is another user's, in a shared folder.
    try:
        _lock(descriptor)
    except OSError as error:
        if error.errno not in _BUSY:
            return descriptor, False
    else:
        # The last holder may have removed the file since we opened it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor, True
    os.close(descriptor)
    return None
