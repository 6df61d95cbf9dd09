"""What one pass over a column shows about its type, in memory that does not grow."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.tables import dates, numbers, quick
from simconf_core.tables.numbers import matches, try_cast
from simconf_core.tables.options import Options

_WORDS = ["n/a", "n.a.", "nan", "-nan", "null", "(null)", "<na>", "#n/a", "#na"]
_SHEET_ERRORS = ["#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"]
MISSING = frozenset(
    ["", "NA", "NaN", "NaT", "?", "\\N", *_SHEET_ERRORS, *_WORDS, *map(str.upper, _WORDS)]
)
# Among words, these may be real categories.
MISSING_AMONG_VALUES = frozenset(
    spelling
    for word in ("none", "na", "nan", "null", "nil", "missing", "-", "--", "---", "–", "—", ".")
    for spelling in (word, word.title(), word.upper())
)
_SUMS = "(?:sub-?)?total(?:s|e|es|t)?|totaal|sum|summe|summa|gesamt|insgesamt|gesamtergebnis"
MEANS = "average|avg|mean|mittelwert|durchschnitt"
# Excel labels a group's total 'East Total'.
TOTAL_LABEL = rf"(?i)^(?:.*\s)?(?:{_SUMS})(?:[\s:].*)?$|^(?:all|overall|{MEANS}|合计|总计|合計):?$"
ZONE = rf"{dates.OFFSET}|(?i:\d ?(?:[ap]m ?)?(?:z|utc|gmt)$)"
EXAMPLES = 8
SAMPLE = 1000


@dataclass
class Readings:
    """How a column fares under two rival conventions: decimal marks, or orders of a date."""

    fits: int = 0
    # For each convention, a value that only it can read.
    proof: dict[str, str] = field(default_factory=dict)
    # A value that both read, but differently.
    ambiguous: str | None = None
    misfits: list[str] = field(default_factory=list)

    def add(
        self, text: pa.Array, counts: np.ndarray, reads: dict[str, np.ndarray], differ: np.ndarray
    ) -> None:
        first, second = reads.values()
        self.fits += int(counts[first | second].sum())
        for convention, read in reads.items():
            if (only := read & ~(first & second)).any():
                self.proof.setdefault(convention, text[only.argmax()].as_py())
        if self.ambiguous is None and (both := first & second & differ).any():
            self.ambiguous = text[both.argmax()].as_py()
        self.add_misfits(text.filter(~(first | second)))

    def add_misfits(self, text: pa.Array) -> None:
        self.misfits = list(dict.fromkeys(self.misfits + text[:EXAMPLES].to_pylist()))[:EXAMPLES]


class Evidence:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.own_markers = {*options.missing}
        self.own_markers |= {f"{n:.0f}" for n in options.missing_numbers if n.is_integer()}
        self._markers = pa.array(MISSING | MISSING_AMONG_VALUES | self.own_markers)
        self.stored_type: pa.DataType = pa.string()
        self.markers: Counter[str] = Counter()
        self.values = 0
        # The types that shortcuts have read cells as.
        self.read_as: set[pa.DataType] = set()
        self.numbers = Readings()
        self.dates = Readings()
        self.currencies: set[str] = set()
        # For each decimal mark, whether a number has a fraction or is too long under it.
        self.fractional: set[str] = set()
        self.too_long: set[str] = set()
        # The marks under which a number has thousands separators.
        self.grouped: set[str] = set()
        self.percentages = 0
        self.has_codes = self.has_exponent_code = self.has_mark = self.adorned = False
        self.has_offset = self.has_short_year = False
        self.times_with_zone = 0
        self.has_marked_integer = self.has_stored_fraction = False
        self.all_truth_values = True
        self.all_abbreviations, self.has_two_letter_code = True, False

    def add(self, cells: pa.Array) -> pa.Array:
        """Returns the cells, already converted where a shortcut has read them."""
        self.stored_type = cells.type
        self.markers[""] += cells.null_count
        text = cells.drop_null()
        if not pa.types.is_string(cells.type):
            self.values += len(text)
            if pa.types.is_integer(cells.type):
                self._add_integers(text, ".")
            return cells
        # A cast is slow to fail, so it waits where markers are likely.
        try_cast_first = not self.own_markers and not self.markers.total()
        read = self._add_plain(text) if try_cast_first else None
        if read is None:
            marked = pc.is_in(text, self._markers)
            if marked.true_count:
                found = text.filter(marked).value_counts().to_pylist()
                self.markers.update({item["values"]: item["counts"] for item in found})
                text = text.filter(pc.invert(marked))
            if marked.true_count or not try_cast_first:
                read = self._add_plain(text)
            if read is not None and marked.true_count:
                read = pc.replace_with_mask(
                    pa.nulls(len(marked), read.type), pc.invert(marked), read
                )
        self.values += len(text)
        if read is None and len(text):
            self._add_text(text)
        if read is None or cells.null_count:
            return cells
        self.read_as.add(read.type)
        return read

    def _add_plain(self, text: pa.Array) -> pa.Array | None:
        """A shortcut, for cells that can change nothing but the counts."""
        if not len(text):
            return None
        mark = self.options.decimal or next(iter(self.numbers.proof), "")
        read = quick.floats(text, mark) if self.has_mark and mark in self.fractional else None
        if read is None and (read := quick.integers(text)) is not None:
            self._add_integers(read, ".")
        fitting, other = self.numbers, self.dates
        if read is None:
            if (read := quick.iso_dates(text)) is None:
                return None
            self.has_offset |= bool(read.type.tz) and _any(text, dates.OFFSET)
            self.times_with_zone += len(text) if read.type.tz else 0
            read, fitting, other = read.cast(pa.timestamp("us")), self.dates, self.numbers
        fitting.fits += len(text)
        if len(other.misfits) < EXAMPLES:
            other.add_misfits(text[:SAMPLE].unique())
        self.all_abbreviations = self.all_truth_values = False
        return read

    def _add_text(self, text: pa.Array) -> None:
        has_examples = len(self.numbers.misfits) == len(self.dates.misfits) == EXAMPLES
        settled = has_examples and not (self.all_truth_values or self.all_abbreviations)
        if settled and len(text[:SAMPLE].unique()) > SAMPLE / 2:
            # Among names and codes, all that is left to learn is how many are numbers or dates.
            text = text.filter(matches(text, f"{numbers.NUMBER_LIKE}|{dates.DATE_LIKE}"))
        if len(text):
            text, counts = text.value_counts().flatten()
            self._add_numbers(text, counts.to_numpy())
            self._add_dates(text, counts.to_numpy())
            self._add_words(text)

    def _add_numbers(self, text: pa.Array, counts: np.ndarray) -> None:
        simple = try_cast(text, pa.float64()) is not None
        if not simple and not _any(text, numbers.NUMBER_LIKE):
            self.numbers.add_misfits(text)
            return
        bare = text if simple else numbers.unadorned(text)
        reads = {mark: _mask(bare, numbers.spelling(mark)) for mark in numbers.MARKS}
        if self.options.decimal:
            reads = dict.fromkeys(reads, reads[self.options.decimal])
        marked = _mask(bare, "[.,]")
        self.has_mark |= bool(marked.any())
        self.numbers.add(text, counts, reads, marked)
        if self.numbers.misfits:
            return
        self.has_codes |= _any(text, numbers.CODE)
        self.has_exponent_code |= _any(text, numbers.EXPONENT_CODE)
        if not simple:
            self.adorned |= _any(text, rf"(?i)[^-+\d.,einfty{numbers.FULL_WIDTH}]|\d-$")
            self.percentages += int(counts[_mask(bare, "%")].sum())
            self.currencies |= numbers.currencies(text)
        for mark, group in zip(numbers.MARKS, reversed(numbers.MARKS), strict=True):
            if reads[mark].all() and _any(bare, f"[{group}]"):
                self.grouped.add(mark)
        for mark in set(numbers.MARKS) - self.fractional:
            if _any(bare, f"[{mark}%eEiI]"):
                self.fractional.add(mark)
            elif reads[mark].all():
                self._add_integers(numbers.plain(text, mark), mark)

    def _add_integers(self, cells: pa.Array, mark: str) -> None:
        integers = try_cast(cells, pa.int64())
        if integers is None:
            self.too_long.add(mark)
        elif (markers := self.options.missing_numbers) and np.isin(integers, markers).any():
            self.has_marked_integer = True

    def _add_dates(self, text: pa.Array, counts: np.ndarray) -> None:
        likely = _mask(text, dates.DATE_LIKE)
        self.dates.add_misfits(text.filter(~likely))
        if likely.any():
            text, counts = text.filter(likely), counts[likely]
            times = {
                order: dates.parse(text, self.options.date_order or order) for order in dates.ORDERS
            }
            reads = {order: ~np.isnat(time) for order, time in times.items()}
            self.dates.add(text, counts, reads, times["dmy"] != times["mdy"])
            self.has_offset |= _any(text, dates.OFFSET)
            self.times_with_zone += int(counts[_mask(text, ZONE)].sum())
            self.has_short_year |= _any(text, dates.SHORT_YEAR)

    def _add_words(self, text: pa.Array) -> None:
        if self.all_truth_values:
            self.all_truth_values = not matches(text, "(?i)^(?:true|false)$").false_count
        if self.all_abbreviations:
            capitals = not matches(text, "^[A-Z]{2,5}$").false_count
            self.all_abbreviations = capitals and not _any(text, "^YES$")
            self.has_two_letter_code |= _any(text, "^[A-Z]{2}$")


def _any(text: pa.Array, pattern: str) -> bool:
    return matches(text, pattern).true_count > 0


def _mask(text: pa.Array, pattern: str) -> np.ndarray:
    return matches(text, pattern).to_numpy(zero_copy_only=False)
