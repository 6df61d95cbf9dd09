"""The plain values that a guarantee is built from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.frames.labels import Labels
from simconf_core.frames.units import unit_noun
from simconf_core.guarantees.groups import Groups
from simconf_core.plan import Plan
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.tasks import Task


@dataclass(frozen=True)
class Offer:
    """What a model has to offer the list of choices. None of it comes from a calibration row."""

    plan: Plan
    task: Task
    # The classes that may be singled out.
    classes: tuple[object, ...]
    # Whether the model gives each class's probability, and whether it says how sure it is.
    has_probabilities: bool
    has_confidence: bool
    # Whether there are rows to take bins of the prediction from.
    can_bin: bool


@dataclass(frozen=True, eq=False)
class Stamps:
    """Some rows of a table that says when they were predicted, and for what time and series."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    positions: Ints | None = None

    @cached_property
    def rows(self) -> pd.DataFrame:
        return self.table if self.positions is None else self.table.iloc[self.positions]

    def take(self, rows: Ints) -> "Stamps":
        return Stamps(self.table, rows if self.positions is None else self.positions[rows])


@dataclass(frozen=True, eq=False)
class Subject:
    """What a guarantee speaks of. All of it is settled before a model is fitted."""

    plan: Plan
    task: Task
    labels: Labels
    groups: Groups
    # The share by which two probabilities may differ, from rounding, and still tie.
    tie_tolerance: float
    # Whether some probabilities are computed from others, as 1 − p is, and share their rounding.
    derives_probabilities: bool
    # Whether rows were left out for want of a prediction.
    lacks_predictions: bool
    # If the plan has a time: the labelled rows, and a column of origins that it does not name.
    stamps: Stamps
    ignored_origin: Callable[[], str | None]
    # False for an analysis that was first made before flags could hold at any prevalence.
    any_prevalence: bool = True

    @property
    def noun(self) -> str:
        """What the calibration counts: rows, or patients or the like."""
        return unit_noun(self.plan.unit) if self.plan.unit else "row"


@dataclass(frozen=True, eq=False)
class Sample:
    """Labelled rows, as a guarantee sees them."""

    sets: RowSets
    truth: np.ndarray
    groups: Ints
    # With units, each unit weighs 1 in all.
    weights: Floats
    stamps: Stamps = field(default_factory=Stamps)
    # False for calibration rows that stand in for test rows. They give sizes, but no coverage.
    is_test: bool = True
    # For a density, whose sets have the size of a region.
    region: Region | None = None

    def __len__(self) -> int:
        return len(self.sets)

    @cached_property
    def scores(self) -> Floats:
        return self.sets.scores(self.truth)

    def take(self, rows: Ints) -> "Sample":
        return replace(
            self,
            sets=self.sets.take(rows),
            truth=self.truth[rows],
            groups=self.groups[rows],
            weights=self.weights[rows],
            stamps=self.stamps.take(rows),
        )

    def total_size(self, sets: RowSets, cutoffs: Floats) -> Floats:
        """The summed size of some of its sets, at each of the cut-offs."""
        if self.region:
            return self.region.volumes(cutoffs) * len(sets)
        return sets.total_size(cutoffs)
