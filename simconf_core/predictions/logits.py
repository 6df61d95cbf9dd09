"""Logits, which are read only when the plan says that the predictions are such."""

import re

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from simconf_core.arrays import Floats
from simconf_core.errors import quoted
from simconf_core.frames.labels import Labels
from simconf_core.plan import Plan
from simconf_core.predictions import names
from simconf_core.predictions.class_names import (
    count_known_classes,
    named_classes,
    similarly_named_classes,
)
from simconf_core.predictions.probabilities import matrix
from simconf_core.predictions.reading import Unclear

_LOGIT = ("logit", "logits")


def from_logits(values: Floats, one_true_label: bool) -> Floats:
    """Classes that exclude each other share a softmax. Any other logit stands alone."""
    finite = np.isfinite(values).all(axis=1, keepdims=True)
    values = np.where(finite, values, 0)
    shared = one_true_label and values.shape[1] > 1
    return np.where(finite, softmax(values, axis=1) if shared else expit(values), np.nan)


def as_probabilities(
    frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels
) -> tuple[pd.DataFrame, list[str]]:
    """The table with each model's logits turned into probabilities, and those columns."""
    models = _models(frame, plan, columns, labels) if plan.predictions == "auto" else [columns]
    frame = frame.copy(deep=False)
    for own in models:
        frame[own] = from_logits(matrix(frame[own]), one_true_label=True)
    return frame, [name for own in models for name in own]


def _models(frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels) -> list[list[str]]:
    """Any number could be a logit, so only names can tell which columns belong together."""
    columns = [name for name in columns if names.says(name, _LOGIT)] or columns
    families = [
        *named_classes(columns, str(plan.target), labels),
        *similarly_named_classes(columns, labels),
    ]
    found: list[list[str]] = []
    for family in families:
        is_new = set(family.values()).isdisjoint(name for own in found for name in own)
        if is_new and count_known_classes(family, labels) == len(labels):
            found.append(list(family.values()))
    fractional = [name for name in columns if (frame[name].dropna() % 1).any()]
    numbered = len({re.sub(r"\d+", "", name) for name in fractional}) == 1
    if found or len(fractional) == 1 or (numbered and len(fractional) == len(labels)):
        return found or [fractional]
    raise Unclear(
        f"It is not clear which of {quoted(columns) or 'the columns'} hold the logits of the "
        f"classes {quoted(labels.values)}."
    )
