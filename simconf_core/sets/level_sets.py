"""Rows that have a score of their own, from a density or ready-made. Each is inside or outside."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Bools, Floats
from simconf_core.sets.base import Columns, RowSets


@dataclass(frozen=True, eq=False)
class LevelSets(RowSets):
    values: Floats
    KIND, ROWS = "levels", ("values",)

    @property
    def without_prediction(self) -> Bools:
        """The rows with no score. They count as inside."""
        return np.isnan(self.values)

    def scores(self, _: np.ndarray) -> Floats:
        return self.values

    def columns(self, thresholds: Floats) -> Columns:
        return {"inside": ~(self.values > thresholds[:, 0]), "score": self.values}
