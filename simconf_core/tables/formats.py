"""Recognise the format of a file by its content, and find its cells."""

import re
from collections.abc import Mapping

from simconf_core.errors import InputError
from simconf_core.tables.arff import is_arff, read_arff
from simconf_core.tables.delimited import read_delimited
from simconf_core.tables.encoding import settle_encoding
from simconf_core.tables.json_rows import read_json
from simconf_core.tables.options import Options
from simconf_core.tables.quick import PADDING
from simconf_core.tables.refused import refuse_by_name
from simconf_core.tables.source import Cells, Source
from simconf_core.tables.stat_files import read_stat_file, stat_format
from simconf_core.tables.typed_formats import (
    NPY_MAGIC,
    read_arrow,
    read_npy,
    read_orc,
    read_parquet,
)
from simconf_core.tables.workbook import read_workbook

ARROW = re.compile(rb"ARROW1\x00\x00|\xff{4}")
ORC = re.compile(rb"ORC.{0,200}[\x00-\x08]", re.DOTALL)
R_DATA = re.compile(rb"(?:RDX[23]\n)?X\n\x00{3}[\x02\x03]")
JSON = re.compile(r'(?:(?:#|//|```).*\n\s*)*+(?:(?:\[\s*)?\{\s*["}]|\[\s*[\[\]])')


def find_cells(
    source: Source,
    options: Options,
    labels: Source | None,
    held_as_text: Mapping[str, bool] | None = None,
) -> Cells:
    """For new rows, `held_as_text` says which columns of the analysed table were text.

    A column with value labels then gives labels or codes as it did there.
    """
    cells = _read_binary(source, options, labels, held_as_text or {}) or _read_text(source, options)
    cells.notes[:0] = source.notes
    return cells


def _read_binary(
    source: Source, options: Options, labels: Source | None, held_as_text: Mapping[str, bool]
) -> Cells | None:
    head = source.head
    if labels or head.startswith(NPY_MAGIC):
        return read_npy(source, labels)
    if head.startswith(b"PAR1\x15"):
        return read_parquet(source)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(source, options)
    if ARROW.match(head):
        return read_arrow(source)
    if ORC.match(head):
        return read_orc(source)
    if form := stat_format(head):
        return read_stat_file(source, form, options, held_as_text)
    if R_DATA.match(head):
        from simconf_core.tables.r_data import read_r_data  # Its library is slow to import.

        return read_r_data(source, options, held_as_text)
    refuse_by_name(head)
    return None


def _read_text(source: Source, options: Options) -> Cells:
    notes = settle_encoding(source, options.encoding)
    start = source.head.decode(source.encoding or "utf-8", "ignore").lstrip(PADDING)
    if re.match(r"(?i)<(?:\?xml|!doctype|html|table)|%PDF", start):
        raise InputError("The file is a web page, XML or PDF. Save its table as CSV or xlsx.")
    if not options.separator and JSON.match(start):
        cells = read_json(source, options)
    elif not options.separator and start.startswith(("%", "@")) and is_arff(source):
        cells = read_arff(source, options)
    else:
        cells = read_delimited(source, options)
    cells.notes[:0] = notes
    return cells
