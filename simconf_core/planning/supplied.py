"""Settle which columns hold the predictions of the analyst's own model, and what they mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.planning import class_columns
from simconf_core.planning.class_columns import ASK
from simconf_core.planning.columns import find_columns, folded, is_number, numbers, where
from simconf_core.planning.labels import Labels
from simconf_core.planning.plan import Plan
from simconf_core.planning.probabilities import (
    could_be_probability,
    find_scale,
    matrix,
    sums_to_one,
)

_PYCARET = ("prediction_label", "prediction_score")
_NAMES = {
    "lower": r"(.*[_.])?(lower|low|lo|lwr|lb)([_.].*)?|(.*[_.])?[qp]_?(0?\.[0-4]\d*|0\d+|5|10|25)",
    "upper": r"(.*[_.])?(upper|high|hi|upr|ub)([_.].*)?|(.*[_.])?[qp]_?(0?\.[6-9]\d*|[79]\d+)",
    "spread": r"(.*[_.])?(spread|sigma|std|sd|stddev|se|scale|uncertainty)",
    "prediction": r"(.*[_ ])?(\.?preds?|predict(ions?|ed)?|y_?hat|y_?pred|forecast|fitted|point|"
    r"prob|proba|probability|score|p|mu)(_label|_mean|_value)?|(pred|predicted|prediction)[_ (].*",
}
_INTERVAL_KINDS = {
    ("prediction",): "point",
    ("prediction", "spread"): "spread",
    ("lower", "upper"): "quantiles",
}
KIND_SCORES = {"point": "absolute", "spread": "normalized", "quantiles": "cqr", "score": "given"}


@dataclass(frozen=True)
class Supplied:
    """`kind` is one of:

    - classes: `columns[i]` is the probability of `labels[i]`;
    - binary: the one column is the probability of `labels[0]`, and the rest is `labels[1]`'s;
    - winner: the predicted one of the two `labels`, and its probability;
    - point, spread, quantiles: a prediction; one and its spread; a lower and an upper quantile;
    - score: a ready score.
    """

    kind: str
    columns: tuple[str, ...]
    labels: tuple[Any, ...] = ()
    scale: float = 1.0

    @property
    def numeric_columns(self) -> tuple[str, ...]:
        return self.columns[1:] if self.kind == "winner" else self.columns

    def meanings(self) -> list[tuple[str, str]]:
        """Each column, and what it is read as."""
        unit = "percentage" if self.scale == 100 else "probability"
        words = {
            "winner": ["the predicted class", f"the {unit} of the predicted class"],
            "point": ["the prediction"],
            "spread": ["the prediction", "its spread"],
            "quantiles": ["the lower quantile", "the upper quantile"],
            "score": ["the score, where larger is more unusual"],
        }.get(self.kind) or [f"the {unit} of {quoted([label])}" for label in self.labels]
        return list(zip(self.columns, words, strict=False))


def candidates(frame: pd.DataFrame, plan: Plan) -> list[str]:
    """The columns that the plan names, or else all that could be predictions."""
    asked = plan.predictions
    if asked == "auto":
        kinds = frame.dtypes.items()
        numeric = [name for name, dtype in kinds if pd.api.types.is_any_real_numeric_dtype(dtype)]
        return [name for name in numeric if name not in (plan.target, plan.by, plan.split)]
    names = [asked] if isinstance(asked, str) else asked or []
    if isinstance(names, Mapping) and len(set(names.values())) < len(names):
        raise InputError(f"The predictions name a column twice: {quoted(names.values())}.")
    found = find_columns(
        frame, names.values() if isinstance(names, Mapping) else names, "predictions"
    )
    if plan.target in found:
        raise InputError(f"The target {plan.target!r} cannot also be a prediction.")
    return found


def settle(frame: pd.DataFrame, plan: Plan, task: str, labels: Labels) -> Supplied:
    columns = candidates(frame, plan)
    if task == "scores":
        return _score_column(columns)
    if task == "regression":
        return _interval_columns(plan, columns)
    if (
        {folded(name) for name in frame.columns} >= set(_PYCARET)
        and (
            [folded(name) for name in columns][-1:] == [_PYCARET[1]]
            if plan.predictions != "auto"
            else not any(folded(name).startswith("prediction_score_") for name in columns)
        )
        and not (isinstance(plan.predictions, Mapping))
    ):
        return _winner_columns(frame, labels)
    family = _class_columns(frame, plan, columns, labels)
    class_columns.check_fit(family, labels)
    if len(family) > 1:
        return Supplied("classes", tuple(family.values()), tuple(family))
    ((label, column),) = family.items()
    if len(labels) != 2:
        raise InputError(
            f"One column of probabilities, {column!r}, suits two classes, but {plan.target!r} has "
            f"{len(labels):,}: {quoted(labels.values)}. Give a column a class, or set the task to "
            "regression."
        )
    at = labels.code(label)
    return Supplied("binary", (column,), (labels.values[at], labels.values[1 - at]))


def checked(supplied: Supplied, rows: pd.DataFrame) -> Supplied:
    """Check the values in the rows that will be used, and note their unit."""
    columns = supplied.columns[supplied.kind == "winner" :]
    if not np.isfinite(matrix(rows[list(columns)])).all():
        for name in columns:
            if (bad := ~np.isfinite(numbers(rows[name]))).any():
                raise InputError(
                    f"The predictions in {name!r} must be finite numbers, but "
                    f"{where(rows[name], bad)}. Fill them in, or remove those rows."
                )
    if supplied.kind == "spread" and (bad := numbers(rows[columns[1]]) <= 0).any():
        raise InputError(
            f"The spread in {columns[1]!r} must be above 0, but {where(rows[columns[1]], bad)}. "
            "Add a small constant to it, or leave the spread out."
        )
    return replace(supplied, scale=find_scale(rows[list(columns)])) if supplied.labels else supplied


def _named(role: str, columns: Sequence[str]) -> list[str]:
    """A column takes the first role that its name fits, so pred_lower is no point prediction."""

    def role_of(name: str) -> str | None:
        return next((r for r, form in _NAMES.items() if re.fullmatch(form, folded(name))), None)

    return [name for name in columns if role_of(name) == role]


def _score_column(columns: list[str]) -> Supplied:
    found = columns if len(columns) == 1 else [c for c in columns if "score" in folded(c)]
    if len(found) != 1:
        raise InputError(
            f"Ready scores are one numeric column, and there are {len(columns):,} to choose from"
            f"{': ' if columns else ''}{quoted(columns)}. Name it (predictions), or name a target."
        )
    return Supplied("score", (found[0],))


def _interval_columns(plan: Plan, columns: list[str]) -> Supplied:
    asked = {kind for kind, score in KIND_SCORES.items() if plan.score in ("auto", score)}
    found = {role: _named(role, columns) for role in _NAMES}
    if isinstance(plan.predictions, Mapping):
        found = {str(role): [name] for role, name in zip(plan.predictions, columns, strict=True)}
    elif len(columns) == 1:
        found = {"prediction": columns}
    elif plan.predictions != "auto" and len(columns) == 2 and plan.score != "auto":
        roles = ("lower", "upper") if plan.score == "cqr" else ("prediction", "spread")
        if not all(len(found[role]) == 1 for role in roles):
            found = {role: [name] for role, name in zip(roles, columns, strict=True)}
    for needed, kind in reversed(_INTERVAL_KINDS.items()):
        if kind in asked and all(len(found.get(role, [])) == 1 for role in needed):
            ignores_some = plan.predictions != "auto" and len(needed) < min(len(columns), 2)
            if not ignores_some or plan.score != "auto":
                return Supplied(kind, tuple(found[role][0] for role in needed))
    raise InputError(
        f"It is not clear which of {quoted(columns) or 'the columns'} hold predictions of "
        f"{plan.target!r}{'' if plan.score == 'auto' else f' for the score {plan.score!r}'}. "
        "Name a 'prediction' (score absolute), a 'prediction' and a 'spread' (normalized), or a "
        "'lower' and an 'upper' quantile (cqr): under 'Change the mapping' on the Data page, as "
        "--predictions ROLE=COLUMN, or as predictions={role: column}."
    )


def _winner_columns(frame: pd.DataFrame, labels: Labels) -> Supplied:
    columns = find_columns(frame, _PYCARET, "predictions")
    if len(labels) != 2:
        raise InputError(
            f"{columns[1]!r} is the probability of the predicted class only, which says too little "
            f"about {len(labels):,} classes. Export one for each: in PyCaret, raw_score=True."
        )
    return Supplied("winner", tuple(columns), labels.values)


def _class_columns(
    frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels
) -> dict[Any, str]:
    if isinstance(plan.predictions, Mapping):
        return dict(zip(plan.predictions, columns, strict=True))
    auto = plan.predictions == "auto"
    families = class_columns.named_classes(columns, plan.target or "", labels)
    families = [class_columns.by_number(family, labels) or family for family in families]
    families = [f for f in families if class_columns.known(f, labels)]
    families.sort(key=lambda family: -class_columns.known(family, labels))
    if not auto:
        families = [family for family in families if len(family) == len(columns)]
    if families:
        return _best_family(frame, families, columns, labels)
    if not auto and len(columns) == len(labels):
        return dict(zip(labels.values, columns, strict=True))  # scikit-learn's order
    single = columns if len(columns) == 1 else _named("prediction", columns) if auto else []
    if len(single) > 1:
        single = [name for name in single if not set(frame[name].dropna().unique()) <= {0, 1}]
    if len(single) == 1 and len(labels) != 2:
        return {labels.values[0]: single[0]}
    if len(single) == 1 and (positive := class_columns.usual_positive(labels)) is not None:
        return {positive: single[0]}
    if len(single) == 1:
        raise InputError(
            f"{single[0]!r} could be the probability of either of {quoted(labels.values)}. {ASK}"
        )
    raise InputError(
        f"It is not clear which of {quoted(columns) or 'the columns'} hold the probabilities of "
        f"the classes {quoted(labels.values)}. {ASK}"
    )


def _best_family(
    frame: pd.DataFrame, families: list[dict[str, str]], columns: list[str], labels: Labels
) -> dict[str, str]:
    best = families[0]
    rivals = [
        family
        for family in families[1:]
        if class_columns.known(family, labels) == class_columns.known(best, labels)
        and set(family.values()) != set(best.values())
    ]
    if rivals:
        raise InputError(
            f"Both {quoted(best.values())} and {quoted(rivals[0].values())} look like the "
            f"probabilities of the classes. {ASK}"
        )
    if len(best) == 1 or sums_to_one(frame[list(best.values())]):
        return best
    # A column may belong to a class that no row has, or only look like one of the family.
    named = {label: name for label, name in best.items() if labels.code(label) < len(labels)}
    bare = {name: name for name in columns if could_be_probability(frame[name])}
    for family in (named, bare if set(best) <= set(bare) else {}):
        if len(family) > 1 and sums_to_one(frame[list(family.values())]):
            return family
    return best


def names_classes(frame: pd.DataFrame, plan: Plan, labels: Labels) -> bool:
    """Whether the predictions are a column a class, which makes a numeric target classes."""
    columns = candidates(frame, plan)
    if isinstance(plan.predictions, Mapping):
        return not set(plan.predictions) <= set(_NAMES)
    families = class_columns.named_classes(columns, plan.target or "", labels)
    if families and class_columns.known(families[0], labels) > max(1, len(labels) / 2):
        return True
    return (
        len(columns) > 1
        and all(is_number(frame[c]) for c in columns)
        and sums_to_one(frame[columns])
    )
