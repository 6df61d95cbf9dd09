"""Rows with their sets, as they are exported from the dashboard and the command line alike."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis import Analysis
from simconf_core.analysis.checks import cautions
from simconf_core.errors import quoted
from simconf_core.export.side_by_side import named_by_alpha
from simconf_core.frames.differences import Differences
from simconf_core.models.fitting import scored_blocks
from simconf_core.planning import Role
from simconf_core.sets import Sets

CLASH_PREFIX = "simconf_"


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows and their nested sets, with the analysis whose thresholds suit them."""

    name: str
    analysis: Analysis
    rows: pd.DataFrame
    sets: Sets
    # The rows as the analysed table would have had them, and how they differ from it.
    aligned: pd.DataFrame
    differences: Differences
    details: bool = False
    # If there are any, the sets of each stand beside those of the α that is asked for.
    pins: tuple[float, ...] = ()

    def head(self, count: int) -> "Batch":
        first = np.arange(min(count, len(self.rows)))
        rows, aligned = self.rows.iloc[first], self.aligned.iloc[first]
        return replace(self, rows=rows, sets=self.sets.take(first), aligned=aligned)

    def table(self, alpha: float) -> pa.Table:
        """The rows' own columns, then the sets, α and δ."""
        table = pa.Table.from_pandas(self.rows, preserve_index=False).replace_schema_metadata()
        if self.pins:
            tables = {own: self._columns(own) for own in sorted({alpha, *self.pins})}
            added = named_by_alpha(self.analysis.setup.task, tables)
        else:
            added = self._columns(alpha) | {"alpha": np.full(len(self.rows), alpha)}
        added["delta"] = np.full(len(self.rows), self.analysis.delta)
        for name, values in added.items():
            column = pa.array(values, from_pandas=True)
            table = table.append_column(free_name(name, self.rows.columns), column)
        return table

    def _columns(self, alpha: float) -> dict[str, Any]:
        if self.name == "test":
            cutoffs = self.analysis.rule.shown_cutoffs(self.analysis, alpha)[: len(self.rows)]
        else:
            cutoffs = self.analysis.rule.row_cutoffs(self.aligned, alpha)
        more = self.analysis.setup.task.details(self._scored, cutoffs) if self.details else {}
        return self.sets.columns(cutoffs) | more

    @cached_property
    def _scored(self) -> Sets:
        """Without the model at hand, the details are only those that the sets hold."""
        setup, scorer = self.analysis.setup, self.analysis.model.scorer
        if not (scorer and setup.task.details_need_model):
            return self.sets
        first, *rest = scored_blocks(setup, scorer, self.aligned)
        return first.joined(rest)

    @cached_property
    def shifts(self) -> tuple[str, ...]:
        which = cautions.UNLABELLED_ROWS if self.name == "unlabelled" else "new rows"
        return tuple(cautions.shift_cautions(self.analysis, self.aligned, which))

    def cautions(self, alpha: float) -> Iterator[str]:
        yield from self.differences.sentences()
        yield from self.other_cautions(alpha)

    def other_cautions(self, alpha: float) -> Iterator[str]:
        """Without the `differences`, which can be added up over several batches."""
        yield from cautions.new_row_cautions(self.analysis, self.aligned, self.sets)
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
    batches = {}
    if len(rows := analysis.setup.rows(Role.TEST)):
        batches["test"] = Batch("test", analysis, rows, analysis.shown, rows, Differences())
    if len(rows := analysis.setup.rows(Role.UNLABELLED)):
        sets, aligned = analysis.unlabelled, analysis.aligned(rows)
        batches["unlabelled"] = Batch("unlabelled", analysis, rows, sets, *aligned)
    return batches


def new_batch(analysis: Analysis, rows: pd.DataFrame) -> Batch:
    aligned, differences = analysis.aligned(rows)
    return Batch("new", analysis.fitted(), rows, analysis.sets(aligned), aligned, differences)
