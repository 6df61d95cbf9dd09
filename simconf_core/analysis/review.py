"""What became of each row at one α. Nothing is certified of rows that are picked by this."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.frames.columns import folded
from simconf_core.guarantees.base import Alpha
from simconf_core.plan import target_columns
from simconf_core.planning import Role
from simconf_core.sets.base import Columns

UNKNOWN = -1
NOT_GUARANTEED = (
    "The guarantee is about new rows on average. It says nothing of rows picked in this way."
)


@dataclass(frozen=True, eq=False)
class Review:
    scored: ScoredRows
    alpha: Alpha

    @cached_property
    def cutoffs(self) -> Floats:
        """One line for each row."""
        found = self.scored.cutoffs(self.alpha)
        return np.broadcast_to(found, (len(self.scored.rows), found.shape[1]))

    @cached_property
    def outcomes(self) -> Ints:
        """Positions among the guarantee's OUTCOMES, or UNKNOWN where the row has no truth."""
        state, sets = self.scored.state, self.scored.sets
        if (truth := self.truth) is None:
            return np.full(len(sets), UNKNOWN)
        found = state.guarantee.row_outcomes(sets, truth, self.cutoffs)
        return np.where(state.setup.task.known(truth), found, UNKNOWN)

    @cached_property
    def truth(self) -> np.ndarray | None:
        state, rows = self.scored.state, self.scored.rows
        if self.scored.role == Role.TEST:
            return state.evaluation.truth if state.guarantee.states_coverage else None
        if not (targets := target_columns(state.plan)):
            return state.setup.truth(rows)
        if set(map(folded, targets)).isdisjoint(map(folded, rows.columns)):
            return None
        return state.setup.new_truth(state.schema.align(rows, targets)[0], "a review")

    @property
    def missed(self) -> Bools:
        return self.outcomes == self.scored.state.guarantee.MISSED

    @cached_property
    def uncertain(self) -> Bools:
        return self.scored.sets.uncertain(self.cutoffs)

    def columns(self) -> Columns:
        """`held` is empty where the truth is not known, or the promise is not about the row."""
        kept = self.outcomes == 0
        held = pd.arrays.BooleanArray(kept, mask=~(kept | self.missed))
        return {"held": held, "uncertain": self.uncertain}
