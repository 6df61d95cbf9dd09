"""Rows with their nested sets. `predict` and every export take their columns from here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis.checks import cautions
from simconf_core.analysis.checks.flag_rate import FlagRate
from simconf_core.arrays import Floats
from simconf_core.frames.columns import tidy
from simconf_core.frames.differences import Differences
from simconf_core.guarantees.base import Alpha
from simconf_core.planning import Role
from simconf_core.sets.base import Columns, RowSets
from simconf_core.state import State


@dataclass(frozen=True, eq=False)
class ScoredRows:
    state: State
    # Their part of the analysed table, or None for new rows.
    role: Role | None
    rows: pd.DataFrame
    sets: RowSets
    # The rows as the analysed table would have had them, and how they differ from it.
    aligned: pd.DataFrame
    differences: Differences

    @classmethod
    def new(cls, state: State, frame: pd.DataFrame) -> Self:
        """It needs the model."""
        aligned, differences = state.aligned(rows := tidy(frame))
        return cls(state, None, rows, state.sets(aligned), aligned, differences)

    @classmethod
    def of_table(cls, state: State) -> Iterator[Self]:
        """The parts of the analysed table that can be exported. They need no model."""
        if len(rows := state.setup.rows(Role.TEST)):
            yield cls(state, Role.TEST, rows, state.evaluation.sets, rows, Differences())
        if len(rows := state.setup.rows(Role.UNLABELLED)):
            yield cls(state, Role.UNLABELLED, rows, state.unlabelled, *state.aligned(rows))

    @property
    def name(self) -> str:
        return "new" if self.role is None else self.role.name.lower()

    def head(self, count: int) -> Self:
        first = np.arange(min(count, len(self.rows)))
        rows, aligned = self.rows.iloc[first], self.aligned.iloc[first]
        return replace(self, rows=rows, sets=self.sets.take(first), aligned=aligned)

    def cutoffs(self, alpha: Alpha) -> Floats:
        """One for each row (n × 1), or for each label."""
        guarantee, alpha = self.state.guarantee.at_alpha(alpha)
        if self.role == Role.TEST:
            return guarantee.evaluation_cutoffs(alpha)[: len(self.rows)]
        return guarantee.row_cutoffs(self.aligned, self.sets, np.array([alpha]))[:, 0]

    def columns(self, alpha: Alpha, details: bool) -> Columns:
        cutoffs = self.cutoffs(alpha)
        own = {} if self.role == Role.TEST else self.state.guarantee.row_columns(self.aligned)
        detailed = self._detailed.details(cutoffs) if details else {}
        return self.sets.columns(cutoffs) | detailed | own

    def frame(self, columns: Columns) -> pd.DataFrame:
        """With the rows' index, and sets of labels as lists."""
        columns = dict(columns)
        for name, values in columns.items():
            if isinstance(values, pa.Array):
                columns[name] = pd.Series(values.to_pylist(), dtype=object).to_numpy()
        return pd.DataFrame(columns, index=self.rows.index)

    @cached_property
    def _detailed(self) -> RowSets:
        """Without the model at hand, the details are only those that the sets hold."""
        if not (self.state.scorer and self.sets.DETAILS_NEED_MODEL):
            return self.sets
        return self.state.sets(self.aligned, raw=True)

    def cautions(self, *alphas: Alpha) -> list[str]:
        """Those about the rows, and about how often they are flagged at these α."""
        found = [*self.differences.sentences(), *self.row_cautions(), *self.shifts]
        for alpha in alphas if self.role != Role.TEST else ():
            found += FlagRate(self.state, alpha).add(self.aligned, self.sets).cautions(self._which)
        return found

    @property
    def _which(self) -> str:
        return "new rows" if self.role is None else cautions.UNLABELLED_ROWS

    def row_cautions(self) -> Iterator[str]:
        yield from cautions.new_row_cautions(self.state.setup, self.aligned, self.sets)
        if self.role != Role.TEST:
            yield from self.state.guarantee.row_cautions(self.aligned)

    @cached_property
    def shifts(self) -> tuple[str, ...]:
        if self.role == Role.TEST:
            return ()
        return tuple(cautions.shift_cautions(self.state.setup, self.aligned, self._which))
