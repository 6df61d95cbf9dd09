"""A module for each kind of answer, and the choice among them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from simconf_core.errors import InputError
from simconf_core.frames.columns import holds_numbers
from simconf_core.frames.guesses import looks_like_classes
from simconf_core.frames.labels import find_labels
from simconf_core.predictions.supplied import names_classes
from simconf_core.tasks.answer import AnswerLabels, AnswerNumbers
from simconf_core.tasks.base import Task
from simconf_core.tasks.classification import MAX_CLASSES, Classification
from simconf_core.tasks.density import Density
from simconf_core.tasks.flag import Flag
from simconf_core.tasks.ready_scores import ReadyScores
from simconf_core.tasks.regression import Regression

if TYPE_CHECKING:
    from simconf_core.plan import Plan

__all__ = ["DECISIONS", "TASKS", "TASK_OF_SCORE", "Task", "settle_task", "task_for"]

TASKS = {task.name: task for task in (Classification(), Regression(), Density(), ReadyScores())}
DECISIONS = {(task.goal, task.name): task for task in (AnswerLabels(), AnswerNumbers(), Flag())}
TASK_OF_SCORE = {score: task for task in TASKS.values() for score in task.scores}


def task_for(name: str, goal: str) -> Task:
    if goal != "coverage" and (goal, name) not in DECISIONS:
        needs = " or ".join(task for own, task in DECISIONS if own == goal)
        raise InputError(
            f"The goal {goal!r} needs a target and a {needs}, and this task is {name!r}."
        )
    return DECISIONS.get((goal, name)) or TASKS[name]


def settle_task(frame: pd.DataFrame, plan: Plan) -> Task:
    return task_for(_kind(frame, plan).name, plan.goal)


def _kind(frame: pd.DataFrame, plan: Plan) -> Task:
    if plan.score == "given" or (plan.target is None and plan.predictions and not plan.task):
        return TASKS["scores"]
    if plan.task or plan.score != "auto":
        return TASKS[plan.task] if plan.task else TASK_OF_SCORE[plan.score]
    if plan.target is None:
        return TASKS["density"]
    if plan.tolerance is not None and holds_numbers(frame[plan.target]):
        return TASKS["regression"]
    return TASKS["classification" if _has_classes(frame, plan) else "regression"]


def _has_classes(frame: pd.DataFrame, plan: Plan) -> bool:
    if hasattr(plan.model, "fit"):
        return _classifies(plan.model)
    if plan.bounds:
        return False
    target = frame[plan.target]
    guess = looks_like_classes(target)
    if plan.predictions is None or not holds_numbers(target):
        return guess
    if not guess and target.nunique() > MAX_CLASSES:
        return False
    labels = find_labels(target)[0]
    return names_classes(frame, plan, labels) or (guess and len(labels) <= 2)


def _classifies(estimator: Any) -> bool:
    """A classifier with no probabilities must be refused, not taken for a regressor."""
    from sklearn.base import is_classifier

    tagged = hasattr(estimator, "__sklearn_tags__")
    return hasattr(estimator, "predict_proba") or (tagged and is_classifier(estimator))
