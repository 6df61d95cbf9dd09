"""Rows with their sets, as they are exported from the dashboard and the command line alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis import Analysis
from simconf_core.analysis.checks import cautions
from simconf_core.analysis.history import spent_delta
from simconf_core.errors import quoted
from simconf_core.sets import Sets

CLASH_PREFIX = "simconf_"


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows and their nested sets, with the analysis whose thresholds suit them."""

    name: str
    analysis: Analysis
    rows: pd.DataFrame
    sets: Sets

    def head(self, count: int) -> "Batch":
        first = np.arange(min(count, len(self.rows)))
        return Batch(self.name, self.analysis, self.rows.iloc[first], self.sets.take(first))

    def table(self, alpha: float) -> pa.Table:
        """The rows' own columns, then the sets, α and δ."""
        table = pa.Table.from_pandas(self.rows, preserve_index=False).replace_schema_metadata()
        added = self.sets.columns(self.analysis.rule.row_cutoffs(self.rows, alpha))
        added["alpha"] = np.full(len(self.rows), alpha)
        added["delta"] = np.full(len(self.rows), spent_delta(self.analysis.attempts))
        for name, values in added.items():
            column = pa.array(values, from_pandas=True)
            table = table.append_column(free_name(name, self.rows.columns), column)
        return table

    @cached_property
    def shifts(self) -> tuple[str, ...]:
        which = cautions.UNLABELLED_ROWS if self.name == "unlabelled" else "new rows"
        return tuple(cautions.shift_cautions(self.analysis, self.rows, which))

    def cautions(self, alpha: float) -> Iterator[str]:
        yield from cautions.new_row_cautions(self.analysis, self.rows, self.sets)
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
    parts = {"test": analysis.shown, "unlabelled": analysis.unlabelled}
    batches = (Batch(name, analysis, analysis.rows(name), sets) for name, sets in parts.items())
    return {batch.name: batch for batch in batches if len(batch.rows)}


def new_batch(analysis: Analysis, rows: pd.DataFrame) -> Batch:
    return Batch("new", analysis.fitted(), rows, analysis.sets(rows))
