"""The plain values that a guarantee is built from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.frames.columns import select
from simconf_core.frames.labels import Labels, find_labels, label_text
from simconf_core.frames.units import unit_noun
from simconf_core.plan import Plan
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.tasks import Task


@dataclass(frozen=True)
class Groups:
    """The groups that each have a threshold of their own. By default, all rows are one."""

    labels: Labels = field(default_factory=lambda: Labels(("all",)))
    column: str | None = None
    # Whether they are the target's classes, so that each label in a set has its own threshold.
    per_label: bool = False

    @classmethod
    def of(cls, plan: Plan, labels: Labels) -> "Groups":
        # A ready score belongs to its row's own class, which is then a group like any other.
        per_label = plan.by is not None and plan.by == plan.target and plan.score != "given"
        return cls(labels, plan.by, per_label)

    @classmethod
    def found_in(cls, rows: pd.DataFrame, plan: Plan, classes: Labels) -> "Groups":
        if plan.by is None:
            return cls()
        if plan.by == plan.target and classes:
            return cls.of(plan, classes)
        return cls.of(plan, find_labels(rows[plan.by], keep_empty=True)[0])

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def names(self) -> list[str]:
        return [label_text(value) for value in self.labels.values]

    def codes(self, rows: pd.DataFrame) -> Ints:
        """Each row's position among the groups. See `known` for rows that are in none."""
        if self.column is None:
            return np.zeros(len(rows), dtype=int)
        return self.labels.codes(select(rows, [self.column], "the groups")[self.column])

    def known(self, codes: Ints) -> Bools:
        return (codes >= 0) & (codes < len(self))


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
    # The times of the rows that train, calibrate or test, if the plan has a time.
    times: pd.Series | None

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
    times: Floats | None = None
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
            times=None if self.times is None else self.times[rows],
        )

    def total_size(self, sets: RowSets, cutoffs: Floats) -> Floats:
        """The summed size of some of its sets, at each of the cut-offs."""
        if self.region:
            return self.region.volumes(cutoffs) * len(sets)
        return sets.total_size(cutoffs)
