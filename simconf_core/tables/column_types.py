"""Decide each column's type from the evidence of the whole file, and convert to it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.errors import InputError
from simconf_core.tables import dates, numbers, quick
from simconf_core.tables.evidence import MISSING, Evidence, Readings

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
NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


@dataclass
class Column:
    name: str
    position: int
    seen: Evidence
    kind: Literal["integer", "float", "date", "boolean", "text"] = "text"
    # The decimal mark or the order of a date, for a column that is converted from text.
    convention: str | None = None
    missing: Counter[str] = field(default_factory=Counter)
    nullable: bool = False
    # Whether the decimal mark is only the likelier one.
    doubtful: bool = False
    # Under a date's name, the least and the greatest number of each block converted so far.
    extremes: set[float] = field(default_factory=set)

    @property
    def is_number(self) -> bool:
        return self.kind in ("integer", "float")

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
    from_text = [c for c in columns if pa.types.is_string(c.seen.stored_type) and c.seen.values]
    numeric = [c for c in from_text if _is_numeric(c.seen)]
    dated = [c for c in from_text if c.seen.dates.fits == c.seen.values]
    file_mark = _shared_convention([c.seen.numbers for c in numeric])
    file_order = _shared_convention([c.seen.dates for c in dated])
    for column in numeric:
        seen = column.seen
        mark = seen.options.decimal or _convention(
            column.name, seen.numbers, file_mark or _usual_mark(seen, separator), DECIMAL_FIX
        )
        if mark in seen.fractional or mark not in seen.too_long:
            column.kind = "float" if mark in seen.fractional else "integer"
            column.convention = mark
            column.doubtful = _is_doubtful(seen, mark, file_mark, separator)
    for column in dated:
        seen, column.kind = column.seen, "date"
        column.convention = seen.options.date_order or _convention(
            column.name, seen.dates, file_order or _usual_order(seen), ORDER_FIX
        )
    for column in columns:
        _settle_stored_type(column)
        _settle_missing(column)


def _is_numeric(seen: Evidence) -> bool:
    has_codes = seen.has_codes or (seen.has_exponent_code and not seen.has_mark)
    return seen.numbers.fits == seen.values and not has_codes and len(seen.currencies) < 2


def _is_doubtful(seen: Evidence, mark: str, file_mark: str | None, separator: str | None) -> bool:
    if seen.options.decimal or not seen.numbers.ambiguous:
        return False
    if mark in seen.grouped:
        # A stored number says nothing of how the numbers beside it were typed.
        return seen.has_stored_fraction or not seen.numbers.proof
    return not file_mark and not seen.numbers.proof and separator != ","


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
    return "dmy" if not example or "." in example[:3] else None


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
    elif pa.types.is_floating(stored) or (
        set(seen.markers) <= MISSING | seen.own_markers and not seen.values
    ):
        column.kind = "float"


def _settle_missing(column: Column) -> None:
    seen = column.seen
    markers = set(seen.markers)
    if column.kind == "text":
        # NA is also Namibia and North America.
        codes = {"NA"} if seen.all_abbreviations and seen.has_two_letter_code else set()
        markers &= (MISSING - codes) | seen.own_markers
    column.missing = +Counter({marker: seen.markers[marker] for marker in sorted(markers)})
    column.nullable = bool(column.missing) or seen.has_marked_integer
