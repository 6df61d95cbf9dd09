"""Work out what a plan means for one table. This is quick, and fits no model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames import user_types
from simconf_core.frames.columns import (
    find_columns,
    tidy,
)
from simconf_core.frames.labels import Labels
from simconf_core.frames.times import with_time
from simconf_core.frames.units import unit_noun
from simconf_core.guarantees import guarantee_for
from simconf_core.guarantees.groups import Groups
from simconf_core.plan import (
    COLUMN_FIELDS,
    PREDICTION,
    Plan,
    has_several_labels,
    holds_frozen,
    is_frozen,
    target_columns,
    target_title,
    trains,
)
from simconf_core.planning.features import settle_features
from simconf_core.planning.refusals import check_plan, check_several_labels
from simconf_core.planning.setup import Setup, model_rows, without_prediction
from simconf_core.planning.split import Role, assign_roles, held_out
from simconf_core.planning.weights import ignored_weight, likely_weight, thin_calibration
from simconf_core.planning.width import check_width, settle_width
from simconf_core.predictions import supplied as supplying
from simconf_core.predictions.outputs import output_notes
from simconf_core.predictions.reading import SeveralModels, Supplied
from simconf_core.predictions.stacks import WhichModel, check_model_has_rows, rows_of_model
from simconf_core.tasks import Task, settle_task

MAX_LABEL_CELLS = 250_000_000
FIRST_MODEL = "This is the first, and you can choose another after looking, at no cost."
STRADDLING = " It cannot use forecasts made in the calibration period for a date after its end."
FROZEN_NOTE = (
    "Used your frozen model as it is. The guarantee needs it to be a model that was neither "
    "trained nor tuned on these rows."
)


def prepare(frame: pd.DataFrame, plan: Plan, split_as: Plan | None = None) -> Setup:
    """`split_as` is the plan whose split it shares, if it is one of that plan's choices."""
    frame = tidy(frame)
    if not isinstance(plan, Plan):
        raise InputError(f"plan must be a Plan, such as Plan(target='y'); got {plan!r}.")
    if frame.empty:
        raise InputError("The table is empty. It needs rows and columns.")
    frame = with_time(frame, plan.time)
    plan = _with_own_names(frame, plan)
    check_model_has_rows(frame, plan.predicted_by)
    own = rows_of_model(frame, plan.predicted_by)
    task = settle_task(model_rows(frame, plan), plan)
    check_several_labels(plan)
    promise = guarantee_for(plan)
    check_plan(frame, plan, task, promise)
    check_width(plan, has_numbers=task.takes_bounds)
    labelled, labels, notes = task.read_target(frame, plan)
    labelled = labelled & own
    target = target_title(plan)
    if not labelled.any():
        raise InputError(f"The target {target!r} is empty in every row. Choose another.")
    if empty := int(np.count_nonzero(own & ~labelled)):
        notes.append(
            f"{target!r} is empty in {counted(empty, 'row')}. They take no part in training, "
            "calibration or testing, and you can export their sets."
        )
    features: tuple[str, ...] = ()
    width = None
    supplied, usable = None, np.ones(len(frame), dtype=bool)
    if plan.predictions is not None:
        try:
            supplied = _find_predictions(frame, plan, task, labels)
        except WhichModel as question:
            if not plan.free_choices:
                raise
            first = {question.stack.column: question.stack.models[0]}
            return prepare(frame, replace(plan, predicted_by=first))
        plan = replace(plan, side=supplied.side or plan.side)
        wanted = labelled & held_out(frame, plan)
        usable = supplying.usable_rows(supplied, frame, wanted) | ~wanted
    roles = assign_roles(frame, labelled, usable, split_as or plan, notes)
    roles[~own] = Role.UNUSED
    if plan.by == PREDICTION and not labels and not np.isin(roles, [Role.TRAIN, Role.TEST]).any():
        raise InputError(
            "Bins of the prediction come from rows that do not calibrate. Keep some test rows."
        )
    if supplied is None:
        features = settle_features(frame, plan, task, roles, notes)
        if is_frozen(plan.model):
            labels = labels.joined(getattr(plan.model, "classes_", ())) if labels else labels
        notes += [FROZEN_NOTE] if holds_frozen(plan.model) else []
        notes += output_notes(frame, plan, features) if trains(plan) else []
    else:
        used = roles < Role.UNLABELLED
        rows = frame if used.all() else frame[used]
        supplied = supplying.as_logits(supplied, rows) if plan.logits else supplied
        supplied = supplying.checked(supplied, rows)
        labels = labels.joined(supplied.labels) if labels and supplied.labels else labels
        notes.append(supplied.note)
        if plan.width != "constant":
            width, roles = settle_width(frame, plan, supplied, roles, notes)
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
    if unpredicted := int(np.count_nonzero(~usable)):
        notes.append(
            f"The prediction is empty in {counted(unpredicted, 'row')}. They are left out of the "
            f"calibration and the estimates. {without_prediction(plan)}"
        )
    for column, model in (plan.predicted_by or {}).items():
        notes.append(
            f"Took the {counted(int(own.sum()), 'row')} whose {column!r} is {model!r}. The "
            "guarantee is for that model alone."
        )
    unused = int(np.count_nonzero(own & (roles == Role.UNUSED))) - unpredicted
    weighting = None
    if plan.weight:
        weighting, roles = thin_calibration(frame, plan, roles, notes)
    elif name := likely_weight(frame, plan):
        notes.append(f"{ignored_weight(name)} To certify for that, name it as the weight.")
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
        why = STRADDLING if plan.origin or plan.horizon else ""
        notes.append(f"The split leaves {counted(unused, 'row')} unused.{why}")
    plan, more = promise.settle(plan, labels, supplied.kind if supplied else None)
    return Setup(
        frame,
        plan,
        task,
        roles,
        features,
        labels,
        Groups.of_plan(frame, plan, labels),
        supplied,
        (*notes, *more),
        rows_without_prediction=unpredicted,
        width=width,
        weighting=weighting,
    )


def _find_predictions(frame: pd.DataFrame, plan: Plan, task: Task, labels: Labels) -> Supplied:
    """With free choices, every model is on the list, so nobody need be asked which is meant."""
    try:
        return task.find_predictions(model_rows(frame, plan), plan, labels, guarantee_for(plan).USE)
    except SeveralModels as question:
        if not plan.free_choices:
            raise
        return question.readings[0].with_remarks(f"{question.question} {FIRST_MODEL}")


def _with_own_names(frame: pd.DataFrame, plan: Plan) -> Plan:
    named = {field: getattr(plan, field) for field in (*COLUMN_FIELDS, "split")}
    found: dict[str, Any] = {
        field: find_columns(frame, [name], f"the plan's {field}")[0]
        for field, name in named.items()
        if isinstance(name, str) and (field, name) != ("by", PREDICTION)
    }
    if has_several_labels(plan):
        found["target"] = find_columns(frame, target_columns(plan), "the plan's target")
    predicted_by = plan.predicted_by and {
        find_columns(frame, [column], "predicted_by")[0]: model
        for column, model in plan.predicted_by.items()
    }
    return replace(plan, **found, predicted_by=predicted_by)
