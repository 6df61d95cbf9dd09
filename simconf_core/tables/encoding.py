"""Find the encoding of a text file, and check that the whole file is text."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TextIO

from simconf_core.errors import InputError, quoted
from simconf_core.tables.code_page import guess_code_page
from simconf_core.tables.source import Source

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
FIX = "set the encoding (encoding), for example to 'cp1252', 'cp1250' or 'utf-16'"
CHUNK = 1 << 20


@contextmanager
def open_text(source: Source, errors: str = "strict") -> Iterator[TextIO]:
    """The decoded text, with every kind of line end as a line feed."""
    with source.open() as file:
        yield io.TextIOWrapper(file, source.encoding, errors)


def settle_encoding(source: Source, asked: str | None) -> list[str]:
    """Set `source.encoding` to one that decodes the whole file, and return notes."""
    marked = _marked_encoding(source.head)
    # The file tells what 'utf-8' and 'utf-16' leave open: a mark to skip, and the byte order.
    refined = marked if asked and marked and marked.startswith(asked) else asked
    known = source.encoding or refined or marked
    source.encoding = known or "utf-8"
    if _decodes(source):
        return [] if asked or known in (None, "utf-8-sig") else [f"Read the text as {known}."]
    if not known and (sample := _legacy_sample(source)):
        source.encoding = guess_code_page(sample)
        if _decodes(source):
            words = re.findall(r"\w*[^\x00-\x7f]\w*", sample.decode(source.encoding, "replace"))
            return [
                f"The text is not UTF-8 and was read as {source.encoding}, which gives "
                f"{quoted(dict.fromkeys(words), 5)}. If that looks wrong, {FIX}."
            ]
    raise InputError(
        f"Line {_first_bad_line(source)} is not valid {source.encoding}. "
        f"Save it as UTF-8, or {FIX}."
    )


def _first_bad_line(source: Source) -> int:
    line = 1
    # UTF-16 without its mark fails even where errors are replaced.
    with suppress(UnicodeError), open_text(source, "replace") as text:
        while chunk := text.read(CHUNK):
            good, bad, _ = chunk.partition("\ufffd")
            line += good.count("\n")
            if bad:
                break
    return line


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decodes(source: Source) -> bool:
    source.characters = 0
    try:
        binary = bool(CONTROL.search(source.head.decode(source.encoding or "utf-8", "ignore")))
        with open_text(source) as text:
            while not binary and (chunk := text.read(CHUNK)):
                binary = "\0" in chunk
                source.characters += len(chunk)
    except UnicodeError:
        return False
    if binary:
        raise InputError(
            "The file holds binary data, not a table in a known format. "
            f"Save it as CSV, Excel or Parquet; if it is text, {FIX}."
        )
    return True


def _legacy_sample(source: Source) -> bytes:
    """Lines that are not ASCII; nothing if they are mostly UTF-8, and so merely damaged."""
    with source.open() as file:
        chunks = iter(lambda: file.read(CHUNK) + file.readline(CHUNK), b"")
        lines = (line for chunk in chunks if not chunk.isascii() for line in chunk.splitlines(True))
        sample = b"".join(islice((line for line in lines if not line.isascii()), 200))[:CHUNK]
    text = sample.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return sample if damaged > len(re.findall(r"[^\x00-\x7f\ufffd]", text)) else b""
