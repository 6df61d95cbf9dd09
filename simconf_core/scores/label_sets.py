"""Sets of labels: those whose score is at most the threshold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from simconf_core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class LabelSets:
    """`table` has a score for each row and label. Any other label scores `unseen`."""

    table: Floats
    labels: tuple[Any, ...]
    unseen: float

    def __len__(self) -> int:
        return len(self.table)

    @property
    def blind(self) -> Bools:
        """The rows with no prediction. They get every label."""
        return np.isnan(self.table[:, 0])

    def take(self, rows: np.ndarray) -> "LabelSets":
        return replace(self, table=self.table[rows])

    def scores(self, codes: Ints) -> Floats:
        known = codes < len(self.labels)
        return np.where(known, self.table[np.arange(len(self)), codes * known], self.unseen)

    def total_size(self, thresholds: Floats) -> Floats:
        ordered = np.sort(self.table, axis=None)
        return np.searchsorted(ordered, thresholds, side="right").astype(float)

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

    def columns(self, thresholds: Floats) -> dict[str, Any]:
        """The sets, at a threshold for each row (n × 1) or for each row and label."""
        inside = ~(self.table > thresholds)
        sizes = inside.sum(axis=1)
        members = pa.array(self.labels).take(np.nonzero(inside)[1])
        return {
            "prediction_set": pa.LargeListArray.from_arrays(np.append(0, sizes.cumsum()), members),
            "set_size": sizes,
            "any_label": (thresholds >= self.unseen).all(axis=1) | self.blind,
        }
