"""Rows with their sets, as they are exported from the dashboard and the command line alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis import Analysis, fitted_state, state_of
from simconf_core.analysis.review import Review
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.errors import quoted
from simconf_core.export.side_by_side import named_by_alpha
from simconf_core.guarantees.base import Alpha, with_pins
from simconf_core.guarantees.tracking.forecasts import STATE_COLUMN

CLASH_PREFIX = "simconf_"


@dataclass(frozen=True, eq=False)
class Batch(ScoredRows):
    details: bool = False
    # If there are any, the sets of each stand beside those of the α that is asked for.
    pins: tuple[float, ...] = ()
    # Whether to say of each row if it was held, and if it is uncertain.
    reviewed: bool = False

    def table(self, alpha: Alpha) -> pa.Table:
        """The rows' own columns, then the sets, α and δ. Of an α for each group, the largest."""
        table = pa.Table.from_pandas(self.rows, preserve_index=False).replace_schema_metadata()
        if self.pins:
            added = named_by_alpha(self, with_pins(alpha, self.pins), self.details)
        else:
            largest = np.full(len(self.rows), self.state.guarantee.at_alpha(alpha)[1])
            review = Review(self, alpha).columns() if self.reviewed else {}
            added = self.columns(alpha, self.details) | review | {"alpha": largest}
        added["delta"] = np.full(len(self.rows), self.state.delta)
        for name, values in added.items():
            column = pa.array(values, from_pandas=True)
            table = table.append_column(free_name(name, self.rows.columns), column)
        return table

    def renaming_notes(self, alpha: Alpha) -> Iterator[str]:
        added = self.head(1).table(alpha).column_names[len(self.rows.columns) :]
        # The state's column bears the prefix whether or not a name clashes.
        added = [name for name in added if name != STATE_COLUMN]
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
    return {batch.name: batch for batch in Batch.of_table(state_of(analysis))}


def new_batch(analysis: Analysis, rows: pd.DataFrame) -> Batch:
    return Batch.new(fitted_state(analysis), rows)
