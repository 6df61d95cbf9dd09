"""Settle which columns hold the predictions of the analyst's own model, and what they mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import (
    find_columns,
    folded,
    is_number,
    numbers,
    row_name,
    select,
    where,
)
from simconf_core.frames.labels import EMPTY, Labels
from simconf_core.predictions import class_columns, interval_columns
from simconf_core.predictions.class_names import known, named_classes
from simconf_core.predictions.probabilities import find_scale, matrix, sums_to_one

if TYPE_CHECKING:
    from simconf_core.planning.plan import Plan
MOST_EMPTY_SHARE = 0.2
_PYCARET = ("prediction_label", "prediction_score")
KIND_SCORES = {"point": "absolute", "spread": "normalized", "quantiles": "cqr", "score": "given"}
_KIND_OF_SCORE = {score: kind for kind, score in KIND_SCORES.items()}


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

    @property
    def note(self) -> str:
        meanings = [f"{quoted([column])} as {meaning}" for column, meaning in self.meanings()]
        more = f", and {len(meanings) - 4:,} more alike" if len(meanings) > 4 else ""
        return (
            f"Read {', '.join(meanings[:4])}{more}. The guarantee needs these to come from a model "
            "that was neither trained nor tuned on these rows."
        )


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


def number_columns(frame: pd.DataFrame, plan: Plan) -> Supplied:
    score, found = interval_columns.find(plan, candidates(frame, plan))
    return Supplied(_KIND_OF_SCORE[score], found)


def probability_columns(frame: pd.DataFrame, plan: Plan, labels: Labels) -> Supplied:
    columns = candidates(frame, plan)
    if _is_pycaret(frame, plan, columns):
        return _winner_columns(frame, labels)
    family = class_columns.find(frame, plan, columns, labels)
    if len(family) > 1:
        return Supplied("classes", tuple(family.values()), tuple(family))
    at = labels.code(*family)
    return Supplied("binary", tuple(family.values()), (labels.values[at], labels.values[1 - at]))


def usable_rows(supplied: Supplied, frame: pd.DataFrame, wanted: Bools | None = None) -> Bools:
    """The rows whose prediction is not empty. Too many empty ones among `wanted` are refused.

    New rows with no prediction get the full set, so leaving such rows out costs no coverage.
    """
    empty = np.isnan(matrix(select(frame, supplied.numeric_columns, "predictions"))).any(axis=1)
    if supplied.kind == "winner":
        empty |= Labels(supplied.labels).codes(frame[supplied.columns[0]]) == EMPTY
    wanted = np.ones(len(frame), dtype=bool) if wanted is None else wanted
    if (lost := empty & wanted).sum() > MOST_EMPTY_SHARE * wanted.sum():
        name = max(supplied.columns, key=lambda name: frame[name][lost].isna().sum())
        raise InputError(
            f"The predictions in {name!r} are empty in {lost.sum():,} of {wanted.sum():,} rows, "
            f"such as row {row_name(frame.index, int(lost.argmax()))}. Up to "
            f"{MOST_EMPTY_SHARE:.0%} may be. Fill them in, or remove those rows."
        )
    return ~empty


def checked(supplied: Supplied, rows: pd.DataFrame) -> Supplied:
    """Check the values in the rows that will be used, and note their unit."""
    columns = supplied.numeric_columns
    numeric = select(rows, columns, "predictions")
    if not np.isfinite(matrix(numeric)).all():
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
    return replace(supplied, scale=find_scale(numeric)) if supplied.labels else supplied


def score_column(frame: pd.DataFrame, plan: Plan) -> Supplied:
    columns = candidates(frame, plan)
    found = columns if len(columns) == 1 else [c for c in columns if "score" in folded(c)]
    if len(found) != 1:
        raise InputError(
            f"Ready scores are one numeric column, and there are {len(columns):,} to choose from"
            f"{': ' if columns else ''}{quoted(columns)}. Name it (predictions), or name a target."
        )
    return Supplied("score", (found[0],))


def _is_pycaret(frame: pd.DataFrame, plan: Plan, columns: list[str]) -> bool:
    """Whether the columns are PyCaret's predicted class and the probability of that class."""
    if isinstance(plan.predictions, Mapping) or not set(_PYCARET) <= set(map(folded, frame)):
        return False
    names = set(map(folded, columns))
    if plan.predictions == "auto":
        return not any(name.startswith("prediction_score_") for name in names)
    return "prediction_score" in names and names <= set(_PYCARET)


def _winner_columns(frame: pd.DataFrame, labels: Labels) -> Supplied:
    columns = find_columns(frame, _PYCARET, "predictions")
    if len(labels) != 2:
        raise InputError(
            f"{columns[1]!r} is the probability of the predicted class only, which says too little "
            f"about {len(labels):,} classes. Export one for each: in PyCaret, raw_score=True."
        )
    return Supplied("winner", tuple(columns), labels.values)


def names_classes(frame: pd.DataFrame, plan: Plan, labels: Labels) -> bool:
    """Whether the predictions are a column a class, which makes a numeric target classes."""
    columns = candidates(frame, plan)
    if isinstance(plan.predictions, Mapping):
        return not set(plan.predictions) <= set(interval_columns.ROLE_NAMES)
    families = named_classes(columns, plan.target or "", labels)
    if families and known(families[0], labels) > max(1, len(labels) / 2):
        return True
    return (
        len(columns) > 1
        and all(is_number(frame[c]) for c in columns)
        and sums_to_one(frame[columns])
    )
