"""What a plan means for one table. This is quick, and fits nothing."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.planning import supplied as supplying
from simconf_core.planning.columns import (
    find_columns,
    holds_numbers,
    is_date,
    is_duration,
    numbers,
    tidy,
    where,
)
from simconf_core.planning.guesses import guess_task, looks_like_id
from simconf_core.planning.labels import EMPTY, Labels, find_labels
from simconf_core.planning.plan import SCORES, Plan, holds_frozen, is_frozen, trains
from simconf_core.planning.split import Role, assign_roles
from simconf_core.planning.supplied import Supplied

EDITION = 2
MAX_CLASSES = 5000
MAX_GROUPS = 1000
MAX_LABEL_CELLS = 250_000_000
LARGEST_TARGET = 1e150  # Squared errors must not overflow.
FROZEN_NOTE = (
    "Used your frozen model as it is. The guarantee needs it to be a model that was neither "
    "trained nor tuned on these rows."
)
_TASK_OF_SCORE = {score: task for task, scores in SCORES.items() for score in scores}


@dataclass(frozen=True, eq=False)
class Setup:
    """`task` is a plan's task, or "scores" for a column of ready scores."""

    frame: pd.DataFrame
    plan: Plan
    task: str
    roles: Ints
    features: tuple[str, ...]
    labels: Labels
    supplied: Supplied | None
    notes: tuple[str, ...]
    # An analysis that was made in format 1 keeps that format's way of scoring, to keep its sets.
    edition: int = EDITION

    @property
    def tie_tolerance(self) -> float:
        """The share by which two probabilities may differ, from rounding, and still tie."""
        return 1e-6 if self.edition > 1 else 0.0

    def rows(self, role: Role) -> pd.DataFrame:
        return self.frame.iloc[np.flatnonzero(self.roles == role)]

    def count(self, role: Role) -> int:
        return int(np.count_nonzero(self.roles == role))

    @property
    def used(self) -> Ints:
        """The positions of the rows that train, calibrate or test."""
        return np.flatnonzero(self.roles < Role.UNLABELLED)

    def truth(self, rows: pd.DataFrame) -> np.ndarray:
        """The rows' targets: numbers, or positions among the labels."""
        if self.task in ("density", "scores"):
            return np.zeros(len(rows))
        column = rows[self.plan.target]
        return self.labels.codes(column) if self.task == "classification" else numbers(column)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that the score is computed from."""
        return self.supplied.columns if self.supplied else self.features


def prepare(frame: pd.DataFrame, plan: Plan) -> Setup:
    frame = tidy(frame)
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, such as Plan(target='y'); got {plan!r}.")
    if frame.empty:
        raise InputError("The table is empty. It needs rows and columns.")
    plan = _with_own_names(frame, plan)
    task = settle_task(frame, plan)
    _check_options(plan, task)
    labelled, labels, notes = _read_target(frame, plan, task)
    roles = assign_roles(frame, labelled, plan)
    features: tuple[str, ...] = ()
    supplied = None
    if plan.predictions is None:
        features = _settle_features(frame, plan, task, roles, notes)
        if is_frozen(plan.model):
            labels = labels.joined(getattr(plan.model, "classes_", ())) if labels else labels
        if holds_frozen(plan.model):
            notes.append(FROZEN_NOTE)
    else:
        supplied = supplying.settle(frame, plan, task, labels)
        used = roles < Role.UNLABELLED
        supplied = supplying.checked(supplied, frame if used.all() else frame[used])
        labels = labels.joined(supplied.labels) if supplied.labels else labels
        notes.append(supplied.note)
    if task == "classification" and len(labels) < 2:
        raise InputError(
            f"{plan.target!r} holds a single class, {quoted(labels.values)}, so there is nothing "
            "to predict. Choose another target."
        )
    if np.count_nonzero(roles != Role.UNUSED) * len(labels) > MAX_LABEL_CELLS:
        raise InputError(
            f"{len(frame):,} rows of {len(labels):,} classes are past the limit of "
            f"{MAX_LABEL_CELLS:,} rows × classes. Use fewer rows, and simconf apply for the rest."
        )
    if unused := int(np.count_nonzero(roles == Role.UNUSED)):
        notes.append(f"The split leaves {counted(unused, 'row')} unused.")
    _check_groups(frame, plan, task)
    return Setup(frame, plan, task, roles, features, labels, supplied, tuple(notes))


def _with_own_names(frame: pd.DataFrame, plan: Plan) -> Plan:
    named = {field: getattr(plan, field) for field in ("target", "by", "split")}
    found = {
        field: find_columns(frame, [name], f"the plan's {field}")[0]
        for field, name in named.items()
        if isinstance(name, str)
    }
    return replace(plan, **found)  # type: ignore[arg-type]


def settle_task(frame: pd.DataFrame, plan: Plan) -> str:
    if plan.score == "given" or (plan.target is None and plan.predictions and not plan.task):
        return "scores"
    if plan.task or plan.score != "auto":
        return plan.task or _TASK_OF_SCORE[plan.score]
    if plan.target is None:
        return "density"
    target = frame[plan.target]
    if hasattr(plan.model, "fit"):
        return "classification" if _classifies(plan.model) else "regression"
    if plan.bounds:
        return "regression"
    guess = guess_task(target)
    if plan.predictions is None or not holds_numbers(target):
        return guess
    if guess == "regression" and target.nunique() > MAX_CLASSES:
        return guess
    labels = find_labels(target)[0]
    if supplying.names_classes(frame, plan, labels):
        return "classification"
    return guess if len(labels) <= 2 else "regression"


def _classifies(estimator: Any) -> bool:
    """A classifier with no probabilities must be refused, not taken for a regressor."""
    from sklearn.base import is_classifier

    tagged = hasattr(estimator, "__sklearn_tags__")
    return hasattr(estimator, "predict_proba") or (tagged and is_classifier(estimator))


def _check_options(plan: Plan, task: str) -> None:
    has_target = task in ("regression", "classification")
    scores = SCORES[task]
    if plan.predictions is not None:
        scores = tuple(score for score in scores if score != "dcp")
    faults = {
        f"A {task} needs a target. Name the column to predict (target).": (
            has_target and plan.target is None
        ),
        "The density task takes no target and no predictions. Leave them out.": (
            task == "density" and (plan.target is not None or plan.predictions is not None)
        ),
        "The score 'given' needs the column that holds the scores (predictions).": (
            task == "scores" and plan.predictions is None
        ),
        f"The score {plan.score!r} does not suit this {task}. Choose one of {quoted(scores)}.": (
            plan.score not in ("auto", *scores)
        ),
        "No model is chosen for a density or for supplied predictions. Leave model as 'auto'.": (
            plan.model != "auto" and (not has_target or plan.predictions is not None)
        ),
        f"The score {plan.score!r} needs training rows, and a frozen model takes none. Use the "
        "score 'absolute', or supply the model's spread or quantiles as predictions.": (
            is_frozen(plan.model) and plan.score in ("normalized", "cqr", "dcp")
        ),
        f"bounds apply to a regression only, and this task is {task!r}.": (
            plan.bounds is not None and task != "regression"
        ),
    }
    for message, found in faults.items():
        if found:
            raise InputError(message)


def _read_target(frame: pd.DataFrame, plan: Plan, task: str) -> tuple[Bools, Labels, list[str]]:
    labels, notes = Labels(()), list[str]()
    if plan.target is None or task == "scores":
        return np.ones(len(frame), dtype=bool), labels, notes
    target = frame[plan.target]
    if task == "regression" or target.dtype.kind == "f":
        labelled = _check_numbers(target, plan, task)
    if task == "classification":
        if (count := target.nunique()) > MAX_CLASSES:
            raise InputError(
                f"{plan.target!r} has {count:,} different values, past the limit of "
                f"{MAX_CLASSES:,} classes. Choose another target, or set the task to regression."
            )
        labels, notes = find_labels(target)
        labels = labels.joined(())
        labelled = labels.codes(target) != EMPTY
    if not labelled.any():
        raise InputError(f"The target {plan.target!r} is empty in every row. Choose another.")
    if empty := int(np.count_nonzero(~labelled)):
        notes.append(
            f"{plan.target!r} is empty in {counted(empty, 'row')}. They take no part in training, "
            "calibration or testing, and you can export their sets."
        )
    return labelled, labels, notes


def _check_numbers(target: pd.Series, plan: Plan, task: str) -> Bools:
    if is_date(target) or is_duration(target):
        raise InputError(
            f"The target {target.name!r} holds dates or durations. Turn them into a number of days."
        )
    values = numbers(target)
    if (huge := np.abs(values) > LARGEST_TARGET).any():
        raise InputError(
            f"The target {target.name!r} must be finite and below {LARGEST_TARGET:g} in size, but "
            f"{where(target, huge)}. Correct such cells, or leave them empty."
        )
    low, high = plan.bounds or (None, None)
    for bound, word, beyond in ((low, "below", np.less), (high, "above", np.greater)):
        if bound is not None and (outside := beyond(values, bound)).any():
            raise InputError(
                f"The bounds say that {target.name!r} is never {word} {bound:g}, but "
                f"{where(target, outside)}. Widen the bounds, or correct the data."
            )
    labelled = ~np.isnan(values)
    if task == "regression" and labelled.sum() > 1 and np.ptp(values[labelled]) == 0:
        raise InputError(
            f"The target {target.name!r} is constant at {values[labelled][0]:g}, so there is "
            "nothing to predict. Choose another target."
        )
    return labelled


def _settle_features(
    frame: pd.DataFrame, plan: Plan, task: str, roles: Ints, notes: list[str]
) -> tuple[str, ...]:
    if plan.features is not None:
        features = find_columns(frame, plan.features, "features")
        if plan.target in features:
            raise InputError(f"The target {plan.target!r} cannot also be a feature.")
    elif (own := getattr(plan.model, "feature_names_in_", None)) is not None and not trains(plan):
        features = find_columns(frame, map(str, own), "the frozen model")
        if plan.target in features:
            raise InputError(f"The frozen model takes the target {plan.target!r} as a feature.")
    else:
        positions = np.flatnonzero(roles == Role.TRAIN if trains(plan) else roles < Role.UNUSED)
        positions = positions[:20_000]
        training = frame.iloc[positions]
        features = [name for name in frame.columns if name not in (plan.target, plan.split)]
        left_out = {"look like IDs": [f for f in features if looks_like_id(training[f], positions)]}
        if task == "density":
            words = [f for f in features if f == plan.by or not holds_numbers(training[f])]
            left_out["are not measurements"] = words
        if getattr(plan.model, "n_features_in_", None) == len(features) and not trains(plan):
            left_out = {}
        for reason, names in left_out.items():
            names = [name for name in names if name in features]
            if 0 < len(names) < len(features) or (names and task == "density"):
                features = [name for name in features if name not in names]
                notes.append(f"Left out of the features, as they {reason}: {quoted(names)}.")
    if not features:
        need = "numeric column" if task == "density" else "column besides the target"
        raise InputError(f"There are no features to learn from. It takes at least one {need}.")
    return tuple(features)


def _check_groups(frame: pd.DataFrame, plan: Plan, task: str) -> None:
    if plan.by is None:
        return
    if plan.by == plan.target and task == "regression":
        raise InputError(
            "A numeric target has no classes to certify within. Give by a column of groups."
        )
    if (count := frame[plan.by].nunique()) > MAX_GROUPS:
        raise InputError(
            f"{plan.by!r} has {count:,} different values, past the limit of {MAX_GROUPS:,} groups. "
            "Choose a column with fewer (by)."
        )
