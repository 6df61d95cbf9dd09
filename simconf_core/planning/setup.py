"""What a plan comes to on one table: its task, its columns and its split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.conventions import Conventions
from simconf_core.frames.columns import (
    folded,
    select,
)
from simconf_core.frames.labels import Labels
from simconf_core.frames.times import time_values, with_time
from simconf_core.frames.units import equal_weights, one_row_each, unit_keys
from simconf_core.frames.weights import Weighting, capped, read_weights
from simconf_core.guarantees import Guarantee, guarantee_for
from simconf_core.guarantees.groups import Groups
from simconf_core.guarantees.inputs import Sample, Stamps, Subject
from simconf_core.plan import Plan, at_delta, own_delta, target_columns, timing_columns, trains
from simconf_core.planning.backtests import ignored_origin
from simconf_core.planning.split import Role
from simconf_core.planning.structure import Candidate, candidates
from simconf_core.predictions.reading import Supplied
from simconf_core.predictions.stacks import rows_of_model
from simconf_core.predictions.width import Width
from simconf_core.sets import Sets
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.tasks import sides
from simconf_core.tasks.base import Task


@dataclass(frozen=True, eq=False)
class Setup:
    frame: pd.DataFrame
    plan: Plan
    task: Task
    roles: Ints
    features: tuple[str, ...]
    labels: Labels
    groups: Groups
    supplied: Supplied | None
    notes: tuple[str, ...]
    conventions: Conventions = field(default_factory=Conventions)
    rows_without_prediction: int = 0
    # Once the rows themselves are gone: their count in each role, and the keys of their units.
    counts: Sequence[int] | None = None
    kept_unit_keys: Mapping[str, np.ndarray] | None = None
    # For an entry of the list of choices that is not the plan's own.
    share_of_delta: float | None = None
    # What was learnt for supplied point predictions, if the plan asked for it and it helped.
    width: Width | None = None
    weighting: Weighting | None = None

    @property
    def promise(self) -> type[Guarantee]:
        return guarantee_for(self.plan)

    @property
    def delta(self) -> float:
        """What this choice may spend."""
        return self.share_of_delta or own_delta(self.plan)

    @cached_property
    def reference(self) -> Ints:
        """The positions of the rows that groups and bins may be learnt from."""
        return np.flatnonzero(np.isin(self.roles, [Role.TRAIN, Role.TEST]))

    @cached_property
    def subject(self) -> Subject:
        return Subject(
            at_delta(self.plan, self.delta),
            self.task,
            self.labels,
            self.groups,
            self.conventions.tie_tolerance,
            derives_probabilities=bool(self.supplied and self.supplied.derives_probabilities),
            lacks_predictions=self.rows_without_prediction > 0,
            stamps=self._stamps(self._labelled) if self.plan.time else Stamps(),
            ignored_origin=partial(ignored_origin, self.frame, self.plan),
            any_prevalence=self.conventions.any_prevalence,
            weighting=self.weighting,
        )

    @property
    def _labelled(self) -> Ints:
        own = rows_of_model(self.frame, self.plan.predicted_by)
        return np.flatnonzero(own & (self.roles != Role.UNLABELLED))

    def _stamps(self, positions: Ints) -> Stamps:
        names = dict.fromkeys(filter(None, [*timing_columns(self.plan), self.groups.table_column]))
        return Stamps(self.frame[list(names)], positions)

    @property
    def has_rows(self) -> bool:
        """False for an analysis that was saved without them."""
        return not self.frame.empty

    @property
    def size_name(self) -> str | None:
        if self.plan.side != "both":
            return sides.size_name(
                self.plan.side, not self.supplied or self.supplied.has_prediction
            )
        return self.task.size_name(len(self.features))

    @property
    def scores(self) -> tuple[str, ...]:
        """Those that "auto" chooses among."""
        return self.promise.scores(self.task)

    @property
    def ranks_rows(self) -> bool:
        """Whether the model is chosen for its probabilities, and not for small sets."""
        return not self.promise.GIVES_SETS

    @property
    def needs_only_top_probability(self) -> bool:
        return self.promise.USE == "top class"

    def truth(self, rows: pd.DataFrame) -> np.ndarray:
        """The rows' targets: numbers, or positions among the labels."""
        return self.task.truth(rows, self.plan, self.labels)

    def finish(self, sets: Sets) -> RowSets:
        """What is kept of a scorer's sets, and is then cut at each α."""
        return self.promise.finish(self.subject, sets)

    @property
    def labelling(self) -> tuple[tuple[Any, ...], Plan, float]:
        """What sets of labels need to know."""
        return self.labels.values, self.plan, self.conventions.tie_tolerance

    def positions(self, role: Role) -> Ints:
        return np.flatnonzero(self.roles == role)

    def rows(self, role: Role) -> pd.DataFrame:
        return self.frame.iloc[self.positions(role)]

    def count(self, role: Role) -> int:
        return self.counts[role] if self.counts else int(np.count_nonzero(self.roles == role))

    @property
    def used(self) -> Ints:
        """The positions of the rows that train, calibrate or test."""
        return np.flatnonzero(self.roles < Role.UNLABELLED)

    @property
    def evaluation_role(self) -> Role:
        """Sizes are estimated on the test rows, or on the calibration rows if there are none."""
        return Role.TEST if self.count(Role.TEST) else Role.CALIBRATION

    @cached_property
    def truths(self) -> np.ndarray:
        """Every row's target: a number, or a position among the labels."""
        return self.truth(self.frame)

    @cached_property
    def units(self) -> Ints | None:
        """A code for each row's unit."""
        unit = self.plan.unit
        return np.unique(unit_keys(self.frame[unit]), return_inverse=True)[1] if unit else None

    @cached_property
    def times(self) -> Ints | None:
        """Each row's place among the time values."""
        if self.plan.time is None:
            return None
        values = time_values(self.frame[self.plan.time], self.roles < Role.UNLABELLED)
        return np.unique(values, return_inverse=True)[1]

    def independent(self, positions: Ints) -> Ints:
        """Those rows, or with units one of each, for statistics that take rows as independent."""
        units = self.units
        return positions if units is None else positions[one_row_each(units[positions], 0)]

    def weights(self, positions: Ints) -> Floats:
        """What each of these rows counts for in the promise. No unit weighs more than 1."""
        units = None if self.units is None else self.units[positions]
        if self.weighting:
            column = self.frame[self.plan.weight].iloc[positions]
            return capped(
                read_weights(column, np.ones(len(column), bool)), units, self.weighting.cap
            )
        return np.ones(len(positions)) if units is None else equal_weights(units)

    @property
    def test_draws(self) -> float:
        """How many independent draws the test rows are worth."""
        if self.weighting:
            return self.weighting.test_draws
        return self.unit_counts.get("test", self.count(Role.TEST))

    @cached_property
    def unit_keys(self) -> Mapping[str, np.ndarray]:
        """The keys of the units in each part of the split."""
        if self.kept_unit_keys is not None or self.plan.unit is None:
            return self.kept_unit_keys or {}
        keys, parts = unit_keys(self.frame[self.plan.unit]), list(Role)[:3]
        return {role.name.lower(): np.unique(keys[self.roles == role]) for role in parts}

    @property
    def unit_counts(self) -> dict[str, int]:
        return {part: len(keys) for part, keys in self.unit_keys.items()}

    def group_codes(self, positions: Ints, sets: RowSets | None = None) -> Ints:
        by = self.groups.table_column
        rows = self.frame[by].iloc[positions].to_frame() if by else pd.DataFrame(index=positions)
        return self.groups.codes(rows, sets)

    def sample(self, role: Role, sets: RowSets, region: Region | None = None) -> Sample:
        """The rows of one role, with their sets."""
        positions = self.positions(role)
        # The calibration rows were drawn by their weights already.
        weighted = self.weighting is not None and role != Role.CALIBRATION
        return Sample(
            sets,
            self.truths[positions],
            self.group_codes(positions, sets),
            np.ones(len(positions)) if role == Role.CALIBRATION else self.weights(positions),
            self._stamps(positions) if self.plan.time else Stamps(),
            role == Role.TEST,
            region,
            weighted,
        )

    def new_truth(self, rows: pd.DataFrame, purpose: str) -> np.ndarray:
        """As `truth`, for rows that may spell the target's name otherwise, or lack it."""
        wanted = target_columns(self.plan) if self.task.has_target else []
        return self.truth(select(rows, wanted, purpose))

    @cached_property
    def structure(self) -> list[Candidate]:
        """The columns that may hold units or the time."""
        skip = (*(self.supplied.columns if self.supplied else ()), str(self.plan.split))
        skip += (self.plan.weight,) if self.plan.weight else ()
        target, *others = target_columns(self.plan) or [None]
        return candidates(self.model_rows, target, (*skip, *filter(None, others)))

    @property
    def model_rows(self) -> pd.DataFrame:
        """The table without the rows that other models predicted."""
        return model_rows(self.frame, self.plan)

    @cached_property
    def row_hashes(self) -> pd.Series | None:
        """A hash of each row that trains or calibrates, if no two of those are alike."""
        rows = self.frame[self.measured][self.roles < Role.TEST]
        hashes = pd.util.hash_pandas_object(rows, index=False)
        return hashes if hashes.is_unique else None

    @property
    def trains(self) -> bool:
        return trains(self.plan)

    @property
    def noun(self) -> str:
        return self.subject.noun

    @property
    def measured(self) -> list[str]:
        """The inputs and the target."""
        return [*self.inputs, *target_columns(self.plan)]

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that the score is computed from."""
        if self.supplied:
            return (*self.supplied.columns, *self.width_columns, *(self.plan.predicted_by or ()))
        return self.features

    @property
    def width_columns(self) -> tuple[str, ...]:
        return self.width.columns if self.width else ()


def completed(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Tidy new rows, with the plan's columns that they may leave out.

    Those are a time that is made of other columns, and the model's name: rows that name no model
    are taken for the plan's own.
    """
    named = set(map(folded, rows.columns))
    absent = {c: model for c, model in (plan.predicted_by or {}).items() if folded(c) not in named}
    return with_time(rows.assign(**absent) if absent else rows, plan.time)


def model_rows(frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    return frame[rows_of_model(frame, plan.predicted_by)] if plan.predicted_by else frame


def without_prediction(plan: Plan) -> str:
    """What becomes of a row with no usable prediction, and of another model's row."""
    others = (
        f"The same goes for every row whose {column!r} is not {model!r}, as the guarantee is for "
        "that model alone."
        for column, model in (plan.predicted_by or {}).items()
    )
    return " ".join([guarantee_for(plan).without_prediction(plan), *others])
