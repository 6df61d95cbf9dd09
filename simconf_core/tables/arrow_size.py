"""Measure an Arrow file before it is decompressed, which pyarrow offers no way to do.

The positions of the fields are those of Message.fbs and File.fbs in Arrow's specification.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa


@dataclass
class _Table:
    """A table of a FlatBuffer."""

    content: pa.Buffer
    start: int

    @classmethod
    def root(cls, content: pa.Buffer) -> "_Table":
        return cls(content, _number(content, "<I", 0))

    def position(self, field: int) -> int:
        """0 for a field that is absent."""
        offsets = self.start - _number(self.content, "<i", self.start)
        if 4 + 2 * field >= _number(self.content, "<H", offsets):
            return 0
        offset = _number(self.content, "<H", offsets + 4 + 2 * field)
        return offset and self.start + offset

    def child(self, field: int) -> "_Table":
        at = self.position(field)
        return _Table(self.content, at + _number(self.content, "<I", at))

    def structs(self, field: int, layout: str) -> Iterator[tuple[int, ...]]:
        if self.position(field):
            vector, size = self.child(field).start, struct.calcsize(layout)
            for index in range(_number(self.content, "<I", vector)):
                yield struct.unpack_from(layout, self.content, vector + 4 + index * size)


def _number(content: pa.Buffer, layout: str, at: int) -> int:
    return struct.unpack_from(layout, content, at)[0]


def measure_arrow(content: pa.Buffer, is_file: bool) -> tuple[int, int]:
    """The number of rows, and the bytes that their buffers unpack to."""
    rows = size = 0
    try:
        for message in _listed(content) if is_file else pa.ipc.MessageReader.open_stream(content):
            if message.type not in ("record batch", "dictionary"):
                continue
            batch = _Table.root(message.metadata).child(2)
            if message.type == "dictionary":
                batch = batch.child(1)
            elif at := batch.position(0):
                rows += _number(message.metadata, "<Q", at)
            is_compressed = batch.position(3)
            for offset, length in batch.structs(2, "<QQ"):
                # A compressed buffer starts with its full length, or −1 if it was left as it is.
                stated = _number(message.body, "<q", offset) if is_compressed and length else 0
                size += max(stated, length)
    except (struct.error, OverflowError, IndexError, TypeError) as error:
        raise ValueError("Arrow's metadata is incomplete") from error
    return rows, size


def _listed(content: pa.Buffer) -> Iterator[pa.ipc.Message]:
    """The dictionaries and batches that a file's footer lists."""
    pa.ipc.open_file(content)  # It checks the footer.
    end = len(content) - len(b"ARROW1") - 4
    footer = _Table.root(content[end - _number(content, "<I", end) : end])
    for field in (2, 3):
        for offset, _, _ in footer.structs(field, "<QQQ"):
            yield pa.ipc.read_message(content[offset:])
