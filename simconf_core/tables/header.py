"""Find the title rows and the header among the first rows of a sheet or a text file."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from simconf_core.errors import InputError, counted, quoted
from simconf_core.tables.dates import COMPACT_LIKE
from simconf_core.tables.evidence import MISSING, MISSING_AMONG_VALUES
from simconf_core.tables.options import Options
from simconf_core.tables.stacked import are_row_names, is_grouped, join_levels, wide_groups
from simconf_core.tables.units import are_units

Row = list[str]
SAMPLE_ROWS = 200
MOST_HEADER_ROWS = 4
NUMBER = re.compile(
    r"[-+−(]?[$€£¥₹]?\s?[-−]?(?:(?:\d+(?:[.,'’\s]\d{3})*(?:[.,]\d+|\.)?|\.\d+)(?:e[-+]?\d+)?|inf)"
    r"\s?[%$€£¥₹)]?",
    re.IGNORECASE,
)
DATE = re.compile(rf"\d+[-/.:]\w+[-/.:]\d.*|\d+ \w+ \d{{4}}|\w+ \d+, \d{{4}}|{COMPACT_LIKE}.*")
FIX = "If that is wrong, set the header row (header), or 0 for none."
_NO_VALUE = MISSING | MISSING_AMONG_VALUES


@dataclass
class Layout:
    names: Row
    # The index of the first row below the titles and the header.
    start: int
    notes: list[str]


def kind(cell: str) -> str | None:
    if cell in _NO_VALUE:
        return None
    return "number" if NUMBER.fullmatch(cell) else "date" if DATE.fullmatch(cell) else "text"


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width))


def find_layout(rows: list[Row], options: Options) -> Layout:
    """`rows` holds stripped cells, and includes the blank rows."""
    if (known := options.heading) and known.is_above(rows):
        note = f"The data starts in row {known.end + 1}, as in the analysed file."
        return Layout(list(known.names), known.end, [note])
    layout = _find_header(rows, options)
    if options.header is None:
        layout = _stacked_header(rows, layout, options) or layout
    filled = [index for index in range(layout.start, len(rows)) if any(rows[index])]
    if any(layout.names) and len(filled) > 1:
        first, *body = (["" if c in options.missing else c for c in rows[at]] for at in filled)
        if _is_units(first, body):
            cells = quoted(filter(None, first))
            layout.notes.append(f"Dropped row {filled[0] + 1}, which holds units ({cells}).")
            layout.start = filled[0] + 1
    return layout


def _is_units(row: Row, body: list[Row]) -> bool:
    if any(kind(cell) in ("number", "date") for cell in row):
        return False
    over_values: Row = []
    over_words: Row = []
    for at, cell in enumerate(row):
        if kind(cell):
            below = [other[at] for other in body if at < len(other) and kind(other[at])]
            if cell in below:
                return False
            has_values = sum(kind(other) != "text" for other in below) > 0.8 * len(below)
            (over_values if has_values else over_words).append(cell)
    return are_units(over_values, over_words)


def _find_header(rows: list[Row], options: Options) -> Layout:
    filled = [index for index, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError("The file is empty. Choose a file that holds a table.")
    if options.header == 0:
        return Layout([""] * usual_width(rows), 0, [])
    if options.header:
        if options.header - 1 not in filled:
            raise InputError(f"Row {options.header} is empty. Set another header row (header).")
        return Layout(rows[options.header - 1], options.header, [])

    @cache
    def is_header(index: int) -> bool:
        known = [["" if c in options.missing else c for c in row] for row in rows[index:]]
        return _is_header(known[0], [row for row in known[1:] if any(row) and row != known[0]])

    top = _below_titles(rows, filled)
    if not is_header(top):
        # With no header to vouch for them, sparse rows may be data.
        top = next((i for i in filled if i == top or not _is_caption(rows[i])), top)
    notes = _title_notes(rows[:top])
    if not is_header(top):
        notes.append(f"Found no header, so the columns are column_1, column_2 and so on. {FIX}")
        return Layout([""] * len(rows[top]), top, notes)
    all_text = all(kind(cell) in ("text", None) for row in rows[top:][:5] for cell in row)
    if all_text or "number" in map(kind, rows[top]):
        notes.append(f"Took row {top + 1} ({quoted(rows[top], 4)}) as the header. {FIX}")
    return Layout(rows[top], top + 1, notes)


def _title_notes(above: list[Row]) -> list[str]:
    titles = [next(filter(None, row)) for row in above if any(row)]
    note = f"Skipped {counted(len(titles), 'title row')} ({quoted(titles, 3)}). {FIX}"
    return [note] if titles else []


def _stacked_header(rows: list[Row], single: Layout, options: Options) -> Layout | None:
    """A header of several rows around the `single` one, whose upper rows group the columns."""
    places = [index for index, row in enumerate(rows) if any(row)]
    first = bisect_left(places, single.start - 1 if any(single.names) else single.start)
    width = usual_width(rows[places[first] :])
    rows = [row if any(row[width:]) else (row + [""] * width)[:width] for row in rows if any(row)]
    end = first + 1
    while end < first + MOST_HEADER_ROWS and _is_lower_level(rows, end, options):
        end += 1
    if end + 1 >= len(rows):
        return None
    names = [name for name in rows[first] if name]
    for top in range(min(first, end - 2), max(end - MOST_HEADER_ROWS, 0) - 1, -1):
        levels = rows[top:end]
        is_set_apart = top < first and places[top] + 1 < places[top + 1]
        if is_set_apart or any(len(row) != width for row in levels):
            return None
        has_row_names = are_row_names(levels, rows[end], rows[end + 1]) and all(
            kind(cell) == "text" for cell in rows[end] if cell
        )
        # Pandas leaves the corner above its index empty.
        has_corner = not any(row[0] for row in levels) and bool(rows[end + 1][0])
        if has_row_names and not levels[0][0]:
            is_header = True
        elif top < first:
            # A row that passed for a title needs more: it explains why names repeat.
            is_header = len(set(names)) < len(names) and wide_groups(levels[0]) > 1
            is_header |= has_corner and sum(map(bool, levels[0])) > 1
        else:
            is_header = is_grouped(levels[0]) or has_corner
        joined = join_levels(levels, rows[end] if has_row_names else [])
        named = [name for name in joined if name]
        if is_header and len(set(named)) == len(named):
            end += has_row_names
            start = places[end - 1] + 1
            note = f"Joined rows {places[top] + 1} to {start} into the header ({quoted(named, 4)})."
            return Layout(joined, start, [*_title_notes(rows[:top]), f"{note} {FIX}"])
    return None


def _is_lower_level(rows: list[Row], index: int, options: Options) -> bool:
    """Whether a row under the header names the columns of numbers, and so is no data."""
    if index + 1 >= len(rows) or len({len(row) for row in rows[index - 1 : index + 2]}) > 1:
        return False
    above, row = rows[index - 1], ["" if c in options.missing else c for c in rows[index]]
    if any(kind(cell) in ("number", "date") for cell in row):
        # A pivot table's columns may be years, which only the row of index names gives away.
        is_pivot = not above[0] and is_grouped(above[1:]) and kind(row[0]) in ("text", None)
        rest = rows[index + 2 : index + 3]
        return is_pivot and any(are_row_names([above, row], rows[index + 1], r) for r in rest)
    body = [other for other in rows[index + 1 :] if len(other) == len(row)]
    over_values = []
    for at, cell in enumerate(row):
        below = [other[at] for other in body[-20:] if kind(other[at])]
        if cell and cell in below:
            return False
        if sum(kind(other) == "number" for other in below) > len(below) / 2:
            over_values.append(cell)
    named = [cell for cell in over_values if kind(cell)]
    return len(named) > 1 and 2 * len(named) >= len(over_values) and not _is_units(row, body)


def _is_caption(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return cells[0].startswith("#") or (len(cells) == 1 and kind(cells[0]) == "text")


def _below_titles(rows: list[Row], filled: list[int]) -> int:
    body = [rows[index] for index in filled[len(filled) // 2 :]]
    width = usual_width(body)
    used = sorted({at for row in body for at, cell in enumerate(row) if cell and at < width})
    for index, following in pairwise(filled):
        row, set_apart = rows[index], following > index + 1
        if len(used) == 1:
            kinds = [kind("".join(cells)) for cells in (row, rows[following], body[-1])]
            title = kinds == ["text", "text", "number"] and (set_apart or " " in "".join(row))
        elif len(row) >= width and all(row[at] for at in used[1:]):
            # The first column may be an unnamed index.
            title = len(row) > width and any(row[width:]) and (set_apart or row[0][:1] == "#")
            title = title or _is_full_title(row, rows[following], body[-1], set_apart)
        else:
            sparse = sum(map(bool, row)) <= len(used) / 2 or len(row) < len(rows[following]) - 1
            title = sparse or set_apart or _is_caption(row) or row[0].endswith(":")
        if not title:
            return index
    return filled[0]


def _is_full_title(row: Row, following: Row, last: Row, set_apart: bool) -> bool:
    """Whether a row as wide as the table, such as 'Report, 2024', stands above its header."""
    values = [at for at, cell in enumerate(last) if kind(cell) in ("number", "date")]
    if not values or kind(row[0]) != "text" or any(kind(cell) != "text" for cell in following):
        return False
    if re.match("# (?!of )", row[0]) or row[0].endswith(":"):
        return True
    # Names alone are a header, and the words below them are units or data.
    has_value = any(kind(cell) in ("number", "date") for cell in row)
    return has_value and (set_apart or values[0] == 0)


def _is_header(first: Row, body: list[Row]) -> bool:
    if not body:
        return "text" in map(kind, first) and "number" not in map(kind, first)
    # A header that is one cell short may lack the name of a column of row names.
    shift = len(body[0]) == len(first) + 1 and body[0][-1] != ""
    # Count the first row's cells by how they compare with the cells below them.
    of_other_kind, seen_below, over_text, numbered = 0, 0, 0, []
    for at, cell in enumerate(first, shift):
        below = [row[at] for row in body if at < len(row) and row[at] not in _NO_VALUE]
        if not below or not kind(cell):
            continue
        usual = Counter(map(kind, below)).most_common(1)[0][0]
        if usual == "text":
            seen_below += cell in below and kind(cell) == "text"
            over_text += kind(cell) == "text"
        elif kind(cell) != usual:
            of_other_kind += cell not in below
        if kind(cell) != "text" and (usual != "text" or "0" in first):
            numbered.append((cell, below))
    if of_other_kind:
        return of_other_kind >= seen_below or not numbered
    if numbered:
        return not seen_below and _are_numbered_names(numbered)
    return over_text > 2 * seen_below or not (over_text or any(map(kind, first)))


def _are_numbered_names(columns: list[tuple[str, Row]]) -> bool:
    """Whether numbers at the top of columns are classes, years or pandas' default names."""
    if not all(re.fullmatch(r"-?\d{1,9}", cell) for cell, _ in columns):
        return False
    names = [int(cell) for cell, _ in columns]
    if len(set(names)) < len(names):
        return False
    not_whole = [
        sum(not cell.lstrip("-").isdigit() for cell in below) > len(below) / 2
        for _, below in columns
    ]
    counting = names == list(range(names[0], names[0] + len(names)))
    if counting and names[0] == 0:
        return len(names) > 2 or any(not_whole)
    if len(names) < 2:
        return False
    if counting and 1900 < names[0] < 2100:
        return True
    shares = all(re.match(r"[01]?[.,]|[01]$|.*e-|.*%", c) for _, below in columns for c in below)
    return all(not_whole) and (counting or shares)
