"""What all kinds of nested sets share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self, TypeAlias

import numpy as np
import pyarrow as pa

from simconf_core.arrays import Bools, Floats

# Exported columns, by name.
Columns: TypeAlias = dict[str, np.ndarray | pa.Array]


@dataclass(frozen=True, eq=False)
class RowSets(ABC):
    # Its name in a saved file.
    KIND: ClassVar[str]
    # The fields that have an entry for each row.
    ROWS: ClassVar[tuple[str, ...]]
    # Whether `details` needs something that `without_details` drops.
    DETAILS_NEED_MODEL: ClassVar[bool] = False
    # What the rows that `uncertain` picks are called, if it picks any.
    UNCERTAIN: ClassVar[str | None] = None

    KINDS: ClassVar[dict[str, type["RowSets"]]] = {}

    def __init_subclass__(cls) -> None:
        if "KIND" in vars(cls):
            cls.KINDS[cls.KIND] = cls

    @property
    @abstractmethod
    def without_prediction(self) -> Bools:
        """The rows that have no usable prediction."""

    @abstractmethod
    def scores(self, truth: np.ndarray, /) -> Floats:
        """The score of each row's own target."""

    @abstractmethod
    def columns(self, cutoffs: Floats, /) -> Columns:
        """What is exported, at a cut-off for each row (n × 1) or each label (1 × labels)."""

    @property
    def prediction(self) -> np.ndarray:
        """Each row's predicted number, or the position of its predicted class."""
        return np.full(len(self), np.nan)

    def sizes_at(self, cutoffs: Floats, /) -> Floats:
        """Each row's size at its cut-off, or NaN if it has none."""
        return np.asarray(self.columns(cutoffs).get("set_size", np.full(len(self), np.nan)), float)

    def holds(self, truth: np.ndarray, cutoffs: Floats, /) -> Bools:
        """Whether each row's exported set holds its target."""
        return ~(self.scores(truth) > cutoffs[:, 0])

    def uncertain(self, cutoffs: Floats, /) -> Bools:
        """The rows that a person would look at first."""
        return np.zeros(len(self), dtype=bool)

    def details(self, cutoffs: Floats, /) -> Columns:
        """The columns that are exported on request."""
        return {}

    def without_details(self) -> Self:
        """With only what is worth keeping for every row."""
        return self

    def total_size(self, cutoffs: Floats, /) -> Floats:
        """The sum of the sets' sizes at each cut-off, or NaN if they have none."""
        return np.full(len(cutoffs), np.nan)

    def __len__(self) -> int:
        return len(self.arrays[0])

    @property
    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, name) for name in self._present]

    @property
    def _present(self) -> list[str]:
        return [name for name in self.ROWS if getattr(self, name) is not None]

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in self._present})

    def joined(self, others: Sequence["RowSets"]) -> Self:
        parts = {name: [getattr(part, name) for part in (self, *others)] for name in self._present}
        return replace(self, **{n: np.concatenate(p) for n, p in parts.items()}) if others else self
