"""Find the rows that sum up the others. A label is a hint; only the arithmetic drops a row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.arrays import Floats
from simconf_core.errors import counted, quoted
from simconf_core.tables.evidence import MEANS, TOTAL_LABEL
from simconf_core.tables.survey import Survey

BARE_LABEL = re.compile(r"(?i)(?:grand |sub)?totals?:?|sum:?|summe|gesamt|average|mean")
# A total may have an average or a footnote below it.
FOOT_ROWS = 3
# The note names every row that is dropped.
MOST_DROPPED = 100


class Row(NamedTuple):
    position: int
    text: str
    labelled: bool
    values: Floats


@dataclass(frozen=True)
class Sums:
    """By numeric column: the sum, and how many values, and how many other than 0, are in it."""

    total: Floats
    count: Floats
    addends: Floats

    def plus(self, values: Floats, sign: int = 1) -> "Sums":
        filled = np.isfinite(values)
        values = np.where(filled, values, 0)
        return Sums(
            self.total + sign * values.sum(axis=0),
            self.count + sign * filled.sum(axis=0),
            self.addends + sign * (values != 0).sum(axis=0),
        )

    def are_in(self, row: Row, fewest: int = 2) -> bool:
        """Whether the row holds these sums. Its other cells may hold an average or a rate."""
        filled = np.count_nonzero(np.nan_to_num(row.values))
        # The rows may have been rounded after they were added up.
        equal = _near(row.values, self.total, 5e-3 if row.labelled else 1e-4)
        equal &= self.addends >= fewest
        many = np.count_nonzero(equal & (self.addends >= 5))
        if row.labelled:
            return bool(many or np.count_nonzero(equal) > filled / 2)
        return bool(many >= 2 and many >= filled / 2)

    def average_to(self, row: Row) -> bool:
        near = _near(row.values, self.total / np.maximum(self.count, 1), 1e-2)
        is_mean = re.search(rf"(?i)\b(?:{MEANS})\b", row.text)
        return bool(is_mean and near.any() and (near | np.isnan(row.values)).all())


def _near(values: Floats, others: Floats, tolerance: float) -> np.ndarray:
    return np.abs(values - others) < tolerance * np.abs(values)


def find_totals(survey: Survey) -> tuple[list[int], list[str]]:
    """The rows to drop, and notes. Only a file whose ends hint at a total is read again."""
    found: list[Row] = []
    if survey.cells.drop_blank_rows and any(c.is_number for c in survey.columns):
        with np.errstate(all="ignore"):
            ends = (survey.first_row, [array[-FOOT_ROWS:] for array in survey.last_rows])
            stands_out = _stands_out(_numbers(survey, survey.last_rows))
            if stands_out or any(_labelled(survey, block).any() for block in ends):
                found = _verified(survey, stands_out)
    positions = [row.position for row in found]
    notes = []
    if found:
        texts = quoted((row.text for row in found), len(found))
        what = "it sums" if len(found) == 1 else "they sum"
        rows = counted(len(found), "row")
        notes.append(f"Dropped {rows} of totals, as {what} up others: {texts}.")
    cells = (array[-1].as_py() for array in survey.last_rows if array.type == pa.string())
    first = next(filter(None, cells), "")
    if BARE_LABEL.fullmatch(first) and survey.rows - 1 not in positions:
        notes.append(
            f"The last row starts with {first!r} and was kept as data. "
            "If it sums up the others, remove it from the file."
        )
    return positions, notes


def _stands_out(values: Floats) -> bool:
    """Whether the last row is far above those before it, as a total without a label must be."""
    sizes = np.nan_to_num(np.abs(values))
    far = np.count_nonzero(sizes[-1] > 1.5 * sizes[:-1].max(axis=0, initial=0))
    return bool(far >= 2 and far >= np.count_nonzero(sizes[-1]) / 2)


def _verified(survey: Survey, try_last: bool) -> list[Row]:
    width = sum(column.is_number for column in survey.columns)
    whole = group = nothing = Sums(*np.zeros((3, width)))
    found: list[Row] = []
    top, has_grand_total = None, False
    for above, row in _stretches(survey, try_last):
        whole, group = whole.plus(above), group.plus(above)
        if row is None:
            continue
        at_foot = row.position >= survey.rows - FOOT_ROWS
        if at_foot and whole.are_in(row):
            has_grand_total = True
        elif not (row.labelled and (group.are_in(row, 1) or (at_foot and whole.average_to(row)))):
            top = row if row.position == 0 else top
            whole, group = whole.plus(row.values[None]), group.plus(row.values[None])
            continue
        found.append(row)
        group = nothing
        if len(found) > MOST_DROPPED:
            return []
    if has_grand_total:
        return found
    # Without a grand total, 'Total' may be a category beside 'Men' and 'Women'.
    return [top] if top and not found and whole.plus(top.values[None], -1).are_in(top) else []


def _stretches(survey: Survey, try_last: bool) -> Iterator[tuple[Floats, Row | None]]:
    """The numbers of ordinary rows, up to and with the next row that may be a total."""
    start = 0
    for block in survey.blocks():
        values, labelled = _numbers(survey, block), _labelled(survey, block)
        is_last = try_last & (start + np.arange(len(values)) == survey.rows - 1)
        done = 0
        for at in np.flatnonzero(labelled | is_last).tolist():
            text = ", ".join(str(cell) for array in block if (cell := array[at].as_py()))
            yield values[done:at], Row(start + at, text, labelled[at], values[at].copy())
            done = at + 1
        yield values[done:], None
        start += len(values)


def _numbers(survey: Survey, block: list[pa.Array]) -> Floats:
    # A column keeps a tally of what it converts, so copies do this.
    numeric = (column for column in survey.columns if column.is_number)
    copies = (replace(c, missing=c.missing.copy(), extremes=set()) for c in numeric)
    return np.column_stack(
        [c.convert(block[c.position]).to_numpy(float, na_value=np.nan) for c in copies]
    )


def _labelled(survey: Survey, block: list[pa.Array]) -> np.ndarray:
    labelled = np.zeros(len(block[0]), bool)
    for column in survey.columns:
        # A label that was a value in the analysed table is one in new rows too.
        if column.kind == "text" and not (column.like and column.like.has_total_label):
            found = pc.match_substring_regex(block[column.position], TOTAL_LABEL)
            labelled |= found.to_numpy(zero_copy_only=False)
    return labelled
