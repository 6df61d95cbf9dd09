"""Plans that cannot be carried out on a table, each with the reason."""

import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.times import is_dated
from simconf_core.guarantees import Guarantee
from simconf_core.plan import (
    ONE_TARGET,
    PREDICTION,
    Plan,
    has_several_labels,
    is_forecast,
    is_frozen,
    target_columns,
    timing_columns,
)
from simconf_core.tasks import TASKS, Task

MAX_GROUPS = 1000


def check_several_labels(plan: Plan) -> None:
    if not has_several_labels(plan):
        return
    if plan.time:
        raise InputError(
            "Several labels cannot be combined with time, whose thresholds follow one truth for "
            "each row. Leave time out, or analyse each label on its own."
        )
    if plan.task and not TASKS[plan.task].has_classes:
        raise InputError(
            f"A list of columns is a target of several labels. Otherwise, {ONE_TARGET}"
        )
    if is_frozen(plan.model):
        raise InputError(
            "A frozen model is not taken for several labels. Put its probabilities in the table, "
            "and name those columns as predictions."
        )


def check_plan(frame: pd.DataFrame, plan: Plan, task: Task, promise: type[Guarantee]) -> None:
    if not promise.suits(task):
        needs = " or ".join(name for name, own in TASKS.items() if promise.suits(own))
        needs = promise.NEEDS or f"a target and a {needs}"
        raise InputError(f"The goal {plan.goal!r} needs {needs}, and this task is {task.name!r}.")
    if task.has_target and plan.target is None:
        raise InputError(f"A {task.name} needs a target. Name the column to predict (target).")
    _check_rows(frame, plan)
    unused = {"tolerance", "positive"}.difference(promise.options(task))
    if plan.free_choices and task.takes_bounds:
        unused.discard("tolerance")  # It puts answers on the list.
    if any(getattr(plan, name) is not None for name in unused):
        raise InputError(
            "tolerance belongs to goal='answer' for a number, and positive to goal='flag'."
        )
    if plan.prevalence is not None and "prevalence" not in promise.options(task):
        raise InputError(
            "prevalence belongs to goal='flag'. For sets that hold at any mix of the classes, "
            "certify each class (by the target)."
        )
    if plan.logits and (plan.predictions is None or not task.lists_labels):
        raise InputError(
            "logits says that your own predictions of classes or labels are logits. Name their "
            "columns (predictions), or leave it out."
        )
    # With free choices the sets are on the list, whatever the goal.
    if plan.side != "both" and not (
        task.takes_bounds and (promise.GIVES_SETS or plan.free_choices)
    ):
        raise InputError(
            "side gives one limit for a number, in place of an interval. Leave it out."
        )
    promise.check_plan(plan, task)
    _check_model(plan, task, promise.allowed_scores(task))
    if plan.bounds is not None and not task.takes_bounds:
        raise InputError(f"bounds apply to a regression only, and this task is {task.name!r}.")
    if plan.by == PREDICTION and not task.has_target:
        raise InputError("Without a target there is no prediction to group by. Name a column (by).")
    if plan.by not in (None, PREDICTION) and (groups := frame[plan.by].nunique()) > MAX_GROUPS:
        raise InputError(
            f"{plan.by!r} has {groups:,} different values, past the limit of {MAX_GROUPS:,} "
            "groups. Choose a column with fewer (by)."
        )


def _check_rows(frame: pd.DataFrame, plan: Plan) -> None:
    if plan.unit and plan.time:
        raise InputError(
            "unit and time cannot be combined. With time, the thresholds follow all rows, of any "
            "number of series, so name the unit as series. For new units of one period, leave time "
            "out."
        )
    if (column := plan.unit or plan.time) and column in (*target_columns(plan), plan.by):
        raise InputError(f"{column!r} cannot be the unit or the time, and also the target or by.")
    if plan.weight and plan.time:
        raise InputError(
            "weight and time cannot be combined. With time, the thresholds follow all rows as they "
            "come, and each counts equally. Leave one out."
        )
    if plan.weight and plan.weight in (*target_columns(plan), plan.unit, plan.split):
        raise InputError(
            f"{plan.weight!r} cannot be the weight, and also the target, the unit or the split."
        )
    if plan.predicted_by and plan.predictions is None:
        raise InputError(
            "predicted_by picks one model's rows among your own predictions. Name their columns "
            "(predictions), or leave it out."
        )
    if both := set(target_columns(plan)) & set(plan.predicted_by or ()):
        raise InputError(
            f"{quoted(both)} cannot be the target, and also name the model (predicted_by)."
        )
    _check_forecasts(plan)
    if plan.update_every is not None and plan.time is None:
        raise InputError("update_every needs time, the column that orders the rows.")
    if isinstance(plan.update_every, str) and not is_dated(frame[plan.time]):
        raise InputError(
            f"{plan.time!r} holds numbers and not dates, so update_every counts its values. Give a "
            "whole number."
        )


def _check_forecasts(plan: Plan) -> None:
    if not is_forecast(plan):
        return
    if plan.time is None:
        raise InputError(
            "origin, horizon and series need time, the column that says what time is forecast."
        )
    if plan.origin and plan.horizon:
        raise InputError("origin and horizon say the same. Name one: origin, if the table has it.")
    named = [plan.target, *timing_columns(plan)]
    if twice := [name for name in named[1:] if named.count(name) > 1]:
        raise InputError(
            f"{twice[0]!r} can be only one of the target, the time, the origin, the horizon and "
            "the series."
        )
    if plan.origin and plan.origin == plan.by:
        raise InputError(f"{plan.by!r} cannot be the origin and also by: each origin is a new one.")


def _check_model(plan: Plan, task: Task, allowed: tuple[str, ...]) -> None:
    scores = [score for score in allowed if score != "dcp" or plan.predictions is None]
    if plan.score not in ("auto", *scores):
        raise InputError(
            f"The score {plan.score!r} does not suit this {task.name}. Choose one of "
            f"{quoted(scores)}."
        )
    if plan.model != "auto" and (not task.has_target or plan.predictions is not None):
        raise InputError(
            "No model is chosen for a density or for supplied predictions. Leave model as 'auto'."
        )
    if is_frozen(plan.model) and plan.score in ("normalized", "cqr", "dcp"):
        raise InputError(
            f"The score {plan.score!r} needs training rows, and a frozen model takes none. Use the "
            "score 'absolute', or supply the model's spread or quantiles as predictions."
        )
    if not task.takes_bounds and plan.model == "quantile_forest":
        raise InputError(
            "The model 'quantile_forest' predicts a number, and this target has classes. Choose "
            "'forest', or set the task to regression."
        )
