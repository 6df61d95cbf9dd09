"""A module for each kind of target, and the choice among them."""

import pandas as pd

from simconf_core.frames.columns import holds_numbers
from simconf_core.frames.guesses import looks_like_classes
from simconf_core.frames.labels import find_labels
from simconf_core.plan import Plan, has_several_labels
from simconf_core.predictions.supplied import names_classes
from simconf_core.tasks.base import Task
from simconf_core.tasks.classification import MAX_CLASSES, Classification
from simconf_core.tasks.density import Density
from simconf_core.tasks.ready_scores import ReadyScores
from simconf_core.tasks.regression import Regression
from simconf_core.tasks.several_labels import SeveralLabels

__all__ = ["TASKS", "TASK_OF_SCORE", "SeveralLabels", "Task", "settle_task"]

_NAMED_BY_SCORE = (Classification(), Regression(), Density(), ReadyScores())
TASKS = {task.name: task for task in (*_NAMED_BY_SCORE, SeveralLabels())}
TASK_OF_SCORE = {score: task for task in _NAMED_BY_SCORE for score in task.scores}


def settle_task(frame: pd.DataFrame, plan: Plan) -> Task:
    if has_several_labels(plan):
        return TASKS[SeveralLabels.name]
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
    if plan.logits:  # Each class then has a column.
        return guess or target.nunique() < frame.shape[1]
    if not guess and target.nunique() > MAX_CLASSES:
        return False
    return names_classes(frame, plan) or (guess and len(find_labels(target)[0]) <= 2)


def _classifies(estimator: object) -> bool:
    """A classifier with no probabilities must be refused, not taken for a regressor."""
    from sklearn.base import is_classifier

    tagged = hasattr(estimator, "__sklearn_tags__")
    return hasattr(estimator, "predict_proba") or (tagged and is_classifier(estimator))
