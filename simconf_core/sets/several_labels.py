"""Sets for rows that have any number of true labels: those whose probability is high enough."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Bools, Floats
from simconf_core.sets.base import Columns
from simconf_core.sets.label_sets import LabelSets

# A row's truth has one of these for each label. One of its true labels is marked as drawn.
UNKNOWN, FALSE, TRUE, DRAWN = -1, 0, 1, 2
# The score of a row with no true label. It is below every label's, so any set holds the row.
NO_LABEL = -1.0


@dataclass(frozen=True, eq=False)
class SeveralLabelSets(LabelSets):
    """A row scores as its worst true label, or with `by_drawn` as the one that was drawn."""

    by_drawn: bool = False
    KIND = "several_labels"
    UNCERTAIN = None

    @classmethod
    def of(cls, probabilities: Floats, labels: tuple[str, ...]) -> "SeveralLabelSets":
        """A row that lacks any probability has no prediction, and gets every label."""
        shares = np.clip(probabilities, 0, 1)
        shares[np.isnan(shares).any(axis=1)] = np.nan
        return cls(1 - shares, labels, 1.0, shares)

    def scores(self, truth: np.ndarray) -> Floats:
        counted = truth >= (DRAWN if self.by_drawn else TRUE)
        return np.where(counted, self.table, NO_LABEL).max(axis=1)

    def holds(self, truth: np.ndarray, cutoffs: Floats) -> Bools:
        return np.asarray((self.inside(cutoffs) | (truth < TRUE)).all(axis=1))

    def columns(self, thresholds: Floats) -> Columns:
        found = super().columns(thresholds)
        return {name: found[name] for name in ("prediction_set", "set_size")}

    def any_label(self, cutoffs: Floats) -> Bools:
        """The labels are the target's columns, and there are no others."""
        return np.zeros(len(self), dtype=bool)

    def uncertain(self, cutoffs: Floats) -> Bools:
        return self.without_prediction
