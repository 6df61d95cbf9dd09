"""Settle which columns hold the predictions of the analyst's own model, and check their values."""

from collections.abc import Mapping
from dataclasses import replace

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
from simconf_core.frames.guesses import MOST_NUMERIC_CLASSES
from simconf_core.frames.labels import EMPTY, Labels, find_labels
from simconf_core.frames.times import time_parts
from simconf_core.plan import COLUMN_FIELDS, FORECAST_FIELDS, Plan, target_columns
from simconf_core.predictions import (
    class_columns,
    interval_columns,
    logits,
    lone_probability,
    origins,
    stacks,
)
from simconf_core.predictions import label_columns as of_labels
from simconf_core.predictions.class_names import count_known_classes, named_classes
from simconf_core.predictions.evidence import Evidence, draws_note
from simconf_core.predictions.probabilities import (
    WrongSum,
    check_probabilities,
    find_scale,
    matrix,
    sums_to_one,
)
from simconf_core.predictions.reading import Supplied, Unclear, Use

MOST_EMPTY_SHARE = 0.2
# Past this, single precision can move a probability by more than the cut-off's margin.
LARGE_LOGIT = 30
MOST_UNREMARKED_CROSSINGS = 0.05


def _candidate_columns(frame: pd.DataFrame, plan: Plan) -> list[str]:
    """The columns that the plan names, or else all that could be predictions."""
    requested = plan.predictions
    if requested == "auto":
        kinds = frame.dtypes.items()
        numeric = [name for name, dtype in kinds if pd.api.types.is_any_real_numeric_dtype(dtype)]
        roles = (*(getattr(plan, f) for f in COLUMN_FIELDS), plan.split, *(plan.predicted_by or ()))
        parts = time_parts(frame, plan.time) if plan.time else []
        taken = {*roles, *parts, *target_columns(plan)}
        return [name for name in numeric if name not in taken]
    names = [requested] if isinstance(requested, str) else requested or []
    if isinstance(names, Mapping) and len(set(names.values())) < len(names):
        raise InputError(f"The predictions name a column twice: {quoted(names.values())}.")
    found = find_columns(
        frame, names.values() if isinstance(names, Mapping) else names, "predictions"
    )
    if own := [name for name in target_columns(plan) if name in found]:
        raise InputError(f"The target {own[0]!r} cannot also be a prediction.")
    for field in FORECAST_FIELDS:
        if (name := getattr(plan, field)) in found:
            raise InputError(f"{name!r} cannot be the {field}, and also a prediction.")
    if shared := set(found) & set(plan.predicted_by or ()):
        raise InputError(f"{quoted(shared)} cannot name the model, and also be a prediction.")
    return found


def number_columns(frame: pd.DataFrame, plan: Plan) -> Supplied:
    """Find the predictions of a numeric target, or raise `Unclear`."""
    found = interval_columns.find(frame, plan, _candidate_columns(frame, plan))
    if found.kind == "point" and _looks_like_class_codes(frame, plan, found.columns[0]):
        found = found.with_remarks(
            "Its values are all among the target's own values. If those are classes, give "
            "a probability for each, to get sets of labels instead of intervals."
        )
    if draws := draws_note(frame[plan.target]):
        found = found.with_remarks(draws)
    if found.kind == "quantiles":
        found = found.with_remarks(*_crossing_remarks(frame, *found.columns))
    return _with_origin_remarks(found, frame, plan)


def _crossing_remarks(frame: pd.DataFrame, lower: str, upper: str) -> list[str]:
    """A remark if the lower quantile is often above the upper one."""
    low, high = (numbers(frame[name], words_as_empty=True) for name in (lower, upper))
    crossed = int(np.count_nonzero(low > high))
    if crossed <= MOST_UNREMARKED_CROSSINGS * len(frame):
        return []
    return [
        f"{lower!r} is above {upper!r} in {crossed:,} of {len(frame):,} rows. Where the ends "
        "cross, they are swapped."
    ]


def _looks_like_class_codes(frame: pd.DataFrame, plan: Plan, column: str) -> bool:
    """Whether a point prediction takes only the target's values, as a predicted class would."""
    codes = frame[plan.target].dropna().unique()
    if len(codes) > MOST_NUMERIC_CLASSES and (frame[column] == frame[plan.target]).mean() < 0.3:
        return False
    return bool(frame[column].dropna().isin(codes).all())


def probability_columns(frame: pd.DataFrame, plan: Plan, labels: Labels, use: Use) -> Supplied:
    """Find the predictions of a target that is a class, or raise `Unclear`."""
    columns = _candidate_columns(frame, plan)
    if plan.logits:
        frame, columns = logits.as_probabilities(frame, plan, columns, labels)
    try:
        found = class_columns.find(frame, plan, columns, labels)
    except lone_probability.TopClassOnly as question:
        if use != "top class":
            raise
        (found,) = question.readings
    if found.kind == "winner" and len(found.labels) > 2 and use == "sets":
        found = found.with_remarks(lone_probability.TOP_CLASS_REMARK)
    if ranked := origins.ranked_guesses_warning(found, frame, plan):
        if plan.predictions == "auto":
            raise Unclear(ranked)
        found = found.with_remarks(ranked)
    return _with_origin_remarks(found, frame, plan)


def label_columns(frame: pd.DataFrame, plan: Plan) -> Supplied:
    """Find the predictions of a target of several labels, or raise `Unclear`."""
    found = of_labels.find(frame, plan, _candidate_columns(frame, plan))
    return _with_origin_remarks(found, frame, plan)


def as_logits(supplied: Supplied, rows: pd.DataFrame) -> Supplied:
    """For a plan that says that they are."""
    if supplied.kind not in ("classes", "binary", "labels"):
        raise InputError(
            "logits needs a column for each class, or one for two classes, and these are "
            f"{supplied.summary}. Leave logits out."
        )
    values = matrix(rows[list(supplied.columns)])
    if not ((values < 0) | (values > 1)).any():
        supplied = supplied.with_remarks(
            "They all lie between 0 and 1. If they are probabilities, do not call them logits."
        )
    if supplied.kind == "classes" and (np.abs(values.max(axis=1)) > LARGE_LOGIT).mean() > 0.01:
        supplied = supplied.with_remarks(
            "They are far from 0, where single precision could round them enough to break the "
            "guarantee. Keep new rows in double precision, or subtract each row's largest logit."
        )
    return replace(supplied, logits=True)


def _with_origin_remarks(found: Supplied, frame: pd.DataFrame, plan: Plan) -> Supplied:
    """Add remarks on rows that come from several models, or that the model was trained on."""
    if stack := stacks.find_stack(frame, plan):
        if plan.predictions == "auto" and not plan.predicted_by:
            raise stacks.WhichModel(stack, [found])
        found = found.with_remarks(f"{stack.finding} {stack.remedy}")
    # With a split column, only its calibration rows matter, and those are checked later.
    seen = () if isinstance(plan.split, str) else origins.training_rows(frame, plan)
    return found.with_remarks(*seen, *origins.short_table_advice(frame, plan))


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
    return np.asarray(~empty)


def checked(supplied: Supplied, rows: pd.DataFrame) -> Supplied:
    """Check the values in the rows that will be used, and note whether they are percentages."""
    columns = supplied.numeric_columns
    numeric = select(rows, columns, "predictions")
    if not (finite := np.isfinite(matrix(numeric))).all():
        for name, bad in zip(columns, ~finite.T, strict=True):
            if bad.any():
                raise InputError(
                    f"The predictions in {name!r} must be finite numbers, but "
                    f"{where(rows[name], bad)}. Fill them in, or remove those rows."
                )
    if supplied.kind == "spread" and (bad := numbers(rows[columns[1]]) <= 0).any():
        raise Unclear(
            f"The spread in {columns[1]!r} must be above 0, but {where(rows[columns[1]], bad)}. "
            "Add a small constant to it, or leave the spread out.",
            [Supplied("point", columns[:1])],
            "role",
        )
    if supplied.kind == "p_values":
        check_probabilities(numeric, matrix(numeric), 1.0, np.inf)
    elif supplied.logits:
        return supplied
    elif supplied.kind == "labels":
        # Small logits must not pass for percentages.
        values = matrix(numeric)
        scale = 100.0 if values.max() > 20 and values.min() >= 0 else 1.0
        check_probabilities(numeric, values, scale, np.inf)
        return replace(supplied, scale=scale)
    elif supplied.labels:
        try:
            return replace(supplied, scale=find_scale(numeric))
        except WrongSum as fault:
            raise Unclear(
                f"{fault} Or they may be conformal p-values, which need not sum to 1.",
                [replace(supplied, kind="p_values")] if matrix(numeric).max() <= 1 else [],
            ) from None
    return supplied


def score_column(frame: pd.DataFrame, plan: Plan) -> Supplied:
    """Find the one column that holds ready scores."""
    columns = _candidate_columns(frame, plan)
    found = columns if len(columns) == 1 else [c for c in columns if "score" in folded(c)]
    if len(found) != 1:
        raise InputError(
            f"Ready scores are one numeric column, and there are {len(columns):,} to choose from"
            f"{': ' if columns else ''}{quoted(columns)}. Name it (predictions), or name a target."
        )
    return Supplied("score", (found[0],))


def names_classes(frame: pd.DataFrame, plan: Plan) -> bool:
    """Whether the predictions are for classes. If so, a numeric target is read as classes."""
    columns = _candidate_columns(frame, plan)
    if isinstance(plan.predictions, Mapping):
        return not set(plan.predictions) <= set(interval_columns.ROLE_NAMES)
    if len(columns) < 2:
        return False
    labels = find_labels(frame[plan.target])[0]
    families = named_classes(columns, str(plan.target), labels)
    if families and count_known_classes(families[0], labels) > max(1, len(labels) / 2):
        return True
    if not all(is_number(frame[name]) for name in columns):
        return False
    if sums_to_one(matrix(frame[columns].head(1000))):
        return True
    if plan.predictions != "auto" or any(isinstance(value, float) for value in labels.values):
        return False
    return class_columns.has_class_outputs(Evidence(frame, str(plan.target), columns), labels)
