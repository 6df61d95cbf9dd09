"""Rows with their sets, as they are exported from the dashboard and the command line alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis import Analysis, cautions, record_of, sets_of
from simconf_core.analysis.history import spent_delta
from simconf_core.analysis.record import Record
from simconf_core.errors import quoted
from simconf_core.planning.split import Role
from simconf_core.scores import Sets

CLASH_PREFIX = "simconf_"


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows and their nested sets, with the record whose thresholds suit them."""

    name: str
    record: Record
    rows: pd.DataFrame
    sets: Sets
    # Of all the attempts together.
    delta: float

    def head(self, count: int) -> "Batch":
        first = np.arange(min(count, len(self.rows)))
        return Batch(
            self.name, self.record, self.rows.iloc[first], self.sets.take(first), self.delta
        )

    def table(self, alpha: float) -> pa.Table:
        """The rows' own columns, then the sets, α and δ."""
        table = pa.Table.from_pandas(self.rows, preserve_index=False).replace_schema_metadata()
        added = self.sets.columns(self.record.rule.row_cutoffs(self.rows, alpha))
        added["alpha"] = np.full(len(self.rows), alpha)
        added["delta"] = np.full(len(self.rows), self.delta)
        for name, values in added.items():
            column = pa.array(values, from_pandas=True)
            table = table.append_column(free_name(name, self.rows.columns), column)
        return table

    @cached_property
    def shifts(self) -> tuple[str, ...]:
        which = cautions.UNLABELLED_ROWS if self.name == "unlabelled" else "new rows"
        return tuple(cautions.shift_cautions(self.record, self.rows, which))

    def cautions(self, alpha: float) -> Iterator[str]:
        yield from cautions.new_row_cautions(self.record, self.rows, self.sets)
        if self.name != "test":
            yield from self.shifts
        added = self.head(1).table(alpha).column_names[len(self.rows.columns) :]
        if renamed := [name for name in added if name.startswith(CLASH_PREFIX)]:
            yield f"Your own columns keep their names, so the new ones are {quoted(renamed)}."


def free_name(name: str, own_columns: Iterable[str]) -> str:
    """A new column's name, prefixed where the user has one like it in any case."""
    taken = {column.casefold() for column in own_columns}
    while name in taken:
        name = CLASH_PREFIX + name
    return name


def own_batches(analysis: Analysis) -> dict[str, Batch]:
    """The parts of the analysed table that can be exported. They need no model."""
    record, delta, found = record_of(analysis), spent_delta(analysis.attempts), {}
    if record.has_test_rows:
        found["test"] = Batch("test", record, record.shown_rows, record.shown, delta)
    if len(record.unlabelled):
        found["unlabelled"] = Batch(
            "unlabelled", record, record.setup.rows(Role.UNLABELLED), record.unlabelled, delta
        )
    return found


def new_batch(analysis: Analysis, rows: pd.DataFrame) -> Batch:
    sets = sets_of(analysis, rows)
    return Batch("new", record_of(analysis), rows, sets, spent_delta(analysis.attempts))
