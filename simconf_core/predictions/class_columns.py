"""Settle which columns hold a model's output for which class, or ask."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import find_columns, folded, is_number
from simconf_core.frames.labels import Labels
from simconf_core.predictions import class_families as families
from simconf_core.predictions import lone_probability as lone
from simconf_core.predictions import names, several_labels
from simconf_core.predictions.class_families import Family, as_reading
from simconf_core.predictions.class_models import find_models, options
from simconf_core.predictions.class_names import mentioned, named_classes, usual_positive
from simconf_core.predictions.evidence import FEWEST_ROWS, Evidence
from simconf_core.predictions.probabilities import sums_to_one
from simconf_core.predictions.reading import P_VALUE, ROLES, Supplied, Unclear, several_models

if TYPE_CHECKING:
    from simconf_core.plan import Plan


def find(frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels) -> Supplied:
    asked, target = plan.predictions, str(plan.target)
    if isinstance(asked, Mapping):
        evidence = Evidence(frame, target, [name for name in columns if is_number(frame[name])])
        found = _mapped(evidence, dict(zip(asked, columns, strict=True)), labels)
    elif asked == "auto":
        evidence = Evidence(frame, target, columns)
        found = _among_labels(evidence, labels) or _recognised(evidence, labels)
    else:
        predicted = families.predicted_column(Evidence(frame, target, []), labels)
        texts = [name for name in columns if name == predicted and len(columns) == 2]
        evidence = Evidence(
            frame, target, [n for n in columns if is_number(frame[n]) or n not in texts]
        )
        alone = _among_labels(evidence, labels) if len(columns) == 1 else None
        found = alone or _listed(evidence, columns, predicted, labels)
    found = _p_values_if_named(evidence, found)
    if found.kind == "p_values" and plan.score in ("aps", "raps"):
        raise InputError(
            f"The score {plan.score!r} adds up probabilities, and {quoted(found.columns)} are "
            "p-values. Use the score 'lac'."
        )
    return found


def _among_labels(evidence: Evidence, labels: Labels) -> Supplied | None:
    """Where a row has several labels, the 0 in prob_0 is one of those, and not a class."""
    positive, target = usual_positive(labels), evidence.target
    found = [] if positive is None else several_labels.own_columns(evidence.rows, target)
    own = [name for name in found if name in evidence.values and evidence.is_share(name, 100)]
    # A predicted label gives way to its probability.
    own = [name for name in own if not np.isin(evidence.filled(name), (0, 1)).all()]
    if not own:
        return None
    if not all(several_labels.is_of_the_label(name, target) for name in own):
        return _recognised(Evidence(evidence.frame, target, own), labels)
    readings = [lone.binary(name, positive, labels, target) for name in own]
    if len(readings) > 1:
        raise several_models(readings, f"the probability of {target!r}")
    return readings[0]


def _p_values_if_named(evidence: Evidence, found: Supplied) -> Supplied:
    named = all(name in evidence.values and names.says_p_value(name) for name in found.columns)
    if found.kind == "classes" and named and not sums_to_one(evidence.table(found.columns)):
        return replace(found, kind="p_values")
    return found


def _mapped(evidence: Evidence, asked: dict[Any, str], labels: Labels) -> Supplied:
    if not any(labels.code(key) < len(labels) for key in asked):
        if set(asked) == set(ROLES["winner"]):
            return lone.winner(evidence, asked["predicted"], asked["confidence"], labels)
        if all(str(key).startswith(P_VALUE) for key in asked):
            family = {key.removeprefix(P_VALUE): name for key, name in asked.items()}
            if len(family) == 1:
                raise Unclear("One class's p-value says nothing of another's. Give one a class.")
            return replace(_of_family(evidence, family, labels), kind="p_values")
    found = _of_family(evidence, asked, labels)
    column = found.columns[0]
    if found.kind == "binary" and column in evidence.values and len(evidence.rows) >= FEWEST_ROWS:
        other = lone.as_winner(evidence, column, labels)
        if other and evidence.rows[other.columns[0]].nunique() > 1:
            return found.remarking(
                f"But {column!r} looks like the probability of the class in {other.columns[0]!r}. "
                "If it is, these sets are needlessly large."
            )
    return found


def _of_family(evidence: Evidence, family: Family, labels: Labels) -> Supplied:
    if fault := families.misfit(family, labels):
        raise Unclear(fault)
    if len(family) > 1:
        return as_reading(family)
    ((label, column),) = family.items()
    return lone.binary(column, label, labels, evidence.target)


def _listed(
    evidence: Evidence, columns: list[str], predicted: str | None, labels: Labels
) -> Supplied:
    frame, given = evidence.frame, set(map(folded, columns))
    if lone.PYCARET[1] in given and given <= set(lone.PYCARET) <= set(map(folded, frame)):
        label, score = find_columns(frame, lone.PYCARET, "predictions")
        return lone.settled(lone.winner(evidence, label, score, labels))
    if predicted in columns and len(columns) == 2:
        other = next(name for name in columns if name != predicted)
        if predicted not in evidence.values or not sums_to_one(evidence.table(columns)):
            return lone.read(evidence, other, labels)
    whole = [f for f in named_classes(columns, evidence.target, labels) if len(f) == len(columns)]
    if spelt := families.spelt(whole, labels):
        return _of_family(evidence, families.trimmed(evidence, spelt[0], labels), labels)
    if len(columns) == len(labels):
        weka = families.weka_distribution(evidence.rows, labels) or {}
        same = set(weka.values()) == set(columns)
        return _of_family(evidence, weka if same else _in_order(columns, labels), labels)
    if len(columns) == 1:
        return lone.by_name(evidence, columns[0], labels) or lone.read(evidence, columns[0], labels)
    return _recognised(evidence, labels, needed=len(columns))


def _in_order(columns: list[str], labels: Labels) -> Family:
    """A list follows the sorted classes, as predict_proba does, unless its names say otherwise."""
    said = [mentioned(name, labels) for name in columns]
    spelt = {found[0]: name for found, name in zip(said, columns, strict=True) if len(found) == 1}
    if len(spelt) == len(labels):
        return spelt
    family = dict(zip(labels.values, columns, strict=True))
    # A number in a name may only count the columns, as in column_1.
    contradicts = any(family[k] != name for k, name in spelt.items() if not str(k).isdigit())
    if contradicts or list(labels.values) != sorted(labels.values):
        raise Unclear(
            f"It is not clear in what order {quoted(columns)} hold the classes "
            f"{quoted(labels.values)}."
        )
    return family


def _recognised(evidence: Evidence, labels: Labels, needed: int = 0) -> Supplied:
    """`needed` is the number of columns that were asked for, none of which may be dropped."""
    if weka := families.weka_distribution(evidence.rows, labels):
        return as_reading(weka)
    models = find_models(evidence, labels)
    if len(models) > 1 and (readings := [r for model in models for r in options(model)[:1]])[1:]:
        readings = [_p_values_if_named(evidence, reading) for reading in readings]
        raise several_models(readings, "the probabilities of the classes")
    if models and len(models[0].columns) >= needed:
        found = next((model for model in models if options(model)), models[0]).read()
        if found.kind == "binary" and set(evidence.filled(found.columns[0])) <= {0, 1}:
            return found.remarking("It holds only 0 and 1. Probabilities would give smaller sets.")
        return found
    predicted = families.predicted_column(evidence, labels)
    only = f" {predicted!r} holds the predicted class, but sets need probabilities."
    raise Unclear(
        f"It is not clear which of {quoted(evidence.values) or 'the columns'} hold the "
        f"probabilities of the classes {quoted(labels.values)}.{only if predicted else ''}"
    )


def has_class_outputs(evidence: Evidence, labels: Labels) -> bool:
    """Whether a numeric target's predictions can only be those of classes."""
    try:
        models = find_models(evidence, labels)
    except Unclear:
        return False
    for model in models:
        columns = model.columns
        if len(columns) == 1 and lone.as_winner(evidence, columns[0], labels):
            return not evidence.is_whole(columns[0])
        logits = len(columns) == len(labels) and all("logit" in folded(name) for name in columns)
        if len(columns) >= max(len(labels), 2) and (logits or all(map(evidence.is_share, columns))):
            return True
    return False
