"""Settle which columns hold a model's output for which class, or ask."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import find_columns, folded, is_number
from simconf_core.frames.labels import Labels
from simconf_core.plan import Plan
from simconf_core.predictions import class_families as families
from simconf_core.predictions import lone_probability, names, several_labels
from simconf_core.predictions.class_families import Family, as_reading
from simconf_core.predictions.class_models import find_models, possible_readings
from simconf_core.predictions.class_names import mentioned_labels, named_classes, usual_positive
from simconf_core.predictions.evidence import FEWEST_ROWS, Evidence
from simconf_core.predictions.probabilities import sums_to_one
from simconf_core.predictions.reading import (
    P_VALUE,
    ROLES,
    Supplied,
    Unclear,
    several_models_question,
)


def find(frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels) -> Supplied:
    """Read `columns` as the plan asks, or else by names and values. Raise `Unclear` if in doubt."""
    requested, target = plan.predictions, str(plan.target)
    if isinstance(requested, Mapping):
        evidence = Evidence(frame, target, [name for name in columns if is_number(frame[name])])
        found = _read_mapping(evidence, dict(zip(requested, columns, strict=True)), labels)
    elif requested == "auto":
        evidence = Evidence(frame, target, columns)
        found = _read_multilabel(evidence, labels) or _recognised(evidence, labels)
    else:
        predicted = families.predicted_column(Evidence(frame, target, []), labels)
        texts = [name for name in columns if name == predicted and len(columns) == 2]
        evidence = Evidence(
            frame, target, [n for n in columns if is_number(frame[n]) or n not in texts]
        )
        alone = _read_multilabel(evidence, labels) if len(columns) == 1 else None
        found = alone or _read_list(evidence, columns, predicted, labels)
    found = _p_values_if_named(evidence, found)
    if found.kind == "p_values" and plan.score in ("aps", "raps"):
        raise InputError(
            f"The score {plan.score!r} adds up probabilities, and {quoted(found.columns)} are "
            "p-values. Use the score 'lac'."
        )
    return found


def _read_multilabel(evidence: Evidence, labels: Labels) -> Supplied | None:
    """The target's own probability, in a table that has several yes-or-no labels in each row.

    There, the 0 in prob_0 names one of the labels, and not a class.
    """
    positive, target = usual_positive(labels), evidence.target
    if positive is None:
        return None
    found = several_labels.own_columns(evidence.rows, target)
    own = [name for name in found if name in evidence.values and evidence.is_proportion(name, 100)]
    # A column of only 0 and 1 is the predicted label, and not its probability.
    own = [name for name in own if not np.isin(evidence.non_missing(name), (0, 1)).all()]
    if not own:
        return None
    if not all(several_labels.names_only_the_target(name, target) for name in own):
        return _recognised(Evidence(evidence.frame, target, own), labels)
    readings = [lone_probability.binary_reading(name, positive, labels, target) for name in own]
    if len(readings) > 1:
        raise several_models_question(readings, f"the probability of {target!r}")
    return readings[0]


def _p_values_if_named(evidence: Evidence, found: Supplied) -> Supplied:
    """Read the columns as p-values if their names say so and they do not sum to 1."""
    named = all(name in evidence.values and names.says_p_value(name) for name in found.columns)
    if found.kind == "classes" and named and not sums_to_one(evidence.table(found.columns)):
        return replace(found, kind="p_values")
    return found


def _read_mapping(evidence: Evidence, requested: dict[Hashable, str], labels: Labels) -> Supplied:
    """The reading that a dict in `Plan.predictions` asks for."""
    if not any(labels.code(key) < len(labels) for key in requested):
        if set(requested) == set(ROLES["winner"]):
            return lone_probability.top_class_reading(
                evidence, requested["predicted"], requested["confidence"], labels
            )
        if all(str(key).startswith(P_VALUE) for key in requested):
            family: Family = {
                str(key).removeprefix(P_VALUE): name for key, name in requested.items()
            }
            if len(family) == 1:
                raise Unclear("One class's p-value says nothing of another's. Give one a class.")
            return replace(_read_family(evidence, family, labels), kind="p_values")
    found = _read_family(evidence, requested, labels)
    column = found.columns[0]
    if found.kind == "binary" and column in evidence.values and len(evidence.rows) >= FEWEST_ROWS:
        other = lone_probability.as_top_class(evidence, column, labels)
        if other and evidence.rows[other.columns[0]].nunique() > 1:
            return found.with_remarks(
                f"But {column!r} looks like the probability of the class in {other.columns[0]!r}. "
                "If it is, these sets are needlessly large."
            )
    return found


def _read_family(evidence: Evidence, family: Family, labels: Labels) -> Supplied:
    """The reading of columns whose classes are known. A single column makes it binary."""
    if fault := families.mismatch_message(family, labels):
        raise Unclear(fault)
    if len(family) > 1:
        return as_reading(family)
    ((label, column),) = family.items()
    return lone_probability.binary_reading(column, label, labels, evidence.target)


def _read_list(
    evidence: Evidence, columns: list[str], predicted: str | None, labels: Labels
) -> Supplied:
    """The reading of columns that the plan names without saying which class each is for."""
    frame, given = evidence.frame, set(map(folded, columns))
    pycaret = lone_probability.PYCARET
    if pycaret[1] in given and given <= set(pycaret) <= set(map(folded, frame)):
        label, score = find_columns(frame, pycaret, "predictions")
        top_class = lone_probability.top_class_reading(evidence, label, score, labels)
        return lone_probability.accept_top_class(top_class)
    if predicted in columns and len(columns) == 2:
        other = next(name for name in columns if name != predicted)
        if predicted not in evidence.values or not sums_to_one(evidence.table(columns)):
            return lone_probability.read(evidence, other, labels)
    complete = [
        f for f in named_classes(columns, evidence.target, labels) if len(f) == len(columns)
    ]
    if named := families.naming_classes(complete, labels):
        return _read_family(evidence, families.adjusted_family(evidence, named[0], labels), labels)
    if len(columns) == len(labels):
        weka = families.weka_distribution(evidence.rows, labels) or {}
        if set(weka.values()) == set(columns):
            return _read_family(evidence, weka, labels)
        return _read_family(evidence, _match_in_order(columns, labels), labels)
    if len(columns) == 1:
        positive = lone_probability.as_positive_class(evidence, columns[0], labels)
        return positive or lone_probability.read(evidence, columns[0], labels)
    return _recognised(evidence, labels, needed=len(columns))


def _match_in_order(columns: list[str], labels: Labels) -> Family:
    """A list follows the sorted classes, as predict_proba does, unless its names say otherwise."""
    mentions = [mentioned_labels(name, labels) for name in columns]
    named = {
        found[0]: name for found, name in zip(mentions, columns, strict=True) if len(found) == 1
    }
    if len(named) == len(labels):
        return named
    family = dict(zip(labels.values, columns, strict=True))
    # A number in a name may only count the columns, as in column_1.
    contradicts = any(family[k] != name for k, name in named.items() if not str(k).isdigit())
    if contradicts or list(labels.values) != sorted(labels.values):
        raise Unclear(
            f"It is not clear in what order {quoted(columns)} hold the classes "
            f"{quoted(labels.values)}."
        )
    return family


def _recognised(evidence: Evidence, labels: Labels, needed: int = 0) -> Supplied:
    """The reading of the table's one model, found by names and values.

    `needed` is the number of columns that the plan names. None of those may be dropped.
    """
    if weka := families.weka_distribution(evidence.rows, labels):
        return as_reading(weka)
    models = find_models(evidence, labels)
    if len(models) > 1:
        readings = [reading for model in models for reading in possible_readings(model)[:1]]
        if len(readings) > 1:
            readings = [_p_values_if_named(evidence, reading) for reading in readings]
            raise several_models_question(readings, "the probabilities of the classes")
    if models and len(models[0].columns) >= needed:
        found = next((model for model in models if possible_readings(model)), models[0]).read()
        if found.kind == "binary" and set(evidence.non_missing(found.columns[0])) <= {0, 1}:
            return found.with_remarks(
                "It holds only 0 and 1. Probabilities would give smaller sets."
            )
        return found
    question = (
        f"It is not clear which of {quoted(evidence.values) or 'the columns'} hold the "
        f"probabilities of the classes {quoted(labels.values)}."
    )
    if predicted := families.predicted_column(evidence, labels):
        question += f" {predicted!r} holds the predicted class, but sets need probabilities."
    raise Unclear(question)


def has_class_outputs(evidence: Evidence, labels: Labels) -> bool:
    """Whether a numeric target's predictions can only be those of classes."""
    try:
        models = find_models(evidence, labels)
    except Unclear:
        return False
    for model in models:
        columns = model.columns
        if len(columns) == 1 and lone_probability.as_top_class(evidence, columns[0], labels):
            return not evidence.is_integer(columns[0])
        logits = len(columns) == len(labels) and all("logit" in folded(name) for name in columns)
        one_per_class = len(columns) >= max(len(labels), 2)
        if one_per_class and (logits or all(map(evidence.is_proportion, columns))):
            return True
    return False
