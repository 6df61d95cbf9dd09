"""Sets of labels: those whose score is at most the threshold."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.sets.base import Columns, RowSets

_BUCKETS = 2**14
_BLOCK_CELLS = 250_000


def count_at_most(scores: Floats, thresholds: Floats) -> Ints:
    """How many scores are at or below each threshold. NaN never is.

    Buckets keep the order, so only the few scores that share one with a threshold need sorting.
    """
    top = thresholds[np.isfinite(thresholds)].max(initial=1)

    def bucket(values: Floats) -> Ints:
        scaled = values * (_BUCKETS / top)
        return np.fmin(scaled, _BUCKETS + 1, out=scaled).clip(0, out=scaled).astype(np.int16)

    of_scores, of_thresholds = bucket(scores), bucket(thresholds)
    shared = np.zeros(_BUCKETS + 2, dtype=bool)
    shared[of_thresholds] = True
    clear = np.where(shared, 0, np.bincount(of_scores, minlength=len(shared))).cumsum()
    close = np.sort(scores[shared[of_scores]])
    return clear[of_thresholds] + np.searchsorted(close, thresholds, side="right")


@dataclass(frozen=True, eq=False)
class LabelSets(RowSets):
    """`table` has a score for each row and label. Any other label scores `unseen`."""

    table: Floats
    labels: tuple[Any, ...]
    unseen: float
    # The probabilities that the scores came from. Only a scorer's own result has them.
    shares: Floats | None = field(default=None, metadata={"saved": False})
    KIND, ROWS = "labels", ("table", "shares")
    DETAILS_NEED_MODEL = True
    UNCERTAIN: ClassVar[str | None] = "Uncertain: not one label"

    @property
    def without_prediction(self) -> Bools:
        """The rows with no prediction. They get every label."""
        return np.isnan(self.table[:, 0])

    @property
    def prediction(self) -> Ints:
        return self.table.argmin(axis=1)  # Under every score, the likeliest label enters first.

    def scores(self, codes: Ints) -> Floats:
        known = codes < len(self.labels)
        return np.where(known, self.table[np.arange(len(self)), codes * known], self.unseen)

    def total_size(self, thresholds: Floats) -> Floats:
        blocks = np.array_split(self.table.ravel(), self.table.size // _BLOCK_CELLS + 1)
        return np.sum([count_at_most(block, thresholds) for block in blocks], axis=0, dtype=float)

    def at_least(self, thresholds: Floats, sizes: Ints) -> Ints:
        """For each of the sizes, how many sets have that many labels or more at each threshold."""
        kths = np.sort(np.sort(self.table, axis=1)[:, sizes - 1], axis=0)
        return np.array([np.searchsorted(kth, thresholds, side="right") for kth in kths.T])

    def by_entry(self, thresholds: Floats) -> "LabelSets":
        """Rescore each label by the position of the first of its own thresholds to admit it."""
        entries = [
            np.searchsorted(own, scores)
            for own, scores in zip(thresholds, self.table.T, strict=True)
        ]
        return replace(self, table=np.column_stack(entries).astype(float))

    def columns(self, thresholds: Floats) -> Columns:
        """The sets, at a threshold for each row (n × 1) or for each row and label."""
        inside = self.inside(thresholds)
        sizes = inside.sum(axis=1)
        members = pa.array(self.labels).take(np.nonzero(inside)[1])
        return {
            "prediction_set": pa.LargeListArray.from_arrays(np.append(0, sizes.cumsum()), members),
            "set_size": sizes,
            "any_label": self.any_label(thresholds),
        }

    def inside(self, cutoffs: Floats) -> Bools:
        """Row × label."""
        return ~(self.table > cutoffs)

    def any_label(self, cutoffs: Floats) -> Bools:
        """Whether each set also holds the labels that the table never had."""
        return (cutoffs >= self.unseen).all(axis=1) | self.without_prediction

    def holds(self, codes: Ints, cutoffs: Floats) -> Bools:
        known = codes < len(self.labels)
        listed = self.inside(cutoffs)[np.arange(len(self)), codes * known]
        return np.where(known, listed, self.any_label(cutoffs))

    def sizes_at(self, cutoffs: Floats) -> Floats:
        return self.inside(cutoffs).sum(axis=1, dtype=float)

    def uncertain(self, cutoffs: Floats) -> Bools:
        return self.sizes_at(cutoffs) != 1

    def details(self, cutoffs: Floats) -> Columns:
        top = pa.array(self.prediction, mask=self.without_prediction)
        found = {"top_label": pa.array(self.labels).take(top)}
        if self.shares is not None:
            inside = self.inside(cutoffs)
            found["set_probabilities"] = pa.LargeListArray.from_arrays(
                np.append(0, inside.sum(axis=1).cumsum()),
                pa.array(self.shares[inside], pa.float64(), from_pandas=True),
            )
        return found

    def without_details(self) -> "LabelSets":
        return replace(self, shares=None)
