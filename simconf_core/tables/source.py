"""A file that can be read again from its start, and the cells that a format finds in it."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from simconf_core.errors import InputError
from simconf_core.tables import limits, packing
from simconf_core.tables.heading import Heading

PathOrFile = str | os.PathLike[str] | IO[Any]
# Each block of rows is one array a column.
Blocks = Iterator[list[pa.Array]]
# A zip may hold a gzip, but a file that unpacks to itself must not go on for ever.
MOST_LAYERS = 3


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
    heading: Heading | None = None


class Source:
    def __init__(self, origin: PathOrFile, limited: bool = True) -> None:
        self.limited = limited
        self.encoding: str | None = None
        # The length of a text file, known once its encoding is.
        self.characters = 0
        self.notes: list[str] = []
        self._layers: list[packing.Unpacker] = []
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
            size = file.seek(0, io.SEEK_END)
        if limited:
            limits.check(size, limits.MAX_FILE_BYTES, "bytes")
        for _ in range(MOST_LAYERS + 1):
            with self.open() as file:
                self.head = file.read(4096)
            if not (layer := packing.compression(self.head) or self._zipped_table()):
                return
            self._layers.append(layer)
        raise InputError("The file is packed many times over. Unpack it, and choose the table.")

    def _zipped_table(self) -> packing.Unpacker | None:
        if not self.head.startswith(packing.ZIP_MAGIC):
            return None
        with self.open_seekable() as file:
            found = packing.only_table(file, self.limited)
        if found is None:
            return None
        unpacker, note = found
        self.notes.append(note)
        return unpacker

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
    def open(self, limited: bool = False) -> Iterator[IO[bytes]]:
        """The unpacked bytes, to be read once from the start."""
        with ExitStack() as stack:
            file = stack.enter_context(self._open_packed())
            for unpack in self._layers:
                stream = unpack(file)
                stack.callback(stream.close)
                file = io.BufferedReader(packing.Unpacked(stream, limited or self.limited))
            yield file

    def open_seekable(self) -> IO[bytes]:
        """For formats that jump about. A packed file is measured, and then unpacked in memory."""
        if self._layers:
            with self.open(limited=True) as file:
                size = sum(map(len, iter(lambda: file.read(1 << 20), b"")))
            with self.open() as file:
                self._content, self._layers = file.read(size), []
        return self._open_packed()

    def read(self) -> bytes:
        """For formats that are held whole, and so have a limit even where others stream."""
        with self.open_seekable() as file:
            limits.check(file.seek(0, io.SEEK_END), limits.MAX_UNPACKED_BYTES, "bytes unpacked")
            file.seek(0)
            return file.read()
