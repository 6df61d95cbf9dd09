"""Find the cells of a file of new rows where the analysed file had them.

A few rows say little about a file's code page, separator and header, so the analysed file's count.
"""

import re
from contextlib import suppress
from dataclasses import replace

from simconf_core.errors import InputError
from simconf_core.tables.formats import find_cells
from simconf_core.tables.options import Options
from simconf_core.tables.reading import Reading
from simconf_core.tables.source import Cells, Source

_CODE_PAGE = re.compile(r"cp\d+")


def find_cells_alike(source: Source, options: Options, like: Reading) -> Cells:
    """What the file itself shows comes first, as it may have been saved in another way."""
    known_page = source.encoding

    def found(own: Options) -> Cells:
        source.encoding = known_page
        return _find(source, own, like)

    try:
        cells = found(options)
    except InputError:
        if retried := _laid_out_alike(source, options, like):
            return retried
        raise
    guessed_page = not options.encoding and _CODE_PAGE.fullmatch(source.encoding or "")
    if guessed_page and like.encoding and like.encoding != source.encoding:
        with suppress(InputError):
            cells = found(replace(options, encoding=like.encoding))
            cells.notes.insert(0, f"Read the text as {like.encoding}, as the analysed file was.")
            options = replace(options, encoding=like.encoding)
    if _has_names(cells, like):
        return cells
    return _laid_out_alike(source, options, like) or found(options)


def _find(source: Source, options: Options, like: Reading) -> Cells:
    held_as_text = {name: column.kind == "text" for name, column in like.columns.items()}
    return find_cells(source, options, None, held_as_text)


def _laid_out_alike(source: Source, options: Options, like: Reading) -> Cells | None:
    header = options.header
    if header is None:
        header = 0 if like.numbered_names else 1
    for separator in dict.fromkeys([options.separator or like.separator, options.separator]):
        with suppress(InputError):
            cells = _find(source, replace(options, separator=separator, header=header), like)
            if _has_names(cells, like):
                return cells
            if not any(cells.names) and len(cells.names) == len(like.numbered_names):
                return replace(cells, names=list(like.numbered_names))
    return None


def _has_names(cells: Cells, like: Reading) -> bool:
    return any(like.column(name) for name in cells.names)
