"""Compressed files, and a zip of one table."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING

import pyarrow as pa

from simconf_core.errors import InputError, quoted
from simconf_core.tables import limits

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Stream = IO[bytes] | io.BufferedIOBase
Unpacker = Callable[[IO[bytes]], Stream]
ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
COMPRESSIONS: dict[bytes, Unpacker] = {
    rb"\x1f\x8b": lambda file: gzip.GzipFile(fileobj=file),
    rb"BZh[1-9]1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
    rb"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
    rb"\x04\x22\x4d\x18": lambda file: pa.CompressedInputStream(file, "lz4"),
}
# Zips that are no archive of tables, by a member that gives them away.
NOT_ARCHIVES = {
    "analysis.json": "a saved analysis, not a table. Open it on the Data page, or with load()",
    "word/document.xml": "a Word document. Copy its table into a workbook",
    "ppt/presentation.xml": "a PowerPoint presentation. Copy its table into a workbook",
    "Index/Document.iwa": "a Numbers or Pages document. Export its table as CSV or xlsx",
}
# What systems add to a zip, and what people put beside their data.
CLUTTER = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^/]+$|thumbs\.db$|desktop\.ini$)|/$")
DOCUMENT = re.compile(
    r"(?i)(?:^|/)(?:read_?me|licen[cs]e|citation)(?:\.txt)?$"
    r"|\.(?:md|rst|pdf|docx?|rtf|html?|names|png|jpe?g)$"
)


class Unpacked(io.RawIOBase):
    """Counts the bytes as they are unpacked, since a stated size may be false."""

    def __init__(self, stream: Stream, limited: bool) -> None:
        self._stream, self._limited, self._count = stream, limited, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        room = memoryview(buffer)
        try:
            chunk = self._stream.read(len(room))
        except lzma.LZMAError as error:
            raise OSError(error) from error
        self._count += len(chunk)
        if self._limited:
            limits.check(self._count, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
        room[: len(chunk)] = chunk
        return len(chunk)


def compression(head: bytes) -> Unpacker | None:
    return next((unpack for magic, unpack in COMPRESSIONS.items() if re.match(magic, head)), None)


def open_zip(file: IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except NotImplementedError as error:
        raise zipfile.BadZipFile(error) from error


def check_member(member: zipfile.ZipInfo) -> None:
    # The flags mark encryption and patches. Python unpacks the other methods without a bound.
    usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if member.flag_bits & 0b1100001 or not usual:
        raise InputError(
            "The zip has a password, or an unusual compression. Unpack it, and choose the table."
        )


def only_table(file: IO[bytes], limited: bool) -> tuple[Unpacker, str] | None:
    """How to open a zip's one table, and a note. None if the zip is itself a workbook."""
    members = {member.filename: member for member in open_zip(file).infolist()}
    if any(re.fullmatch(r"(?i)content\.xml|xl[/\\]workbook\.\w+", name) for name in members):
        return None
    for name, what in NOT_ARCHIVES.items():
        if name in members:
            raise InputError(f"The file is {what}.")
    if any(PurePosixPath(name).name == "data.pkl" for name in members):
        raise InputError(
            "The file is a PyTorch pickle, which is not safe to load. Save it as .npy or CSV."
        )
    files = [name for name in members if not CLUTTER.search(name)]
    tables = [name for name in files if not DOCUMENT.search(name)]
    if not tables:
        raise InputError("The zip holds no table. Choose another file.")
    if len(tables) > 1 and all(name.endswith(".npy") for name in tables):
        raise InputError(
            f"The file is a NumPy .npz of several arrays ({quoted(tables)}). "
            "Unpack it as a zip, and choose one of its .npy files."
        )
    if len(tables) > 1:
        raise InputError(
            f"The zip holds several files ({quoted(tables)}). Unpack it, and choose one table."
        )
    member = members[tables[0]]
    check_member(member)
    if limited:
        limits.check(member.file_size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    others = [name for name in files if name != member.filename]
    note = f"Read {quoted(tables)} from the zip"
    note += f", and left out {quoted(others)}." if others else "."
    return lambda packed: open_zip(packed).open(member), note
