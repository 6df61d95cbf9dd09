"""The plain values that a guarantee is built from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.errors import quoted
from simconf_core.frames.labels import Labels
from simconf_core.frames.units import unit_noun
from simconf_core.frames.weights import Weighting
from simconf_core.guarantees.groups import Groups
from simconf_core.plan import Plan
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.tasks import Task

_WEIGHT_BITS = 28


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
    weighting: Weighting | None = None

    @property
    def noun(self) -> str:
        """What the calibration counts: rows, or patients or the like."""
        return unit_noun(self.plan.unit) if self.plan.unit else "row"

    @property
    def evens_units(self) -> bool:
        """Whether each unit counts equally, however many rows it has."""
        return bool(self.plan.unit and not self.plan.weight)

    @property
    def weighted_by(self) -> str:
        """A clause to append to the promise, or nothing."""
        if not self.weighting:
            return ""
        each = f" for each {self.noun}" if self.plan.unit else ""
        return f", weighted by {quoted([self.plan.weight])} (up to {self.weighting.cap:.6g}{each})"

    @property
    def scope(self) -> str:
        """Sentences on what a new row is, to append to others, or nothing."""
        if self.weighting:
            whose = f"of new {self.noun}s " if self.plan.unit else ""
            return (
                f" Here rows {whose}count in proportion to their weights, up to the cap. The "
                "weights must be known, and not estimated from these rows."
            )
        if not self.plan.unit:
            return ""
        noun = self.noun
        return (
            f" Here a new row means: pick a new {noun}, and then one of its rows. Each {noun} "
            f"counts equally, so it is not a share of all rows, and some {noun}s may fare much "
            "worse."
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """Labelled rows, as a guarantee sees them."""

    sets: RowSets
    truth: np.ndarray
    groups: Ints
    # With units, each unit weighs 1 in all. The plan's weights are in shares of their cap.
    weights: Floats
    stamps: Stamps = field(default_factory=Stamps)
    # False for calibration rows that stand in for test rows. They give sizes, but no coverage.
    is_test: bool = True
    # For a density, whose sets have the size of a region.
    region: Region | None = None
    # Whether the weights are the plan's. Then sizes and pictures follow them too.
    is_weighted: bool = False

    def __len__(self) -> int:
        return len(self.sets)

    @cached_property
    def scores(self) -> Floats:
        return self.sets.scores(self.truth)

    @property
    def size_weights(self) -> Floats:
        return self.weights if self.is_weighted else np.ones(len(self))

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

    def weighted_size(self, cutoffs: Floats) -> Floats:
        """The sum of all its sets' sizes times `size_weights`, at each of the cut-offs."""
        if not self.is_weighted:
            return self.total_size(self.sets, cutoffs)
        # A weight is a sum of powers of two, so plain totals will do, and those are quick.
        step, total = self.weights.max() / 2**_WEIGHT_BITS or 1, np.zeros(len(cutoffs))
        steps = np.round(self.weights / step).astype(np.int64)
        for power in 2 ** np.arange(_WEIGHT_BITS + 1):
            if len(rows := np.flatnonzero(steps & power)):
                total += power * step * self.total_size(self.sets.take(rows), cutoffs)
        return total
