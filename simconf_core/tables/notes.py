"""Say what was converted, with one sentence for all the columns that it happened to."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import pyarrow as pa

from simconf_core.errors import counted, quoted
from simconf_core.tables.column_types import DECIMAL_FIX, ORDER_FIX, Column

MOST_STRAY_NOTES = 5
_SERIALS = (7306, 73051)  # 1920 to 2100, as Excel counts days.


def describe(columns: list[Column]) -> list[str]:
    names = defaultdict(list)
    for column in columns:
        for template in _remarks(column):
            names[template].append(column.name)
    notes = [template.format(_listed(group)) for template, group in names.items()]
    return notes + _missing_notes(columns) + _stray_notes(columns)


def _listed(names: list[str]) -> str:
    return f"{counted(len(names), 'column')} ({quoted(names)})"


def _remarks(column: Column) -> Iterator[str]:
    seen = column.seen
    if column.was_text:
        return
    if column.kind == "date" and column.convention:
        first = "day" if column.convention == "dmy" else "month"
        if seen.dates.ambiguous and not seen.dates.proof:
            yield f"Assumed that dates have the {first} first in {{}}. Is that wrong? {ORDER_FIX}"
        else:
            yield f"Read dates{f', {first} first,' if seen.dates.proof else ''} in {{}}."
        if seen.has_short_year:
            yield "Took the last number as the year in {}. If it is not, write years in full."
    elif column.kind == "boolean" and pa.types.is_string(seen.stored_type):
        yield "Read true and false, in any case, as booleans in {}."
    elif column.convention:
        yield from _number_remarks(column)
    elif column.kind == "text" and seen.values and seen.numbers.fits == seen.values:
        if len(seen.currencies) > 1:
            yield "Kept {} as text, for mixing currencies. Convert them to one to use the amounts."
        else:
            yield "Kept {} as text, to preserve codes, leading zeros or very long numbers."
    elif not seen.values and column.kind != "text":
        yield "There are no values in {}."
    if column.extremes and all(_SERIALS[0] <= end <= _SERIALS[1] for end in column.extremes):
        yield (
            "The numbers in {} look like Excel's count of days, and were kept as numbers. "
            "If they are dates, give them a date format in Excel and save the file again."
        )
    if column.kind == "date" and (seen.has_offset or getattr(seen.stored_type, "tz", None)):
        yield "Converted times to UTC in {}."
    if column.kind == "date" and 0 < seen.times_with_zone < seen.values:
        yield "Only some times have a zone in {}. The others were taken as UTC."
    if seen.markers["NA"] and "NA" not in column.missing:
        yield "Kept 'NA' as a code in {}. If it means no value, add it to the markers (missing)."


def _number_remarks(column: Column) -> Iterator[str]:
    seen, mark = column.seen, column.convention
    group = "," if mark == "." else "."
    if mark == "," and column.kind == "float":
        yield "Read decimal commas in {}."
    doubt = f" Is that wrong? {DECIMAL_FIX}" if column.doubtful else ""
    if mark in seen.grouped:
        yield f"Read {group!r} as a thousands separator in {{}}.{doubt}"
    elif doubt:
        yield f"Read {mark!r} as the decimal mark in {{}}.{doubt}"
    if seen.percentages:
        yield "Read percentages as fractions, 50% as 0.5, in {}."
        if seen.percentages < seen.values:
            yield "Only some cells have a percent sign in {}. The others were not divided by 100."
    elif seen.adorned:
        yield "Read numbers with currency signs, spaces or accounting minus signs in {}."


def _missing_notes(columns: list[Column]) -> list[str]:
    total = sum((column.missing for column in columns), Counter[str]())
    if not total:
        return []
    markers = ", ".join(f"{n:,} {repr(m) if m else 'blank'}" for m, n in total.most_common())
    names = [column.name for column in columns if column.missing]
    return [f"Read {counted(total.total(), 'cell')} as missing ({markers}) in {_listed(names)}."]


def _stray_notes(columns: list[Column]) -> list[str]:
    notes = {}
    for column in columns:
        seen = column.seen
        for noun, readings in (("numbers", seen.numbers), ("dates", seen.dates)):
            # Weka stars the predicted class's probability, and `predictions` reads that.
            starred = all(re.fullmatch(r"\*[\d.]+", cell) for cell in readings.misfits)
            mostly = seen.values / 2 <= readings.fits < seen.values
            if mostly and not starred and not column.was_text:
                notes[column.name] = (
                    f"Column {column.name!r} is mostly {noun} but was kept as text because of "
                    f"{counted(seen.values - readings.fits, 'cell')} such as "
                    f"{quoted(readings.misfits)}. Correct them, or add them to the missing "
                    "markers (missing)."
                )
    others = list(notes)[MOST_STRAY_NOTES:]
    more = [f"Stray values also kept {_listed(others)} as text."] if others else []
    return list(notes.values())[:MOST_STRAY_NOTES] + more
