"""Decide each column's type from the evidence of the whole file, and convert to it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.errors import InputError
from simconf_core.tables import dates, numbers, quick
from simconf_core.tables.evidence import MISSING, Evidence, Readings
from simconf_core.tables.reading import ColumnReading, Kind, Original

DECIMAL_FIX = "Set the decimal mark (decimal) to ',' or '.'."
ORDER_FIX = "Set the date order (date_order) to 'dmy' (day first) or 'mdy' (month first)."
ARROW_TYPES = {
    "integer": pa.int64(),
    "float": pa.float64(),
    "date": pa.timestamp("us"),
    "boolean": pa.bool_(),
    "text": pa.large_string(),
}
_DATE_NAME = re.compile(
    r"(?i)(?:(?<!up)(?<!candi)(?<!vali)(?<!man)dates?|datum|datetime|timestamp|birthday)(?![a-z])"
    r"|(?<![a-z])(?:fecha|dob)(?![a-z])|^(?:day|dt|month)$|[a-z]ed[ _](?:at|on)$|日期|日付|дата"
)
MOST_AMBIGUOUS_CELLS = 100_000
NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


@dataclass
class Column:
    name: str
    position: int
    seen: Evidence
    # For new rows, the column of this name in the analysed table.
    like: ColumnReading | None = None
    kind: Literal["integer", "float", "date", "boolean", "text"] = "text"
    # The decimal mark or the order of a date, for a column that is converted from text.
    convention: str | None = None
    missing: Counter[str] = field(default_factory=Counter)
    nullable: bool = False
    # Whether the decimal mark is only the likelier one.
    doubtful: bool = False
    # Under a date's name, the least and the greatest number of each block converted so far.
    extremes: set[float] = field(default_factory=set)
    # The different cells so far, if nothing in the column proves its convention.
    ambiguous_cells: set[str] = field(default_factory=set)

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "float")

    @property
    def was_text(self) -> bool:
        """Whether it is text because it was so in the analysed table, whatever its cells spell."""
        written = pa.types.is_string(self.seen.stored_type)
        return written and self.like is not None and self.like.kind == "text"

    @property
    def readings(self) -> Readings:
        return self.seen.dates if self.kind == "date" else self.seen.numbers

    @property
    def guessed(self) -> bool:
        """Whether nothing in the column, the options or the analysed table settled its reading."""
        options = self.seen.options
        given = options.date_order if self.kind == "date" else options.decimal
        settled = given or self.like or self.readings.proof
        return bool(self.convention and self.readings.ambiguous and not settled)

    @property
    def reading(self) -> ColumnReading:
        kinds: dict[str, Kind] = {"date": "date", "boolean": "boolean", "text": "text"}
        example = next(iter(self.readings.proof.values()), self.readings.ambiguous)
        zoned = self.seen.times_with_zone or getattr(self.seen.stored_type, "tz", None)
        return ColumnReading(
            kinds.get(self.kind, "number"),
            self.convention if example else None,
            dotted=self.kind == "date" and _is_dotted(example),
            zoned=self.kind == "date" and bool(zoned),
            percentages=self.is_number and self.seen.percentages > 0,
        )

    @property
    def original(self) -> Original:
        markers = frozenset(self.missing) - self.seen.own_markers
        whole = len(self.ambiguous_cells) <= MOST_AMBIGUOUS_CELLS
        return Original(markers, tuple(sorted(self.ambiguous_cells)) if whole else ())

    def convert(self, *blocks: pa.Array) -> pd.Series:
        cells = pa.chunked_array([self._typed(block) for block in blocks])
        if self.is_number and _DATE_NAME.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", self.name)):
            ends = pc.min_max(cells).as_py().values()
            self.extremes.update(end for end in ends if end is not None)
        # With any mapper, Arrow makes objects of a block of text that is all missing.
        mapper = NULLABLE.get if self.nullable and self.kind != "text" else None
        return cells.to_pandas(types_mapper=mapper)

    def _typed(self, cells: pa.Array) -> pa.Array:
        target = ARROW_TYPES[self.kind]
        if self.guessed and len(self.ambiguous_cells) <= MOST_AMBIGUOUS_CELLS:
            distinct = cells.drop_null().unique()[: MOST_AMBIGUOUS_CELLS + 1]
            self.ambiguous_cells.update(distinct.cast(pa.string()).to_pylist())
        if pa.types.is_string(cells.type):
            cells = self._from_text(cells)
        if cells.type != target:
            cells = cells.cast(target, safe=self.kind != "date")
        if self.is_number:
            for marker in self.seen.options.missing_numbers:
                found = pc.equal(cells.cast(pa.float64(), safe=False), marker)
                if found.true_count:
                    self.missing[f"{marker:.15g}"] += found.true_count
                    cells = pc.if_else(found, None, cells)
        return cells

    def _from_text(self, text: pa.Array) -> pa.Array:
        if self.missing:
            text = _without(text, pa.array(list(self.missing)))
        if self.kind == "boolean":
            return pc.equal(pc.ascii_lower(text), "true")
        if self.convention in dates.ORDERS:
            if (times := quick.iso_dates(text)) is not None:
                return times
            coded = text.dictionary_encode()
            return pa.array(dates.parse(coded.dictionary, self.convention)).take(coded.indices)
        if self.convention:
            cast = numbers.try_plain(text, self.convention, ARROW_TYPES[self.kind])
            return numbers.plain(text, self.convention) if cast is None else cast
        return text


def _without(cells: pa.Array, markers: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_in(cells, markers), None, cells)


def decide_types(columns: list[Column], separator: str | None) -> None:
    """A column of new rows keeps the kind that it had in the analysed table, if its cells allow."""
    written = [c for c in columns if pa.types.is_string(c.seen.stored_type)]
    typed = [c for c in written if c.seen.values and not c.was_text]
    _settle_numbers([c for c in typed if _is_numeric(c)], separator)
    _settle_dates([c for c in typed if c.seen.dates.fits == c.seen.values])
    for column in columns:
        if not column.was_text:
            _settle_stored_type(column)
        _settle_missing(column)


def _settle_numbers(columns: list[Column], separator: str | None) -> None:
    file_mark = _shared_convention([c.seen.numbers for c in columns])
    saved_alike = not any(_departs(c.like, c.seen.numbers) for c in columns)
    for column in columns:
        seen = column.seen
        analysed = column.like.convention if column.like and saved_alike else None
        # The size of the numbers can overrule the analysed table, but not the file's own proof.
        fitting = _fitting_mark(column) if analysed or not file_mark else None
        fallback = fitting or analysed or file_mark or _usual_mark(seen, separator)
        mark = seen.options.decimal or _convention(column.name, seen.numbers, fallback, DECIMAL_FIX)
        if mark in seen.fractional or mark not in seen.too_long:
            column.kind = "float" if mark in seen.fractional else "integer"
            column.convention = mark
            column.doubtful = _is_doubtful(seen, mark, file_mark, separator)


def _settle_dates(columns: list[Column]) -> None:
    file_order = _shared_convention([c.seen.dates for c in columns])
    saved_alike = not any(_departs(c.like, c.seen.dates) for c in columns)
    for column in columns:
        seen, like, column.kind = column.seen, column.like, "date"
        # Dots where there were none mean that the file was saved in another way.
        same_style = like and saved_alike and (like.dotted or not _is_dotted(seen.dates.ambiguous))
        analysed = like.convention if like and same_style else None
        column.convention = seen.options.date_order or _convention(
            column.name, seen.dates, analysed or file_order or _usual_order(seen), ORDER_FIX
        )


def _departs(like: ColumnReading | None, readings: Readings) -> bool:
    """Whether new rows prove another convention than the analysed table had."""
    return bool(like and like.convention and readings.proof.keys() - {like.convention})


def _fitting_mark(column: Column) -> str | None:
    """The two readings of 1,234 are a thousand times apart, so often only one suits the column."""
    like, example = column.like, column.seen.numbers.ambiguous
    if like is None or example is None:
        return None
    values = {mark: numbers.plain(pa.array([example]), mark)[0].as_py() for mark in numbers.MARKS}
    marks = [mark for mark, value in values.items() if like.could_hold(np.array(float(value)))]
    return marks[0] if len(marks) == 1 else None


def _is_numeric(column: Column) -> bool:
    seen = column.seen
    has_codes = seen.has_codes or (seen.has_exponent_code and not seen.has_mark)
    was_number = column.like is not None and column.like.kind == "number"
    return (
        seen.numbers.fits == seen.values
        and (was_number or not has_codes)
        and len(seen.currencies) < 2
    )


def _is_doubtful(seen: Evidence, mark: str, file_mark: str | None, separator: str | None) -> bool:
    if seen.options.decimal or not seen.numbers.ambiguous:
        return False
    if mark in seen.grouped:
        # A stored number says nothing of how the numbers beside it were typed.
        return seen.has_stored_fraction or not seen.numbers.proof
    return not file_mark and not seen.numbers.proof and (separator, mark) != (",", ".")


def _shared_convention(columns: list[Readings]) -> str | None:
    proven = {convention for readings in columns for convention in readings.proof}
    return proven.pop() if len(proven) == 1 else None


def _usual_mark(seen: Evidence, separator: str | None) -> str | None:
    """Semicolons go with decimal commas, and commas with points, but neither always."""
    example = seen.numbers.ambiguous
    safe = not example or separator == "," or ("." in example and separator != ";")
    return "." if safe else None


def _usual_order(seen: Evidence) -> str | None:
    """Nobody puts the month first between dots."""
    example = seen.dates.ambiguous
    return "dmy" if not example or _is_dotted(example) else None


def _is_dotted(date: str | None) -> bool:
    return date is not None and "." in date[:3]


def _convention(name: str, readings: Readings, fallback: str | None, fix: str) -> str:
    if len(readings.proof) > 1:
        first, second = readings.proof.values()
        raise InputError(f"Column {name!r} mixes two spellings, {first!r} and {second!r}. {fix}")
    if readings.proof:
        return next(iter(readings.proof))
    if fallback is None:
        raise InputError(
            f"Column {name!r} holds {readings.ambiguous!r}, which can be read in two ways, "
            f"and nothing in the file settles which. {fix}"
        )
    return fallback


def _settle_stored_type(column: Column) -> None:
    seen, stored = column.seen, column.seen.stored_type
    is_text = pa.types.is_string(stored)
    if pa.types.is_integer(stored):
        column.kind = "text" if seen.too_long else "integer"
    elif pa.types.is_boolean(stored) or (is_text and seen.values and seen.all_truth_values):
        column.kind = "boolean"
    elif pa.types.is_timestamp(stored):
        column.kind = "date"
    elif pa.types.is_floating(stored) or _is_empty(column):
        column.kind = "float"


def _is_empty(column: Column) -> bool:
    """A dash or 'none' alone may be a category, unless the analysed table shows that it is not."""
    seen = column.seen
    had_values = column.like is not None and column.like.kind in ("number", "date", "boolean")
    return not seen.values and (had_values or set(seen.markers) <= MISSING | seen.own_markers)


def _settle_missing(column: Column) -> None:
    seen = column.seen
    markers = set(seen.markers)
    if column.like and column.was_text:
        kept = {marker.casefold() for marker in column.like.kept_markers}
        usual = {marker for marker in MISSING if marker.casefold() not in kept}
        markers &= usual | seen.own_markers
    elif column.kind == "text":
        # NA is also Namibia and North America.
        codes = {"NA"} if seen.all_abbreviations and seen.has_two_letter_code else set()
        markers &= (MISSING - codes) | seen.own_markers
    column.missing = +Counter({marker: seen.markers[marker] for marker in sorted(markers)})
    column.nullable = bool(column.missing) or seen.has_marked_integer
