"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from simconf_core.errors import InputError

PARTIAL_SUFFIX = ".partial"


def same_file(first: Path, second: Path) -> bool:
    """Two files that are yet to be written may be one on a disk that ignores case."""
    if first.exists() or second.exists():
        return first.exists() and second.exists() and first.samefile(second)
    return str(first).casefold() == str(second).casefold()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete and on disk."""
    final = Path(path).expanduser().resolve()
    if final.exists() and not final.is_file():
        raise InputError(f"{str(path)!r} is not an ordinary file. Name a file to write.")
    partial = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if final.exists():
            partial.chmod(final.stat().st_mode)
        partial.replace(final)
    except OSError as error:
        raise InputError(f"Could not write {str(path)!r}: {error.strerror or error}.") from error
    finally:
        if partial.exists():
            partial.unlink()
