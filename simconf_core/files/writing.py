"""Put a new file in the place of an old one."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from simconf_core.errors import InputError
from simconf_core.files.locks import LOCK_SUFFIX, locked
from simconf_core.files.partials import hidden_beside, partial_for

Version = tuple[int, int, int] | None


def same_file(first: Path, second: Path) -> bool:
    """Two files that are yet to be written may be one on a disk that ignores case."""
    if first.exists() or second.exists():
        return first.exists() and second.exists() and first.samefile(second)
    return str(first).casefold() == str(second).casefold()


def version(path: Path) -> Version:
    """It changes whenever the file is written, and is None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


@contextmanager
def write_errors(what: str) -> Iterator[None]:
    """A disk's refusal is no fault of ours, so it gets one line and no traceback."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = " Free some space, and try again." if is_full else ""
        raise InputError(f"Could not write {what}: {error.strerror or error}.{remedy}") from error


@contextmanager
def atomic_write(
    path: str | os.PathLike[str], last_check: Callable[[], None] | None = None
) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is on disk, unless `last_check` raises."""
    final = Path(path).expanduser().resolve()
    with write_errors(repr(str(path))):
        if final.exists() and not final.is_file():
            raise InputError(f"{str(path)!r} is not an ordinary file. Name a file to write.")
        with partial_for(final) as partial:
            with partial.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if final.exists():
                partial.chmod(final.stat().st_mode)
            if last_check:
                last_check()
            partial.replace(final)


@contextmanager
def rewriting(
    path: str | os.PathLike[str], on_wait: Callable[[], None] | None = None
) -> Iterator[IO[bytes]]:
    """As `atomic_write`, for a file that is made from its old self. Read that inside the block.

    Such blocks take turns. If anything else writes the file meanwhile, the block is refused.
    """
    final = Path(path).expanduser().resolve()
    with write_errors(repr(str(path))), locked(hidden_beside(final, LOCK_SUFFIX), on_wait):
        read = version(final)

        def check_unchanged() -> None:
            if version(final) != read:
                raise InputError(
                    f"Another program changed {str(path)!r} meanwhile, so nothing was saved over "
                    "it. Run this again."
                )

        with atomic_write(path, check_unchanged) as file:
            yield file


class OpenedFile:
    """A file that was read, and the version of it that its reader last saw or wrote."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().resolve()
        self.version = version(self.path)

    def is_at(self, path: str | os.PathLike[str]) -> bool:
        return Path(path).expanduser().resolve() == self.path

    @contextmanager
    def writing(self, only_if_unchanged: bool) -> Iterator[IO[bytes]]:
        with rewriting(self.path) as file:
            if only_if_unchanged and version(self.path) not in (None, self.version):
                raise InputError(
                    f"{str(self.path)!r} has changed since it was loaded, and saving would lose "
                    "that change. Load it and update it again, or save under another name."
                )
            yield file
            file.flush()
            written = version(Path(file.name))
        self.version = written
