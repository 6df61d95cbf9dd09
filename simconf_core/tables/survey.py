"""Two passes over a file's cells: one to learn what each column is, one to convert it."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.errors import InputError, counted, quoted
from simconf_core.tables import limits
from simconf_core.tables.column_types import ARROW_TYPES, Column, decide_types
from simconf_core.tables.evidence import Evidence
from simconf_core.tables.options import Options
from simconf_core.tables.quick import PADDING, trimmed
from simconf_core.tables.reading import Reading
from simconf_core.tables.source import Blocks, Cells

# So many rows mostly settle a column's spelling, and then the rest can take a shortcut.
FIRST_ROWS = 200
LAST_ROWS = 20
MOST_KEPT_BYTES = 500_000_000


class Survey:
    """The first pass. A `limited` file is held whole, so its cells are kept for the second."""

    def __init__(
        self,
        cells: Cells,
        options: Options,
        limited: bool,
        like: Reading | None = None,
        without: Sequence[int] = (),
    ) -> None:
        limits.check(len(cells.names), limits.MAX_COLUMNS, "columns")
        self.cells, self.options, self.without = cells, options, np.array(without, int)
        self.like = like or Reading()
        self.rows = self.blank_rows = 0
        self.notes: list[str] = []
        self.columns: list[Column] = []
        self.first_row: list[pa.Array] = []
        self.last_rows: list[pa.Array] = []
        self._kept: list[list[pa.Array]] = []
        self._survey(limited)

    def blocks(self) -> Blocks:
        """Trimmed cells, less the blank rows. `without` counts from 0 among the other rows."""
        start = 0
        for arrays in _read_ahead(self.cells.blocks()):
            arrays = [trimmed(array) for array in arrays]
            if arrays and self.cells.drop_blank_rows:
                filled = _filled_rows(arrays)
                if filled.false_count:
                    self.blank_rows += filled.false_count
                    arrays = [array.filter(filled) for array in arrays]
            if arrays and len(self.without):
                wanted = ~np.isin(start + np.arange(len(arrays[0])), self.without)
                start += len(wanted)
                arrays = arrays if wanted.all() else [array.filter(wanted) for array in arrays]
            if arrays and len(arrays[0]):
                yield arrays

    def _survey(self, limited: bool) -> None:
        evidence = [Evidence(self.options) for _ in self.cells.names]
        for position, example in self.cells.stored_fractions.items():
            evidence[position].has_stored_fraction = True
            evidence[position].numbers.proof[self.options.decimal or "."] = example
        bytes_left = MOST_KEPT_BYTES if limited else 0
        for block in self.blocks():
            if limited:
                limits.check((self.rows + len(block[0])) * len(block), limits.MAX_CELLS, "cells")
            self._remember_ends(block)
            # A workbook or JSON is one block, whose stored numbers settle nothing about the rest.
            split = not self.rows and self.cells.separator and len(block[0]) > 2 * FIRST_ROWS
            self.rows += len(block[0])
            for part in (slice(FIRST_ROWS), slice(FIRST_ROWS, None)) if split else (slice(None),):
                arrays = [seen.add(a[part]) for seen, a in zip(evidence, block, strict=True)]
                bytes_left -= sum(array.nbytes for array in arrays)
                if bytes_left > 0:
                    self._kept.append(arrays)
                else:
                    self._kept.clear()
        if not self.rows:
            raise InputError(
                "The file has no rows of data. If its only row is data, set the header row "
                "(header) to 0."
            )
        if self.blank_rows:
            self.notes.append(f"Dropped {counted(self.blank_rows, 'empty row')}.")
        self._name_columns(evidence)
        decide_types(self.columns, self.cells.separator)
        # A shortcut may have read as numbers what later rows showed to be codes.
        if any(c.seen.read_as - {ARROW_TYPES[c.kind]} for c in self.columns):
            self._kept.clear()

    def _remember_ends(self, block: list[pa.Array]) -> None:
        """As copies, since a slice would hold on to its whole block."""
        self.first_row = self.first_row or [pa.concat_arrays([array[:1]]) for array in block]
        before = self.last_rows or [array[:0] for array in block]
        self.last_rows = [
            pa.concat_arrays([old, new[-LAST_ROWS:]])[-LAST_ROWS:]
            for old, new in zip(before, block, strict=True)
        ]

    def _name_columns(self, evidence: list[Evidence]) -> None:
        names = [name.strip(PADDING) for name in self.cells.names]
        kept = [at for at, seen in enumerate(evidence) if names[at] or seen.markers[""] < self.rows]
        if not kept:
            raise InputError("The file holds no values. Choose a file that holds a table.")
        if dropped := len(names) - len(kept):
            self.notes.append(f"Dropped {counted(dropped, 'empty column')}.")
        given, taken, renamed = set(names), set(), []
        for at in kept:
            name = stem = names[at] or f"column_{at - kept[0] + 1}"
            copy = 1
            while name in taken or (name != names[at] and name in given):
                copy += 1
                name = f"{stem}_{copy}"
            taken.add(name)
            if copy > 1:
                renamed.append(name)
            self.columns.append(Column(name, at, evidence[at], self.like.column(name)))
        if renamed:
            self.notes.append(
                f"Renamed {counted(len(renamed), 'repeated column name')} to {quoted(renamed)}."
            )

    def frames(self) -> Iterator[pd.DataFrame]:
        """The second pass."""
        if self._kept:
            kept = dict(enumerate(zip(*self._kept, strict=True)))
            self._kept.clear()
            yield pd.DataFrame({c.name: c.convert(*kept.pop(c.position)) for c in self.columns})
            return
        for arrays in self.blocks():
            yield pd.DataFrame({c.name: c.convert(arrays[c.position]) for c in self.columns})


def _read_ahead(blocks: Blocks) -> Blocks:
    """Parse the next block on another core, while this one is looked at."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


def _filled_rows(arrays: list[pa.Array]) -> pa.Array:
    filled = pa.repeat(False, len(arrays[0]))
    for array in arrays:
        filled = pc.or_(
            filled, pc.not_equal(array, "") if array.type == pa.string() else array.is_valid()
        )
        if not filled.false_count:
            break
    return filled
