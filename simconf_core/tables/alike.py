"""Find the cells of a file of new rows where the analysed file had them.

A few rows say little about a file's code page, separator and header, so the analysed file's count.
"""

import re
from contextlib import suppress
from dataclasses import replace

from simconf_core.errors import InputError, counted
from simconf_core.tables.formats import find_cells
from simconf_core.tables.options import Options
from simconf_core.tables.reading import Reading
from simconf_core.tables.source import Cells, Source

_CODE_PAGE = re.compile(r"cp\d+")


def find_cells_alike(source: Source, options: Options, like: Reading) -> Cells:
    """What the file itself shows comes first, as it may have been saved in another way."""
    known_page = source.encoding
    cells = _find_in_any_layout(source, options, like)
    guessed_page = not options.encoding and _CODE_PAGE.fullmatch(source.encoding or "")
    if guessed_page and like.encoding and like.encoding != source.encoding:
        own_page, source.encoding = source.encoding, known_page
        try:
            cells = _find_in_any_layout(source, replace(options, encoding=like.encoding), like)
        except InputError:
            source.encoding = own_page
        else:
            cells.notes.insert(0, f"Read the text as {like.encoding}, as the analysed file was.")
    return _numbered_alike(cells, like)


def _find_in_any_layout(source: Source, options: Options, like: Reading) -> Cells:
    known_page = source.encoding

    def find(own: Options) -> Cells:
        source.encoding = known_page  # Each try settles it anew.
        return _find(source, own, like)

    separators = list(dict.fromkeys([options.separator or like.separator, options.separator]))
    if like.heading and options.header is None:
        with suppress(InputError):
            cells = find(replace(options, separator=separators[0], heading=like.heading))
            if cells.heading and cells.heading.names == like.heading.names:
                return cells
    with suppress(InputError):
        if _has_names(cells := find(options), like):
            return cells
    header = options.header
    if header is None:
        header = 0 if like.numbered_names else 1
    for separator in separators:
        with suppress(InputError):
            cells = find(replace(options, separator=separator, header=header))
            if _has_names(cells, like) or _is_numbered_like(cells, like):
                return cells
    return find(options)


def _find(source: Source, options: Options, like: Reading) -> Cells:
    held_as_text = {name: column.kind == "text" for name, column in like.columns.items()}
    return find_cells(source, options, None, held_as_text)


def _numbered_alike(cells: Cells, like: Reading) -> Cells:
    """Without a header, a column is known only by its place, which it keeps if it is empty."""
    width, names = len(cells.names), like.numbered_names
    if not names or any(cells.names):
        return cells
    if width != len(names):
        cells.notes.append(
            f"This file has {counted(width, 'column')}, and the analysed one had {len(names):,}. "
            "They are matched from the left, so only the last ones may be added or left out."
        )
    # An empty column at the left of the analysed file may be the one that is left out.
    if width == len(names) or names[0]:
        return replace(cells, names=[*names, *[""] * width][:width])
    return cells


def _is_numbered_like(cells: Cells, like: Reading) -> bool:
    return not any(cells.names) and len(cells.names) == len(like.numbered_names)


def _has_names(cells: Cells, like: Reading) -> bool:
    return any(like.column(name) for name in cells.names)
