"""A file that can be read again from its start, and the cells that a format finds in it."""

import gzip
import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from simconf_core.errors import InputError
from simconf_core.tables import limits

PathOrFile = str | os.PathLike[str] | IO[Any]
# Each block of rows is one array a column.
Blocks = Iterator[list[pa.Array]]


@dataclass
class Cells:
    """A table before its text is given types."""

    names: list[str]
    blocks: Callable[[], Blocks]
    notes: list[str] = field(default_factory=list)
    sheets: tuple[str, ...] = ()
    separator: str | None = None
    # Blank rows of a sheet or a text file are spacing; elsewhere they are records.
    drop_blank_rows: bool = False
    # By column, a stored number that was written out as text: its point is surely decimal.
    stored_fractions: dict[int, str] = field(default_factory=dict)


class Source:
    def __init__(self, origin: PathOrFile, limited: bool = True) -> None:
        self.limited = limited
        self.encoding: str | None = None
        # The length of a text file, known once its encoding is.
        self.characters = 0
        self._content: Path | bytes
        if not isinstance(origin, str | os.PathLike):
            self._content = self._drain(origin)
        elif (path := Path(origin).expanduser()).is_file():
            self._content = path
        elif path.exists() and not path.is_dir():
            with path.open("rb") as pipe:
                self._content = self._drain(pipe)
        else:
            raise InputError(f"There is no file at {str(origin)[:200]!r}. Check the path.")
        with self._open_packed() as file:
            self.gzipped = file.read(2) == b"\x1f\x8b"
            size = file.seek(0, io.SEEK_END)
        if limited:
            limits.check(size, limits.MAX_FILE_BYTES, "bytes")
        with self.open() as file:
            self.head = file.read(4096)

    def _drain(self, file: IO[Any]) -> bytes:
        if not hasattr(file, "read"):
            raise InputError(f"Give a path or an open file to read, not a {type(file).__name__}.")
        if file.seekable():
            file.seek(0)
        content = file.read(limits.MAX_FILE_BYTES + 1)
        limits.check(len(content), limits.MAX_FILE_BYTES, "bytes")
        if isinstance(content, bytes):
            return content
        self.encoding = "utf-8-sig"
        return content.encode()

    def _open_packed(self) -> IO[bytes]:
        content = self._content
        return content.open("rb") if isinstance(content, Path) else io.BytesIO(content)

    @contextmanager
    def open(self) -> Iterator[Any]:
        """The unpacked bytes, from the start."""
        with self._open_packed() as file:
            yield gzip.GzipFile(fileobj=file) if self.gzipped else file
