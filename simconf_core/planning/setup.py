"""What a plan means for one table. This is quick, and fits nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.conventions import Conventions
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames import user_types
from simconf_core.frames.columns import (
    find_columns,
    folded,
    holds_numbers,
    tidy,
)
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.labels import Labels
from simconf_core.frames.times import is_dated, is_made_of_parts, time_values, with_time
from simconf_core.frames.units import equal_weights, one_row_each, unit_keys, unit_noun
from simconf_core.frames.wanted import asked_for, fitted_columns
from simconf_core.plan import COLUMN_FIELDS, Plan, holds_frozen, is_frozen, trains
from simconf_core.planning.split import Role, assign_roles, held_out
from simconf_core.planning.structure import Candidate, candidates
from simconf_core.predictions import supplied as supplying
from simconf_core.predictions.outputs import output_notes
from simconf_core.predictions.stacks import check_model_has_rows, rows_of_model
from simconf_core.predictions.supplied import Supplied
from simconf_core.tasks import settle_task
from simconf_core.tasks.base import Task

MAX_GROUPS = 1000
MAX_LABEL_CELLS = 250_000_000
FROZEN_NOTE = (
    "Used your frozen model as it is. The guarantee needs it to be a model that was neither "
    "trained nor tuned on these rows."
)


@dataclass(frozen=True, eq=False)
class Setup:
    frame: pd.DataFrame
    plan: Plan
    task: Task
    roles: Ints
    features: tuple[str, ...]
    labels: Labels
    supplied: Supplied | None
    notes: tuple[str, ...]
    conventions: Conventions = field(default_factory=Conventions)
    # The rows in each role, once the rows themselves are gone.
    counts: Sequence[int] | None = None
    rows_without_prediction: int = 0

    @property
    def scores(self) -> tuple[str, ...]:
        """Those that "auto" chooses among."""
        return self.task.scores

    @property
    def ranks_rows(self) -> bool:
        """Whether the model is chosen for its probabilities, and not for small sets."""
        return getattr(self.task, "ranks_rows", False)

    @property
    def needs_only_top_probability(self) -> bool:
        return self.plan.goal == "answer"

    def truth(self, rows: pd.DataFrame) -> np.ndarray:
        """The rows' targets: numbers, or positions among the labels."""
        return self.task.truth(self, rows)

    def finish(self, sets: Any) -> Any:
        """What is kept of a scorer's sets, and is then cut at each α."""
        return self.task.finish(self, sets)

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
    def shown_role(self) -> Role:
        """Sizes are estimated on the test rows, or on the calibration rows if there are none."""
        return Role.TEST if self.count(Role.TEST) else Role.CALIBRATION

    @cached_property
    def truths(self) -> np.ndarray:
        """Every row's target: a number, or a position among the labels."""
        return self.task.truth(self, self.frame)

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

    @cached_property
    def shown_weights(self) -> Floats:
        """Each unit weighs the same, as it does in the guarantee."""
        shown = self.positions(self.shown_role)
        return np.ones(len(shown)) if self.units is None else equal_weights(self.units[shown])

    @cached_property
    def structure(self) -> list[Candidate]:
        """The columns that may hold units or the time."""
        skip = (*(self.supplied.columns if self.supplied else ()), str(self.plan.split))
        return candidates(self.model_rows, self.plan.target, skip)

    @property
    def model_rows(self) -> pd.DataFrame:
        """The table without the rows that other models predicted."""
        return _model_rows(self.frame, self.plan)

    @cached_property
    def row_marks(self) -> pd.Series | None:
        """A hash of each row that trains or calibrates, if no two of those are alike."""
        names = [*self.inputs, *filter(None, [self.plan.target])]
        marks = pd.util.hash_pandas_object(self.frame[names][self.roles < Role.TEST], index=False)
        return marks if marks.is_unique else None

    @property
    def trains(self) -> bool:
        return trains(self.plan)

    @property
    def draw(self) -> str:
        """What the calibration counts."""
        return unit_noun(self.plan.unit) if self.plan.unit else "row"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that the score is computed from."""
        if self.supplied:
            return (*self.supplied.columns, *(self.plan.predicted_by or ()))
        return self.features


def completed(rows: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Tidy new rows, with the plan's columns that they may leave out.

    Those are a time that is made of other columns, and the model's name: rows that name no model
    are taken for the plan's own.
    """
    named = set(map(folded, rows.columns))
    absent = {c: model for c, model in (plan.predicted_by or {}).items() if folded(c) not in named}
    return with_time(rows.assign(**absent) if absent else rows, plan.time)


def _model_rows(frame: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    return frame[rows_of_model(frame, plan.predicted_by)] if plan.predicted_by else frame


def prepare(frame: pd.DataFrame, plan: Plan) -> Setup:
    frame = tidy(frame)
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, such as Plan(target='y'); got {plan!r}.")
    if frame.empty:
        raise InputError("The table is empty. It needs rows and columns.")
    frame = with_time(frame, plan.time)
    plan = _with_own_names(frame, plan)
    check_model_has_rows(frame, plan.predicted_by)
    own = rows_of_model(frame, plan.predicted_by)
    task = settle_task(_model_rows(frame, plan), plan)
    _check_options(frame, plan, task)
    labelled, labels, notes = task.read_target(frame, plan)
    labelled = labelled & own
    if not labelled.any():
        raise InputError(f"The target {plan.target!r} is empty in every row. Choose another.")
    if empty := int(np.count_nonzero(own & ~labelled)):
        notes.append(
            f"{plan.target!r} is empty in {counted(empty, 'row')}. They take no part in training, "
            "calibration or testing, and you can export their sets."
        )
    features: tuple[str, ...] = ()
    supplied, usable = None, np.ones(len(frame), dtype=bool)
    if plan.predictions is not None:
        supplied = task.find_predictions(_model_rows(frame, plan), plan, labels)
        wanted = labelled & held_out(frame, plan)
        usable = supplying.usable_rows(supplied, frame, wanted) | ~wanted
    roles = assign_roles(frame, labelled, usable, plan)
    roles[~own] = Role.UNUSED
    if supplied is None:
        features = _settle_features(frame, plan, task, roles, notes)
        if is_frozen(plan.model):
            labels = labels.joined(getattr(plan.model, "classes_", ())) if labels else labels
        notes += [FROZEN_NOTE] if holds_frozen(plan.model) else []
        notes += output_notes(frame, plan, features) if trains(plan) else []
    else:
        used = roles < Role.UNLABELLED
        supplied = supplying.checked(supplied, frame if used.all() else frame[used])
        labels = labels.joined(supplied.labels) if supplied.labels else labels
        notes.append(supplied.note)
    user_types.keep_only(frame, () if isinstance(plan.model, str) else features)
    if task.has_classes and len(labels) < 2:
        raise InputError(
            f"{plan.target!r} holds a single class, {quoted(labels.values)}, so there is nothing "
            "to predict. Choose another target."
        )
    if np.count_nonzero(roles != Role.UNUSED) * len(labels) > MAX_LABEL_CELLS:
        raise InputError(
            f"{len(frame):,} rows of {len(labels):,} classes are past the limit of "
            f"{MAX_LABEL_CELLS:,} rows × classes. Use fewer rows, and simconf apply for the rest."
        )
    if blind := int(np.count_nonzero(~usable)):
        notes.append(
            f"The prediction is empty in {counted(blind, 'row')}. They are left out of the "
            f"calibration and the estimates. {task.blind_effect(plan)}"
        )
    for column, model in (plan.predicted_by or {}).items():
        notes.append(
            f"Took the {counted(int(own.sum()), 'row')} whose {column!r} is {model!r}. The "
            "guarantee is for that model alone."
        )
    unused = int(np.count_nonzero(own & (roles == Role.UNUSED))) - blind
    if plan.unit:
        noun, count = unit_noun(plan.unit), int(np.count_nonzero(roles == Role.CALIBRATION))
        notes.append(
            f"Split by {plan.unit!r}. One row, drawn at random, of each of {counted(count, noun)} "
            f"calibrates, as rows of one {noun} are not independent."
        )
        if not trains(plan) or holds_frozen(plan.model):
            notes.append(
                f"Your model must have seen no row of these {noun}s. Predictions from "
                f"cross-validation will do only if its folds were by {noun}."
            )
    elif unused:
        notes.append(f"The split leaves {counted(unused, 'row')} unused.")
    setup = Setup(
        frame,
        plan,
        task,
        roles,
        features,
        labels,
        supplied,
        tuple(notes),
        rows_without_prediction=blind,
    )
    return task.settle(setup)


def _with_own_names(frame: pd.DataFrame, plan: Plan) -> Plan:
    named = {field: getattr(plan, field) for field in (*COLUMN_FIELDS, "split")}
    found = {
        field: find_columns(frame, [name], f"the plan's {field}")[0]
        for field, name in named.items()
        if isinstance(name, str)
    }
    predicted_by = plan.predicted_by and {
        find_columns(frame, [column], "predicted_by")[0]: model
        for column, model in plan.predicted_by.items()
    }
    return replace(plan, **found, predicted_by=predicted_by)  # type: ignore[arg-type]


def _check_options(frame: pd.DataFrame, plan: Plan, task: Task) -> None:
    scores = [
        s for s in (*task.scores, *task.named_scores) if s != "dcp" or plan.predictions is None
    ]
    groups = 0 if plan.by is None else frame[plan.by].nunique()
    whole = plan.unit or plan.time
    faults = {
        f"A {task.name} needs a target. Name the column to predict (target).": (
            task.has_target and plan.target is None
        ),
        "unit and time cannot be combined. With time, the thresholds follow all rows, of any "
        "number of series, so leave unit out. For new units of one period, leave time out.": bool(
            plan.unit and plan.time
        ),
        f"{whole!r} cannot be the unit or the time, and also the target or by.": (
            whole is not None and whole in (plan.target, plan.by)
        ),
        "predicted_by picks one model's rows among your own predictions. Name their columns "
        "(predictions), or leave it out.": bool(plan.predicted_by and plan.predictions is None),
        f"{plan.target!r} cannot be the target, and also name the model (predicted_by).": (
            plan.target in (plan.predicted_by or ())
        ),
        "update_every needs time, the column that orders the rows.": (
            plan.update_every is not None and plan.time is None
        ),
        f"{plan.time!r} holds numbers and not dates, so update_every counts its values. Give a "
        "whole number.": bool(
            plan.time and isinstance(plan.update_every, str) and not is_dated(frame[plan.time])
        ),
        "tolerance belongs to goal='answer' for a number, and positive to goal='flag'.": any(
            getattr(plan, name) is not None for name in {"tolerance", "positive"} - {*task.options}
        ),
        **task.faults(plan),
        f"The score {plan.score!r} does not suit this {task.name}. Choose one of "
        f"{quoted(scores)}.": plan.score not in ("auto", *scores),
        "No model is chosen for a density or for supplied predictions. Leave model as 'auto'.": (
            plan.model != "auto" and (not task.has_target or plan.predictions is not None)
        ),
        f"The score {plan.score!r} needs training rows, and a frozen model takes none. Use the "
        "score 'absolute', or supply the model's spread or quantiles as predictions.": (
            is_frozen(plan.model) and plan.score in ("normalized", "cqr", "dcp")
        ),
        "The model 'quantile_forest' predicts a number, and this target has classes. Choose "
        "'forest', or set the task to regression.": (
            task.has_classes and plan.model == "quantile_forest"
        ),
        f"bounds apply to a regression only, and this task is {task.name!r}.": (
            plan.bounds is not None and not task.takes_bounds
        ),
        f"{plan.by!r} has {groups:,} different values, past the limit of {MAX_GROUPS:,} groups. "
        "Choose a column with fewer (by).": groups > MAX_GROUPS,
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)


def _settle_features(
    frame: pd.DataFrame, plan: Plan, task: Task, roles: Ints, notes: list[str]
) -> tuple[str, ...]:
    if plan.features is not None:
        features = find_columns(frame, plan.features, "features")
        if plan.target in features:
            raise InputError(f"The target {plan.target!r} cannot also be a feature.")
        if plan.unit in features:
            raise InputError(f"{plan.unit!r} cannot be a feature: a new unit has a new value.")
    elif not trains(plan) and (own := fitted_columns(plan.model, frame)):
        features = find_columns(frame, own, "the frozen model")
        if plan.target in features:
            raise InputError(f"The frozen model takes the target {plan.target!r} as a feature.")
    else:
        positions = np.flatnonzero(roles == Role.TRAIN if trains(plan) else roles < Role.UNUSED)
        positions = positions[:20_000]
        training = frame.iloc[positions]
        features = [
            name
            for name in frame.columns
            if name not in (plan.target, plan.split, plan.unit)
            and not is_made_of_parts(frame, name)
        ]
        asked = asked_for(plan.model, training, features)
        ids = [f for f in features if f not in asked and looks_like_id(training[f], positions)]
        left_out = {"look like IDs": ids}
        if not task.has_target:
            words = [f for f in features if f == plan.by or not holds_numbers(training[f])]
            left_out["are not measurements"] = words
        if getattr(plan.model, "n_features_in_", None) == len(features) and not trains(plan):
            left_out = {}
        for reason, names in left_out.items():
            names = [name for name in names if name in features]
            if 0 < len(names) < len(features) or (names and not task.has_target):
                features = [name for name in features if name not in names]
                notes.append(f"Left out of the features, as they {reason}: {quoted(names)}.")
    if not features:
        need = "column besides the target" if task.has_target else "numeric column"
        raise InputError(f"There are no features to learn from. It takes at least one {need}.")
    return tuple(features)
