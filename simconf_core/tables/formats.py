"""Recognise the format of a file by its content, and find its cells."""

import re

from simconf_core.errors import InputError
from simconf_core.tables.delimited import read_delimited
from simconf_core.tables.encoding import settle_encoding
from simconf_core.tables.options import Options
from simconf_core.tables.quick import PADDING
from simconf_core.tables.records import read_json
from simconf_core.tables.source import Cells, Source
from simconf_core.tables.typed_formats import NPY_MAGIC, read_npy, read_parquet
from simconf_core.tables.workbook import read_workbook

PICKLE = re.compile(rb"\x80[\x02-\x05]|(?:\([dl]|c[\w.]+\n\w+\n)p0\n")
JSON = re.compile(r'(?:(?:#|//|```).*\n\s*)*+(?:(?:\[\s*)?\{\s*["}]|\[\s*[\[\]])')


def find_cells(source: Source, options: Options, labels: Source | None) -> Cells:
    head = source.head
    if labels or head.startswith(NPY_MAGIC):
        return read_npy(source, labels)
    if head.startswith(b"PAR1\x15"):
        return read_parquet(source)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(source, options)
    if PICKLE.match(head):
        raise InputError(
            "The file is a pickle, which is not safe to load. Save it as CSV or Parquet."
        )
    notes = settle_encoding(source, options.encoding)
    start = head.decode(source.encoding or "utf-8", "ignore").lstrip(PADDING)
    if re.match(r"(?i)<(?:\?xml|!doctype|html|table)|%PDF", start):
        raise InputError("The file is a web page, XML or PDF. Save its table as CSV or xlsx.")
    is_json = JSON.match(start) and not options.separator
    cells = read_json(source, options) if is_json else read_delimited(source, options)
    cells.notes[:0] = notes
    return cells
