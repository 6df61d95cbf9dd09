"""Notice a model's output in a table before anyone has said that it holds one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simconf_core.errors import quoted
from simconf_core.frames.columns import folded, holds_numbers, is_date, is_number
from simconf_core.frames.guesses import guess_target, looks_like_classes, looks_like_id
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.plan import Plan, target_columns
from simconf_core.predictions import names
from simconf_core.predictions.class_families import predicted_column, runs_summing_to_one
from simconf_core.predictions.class_names import (
    count_known_classes,
    named_classes,
    similarly_named_classes,
)
from simconf_core.predictions.evidence import Evidence, draws_note
from simconf_core.predictions.interval_ends import bounded_by
from simconf_core.predictions.interval_names import parse_name
from simconf_core.predictions.probabilities import sums_to_one

# A last column with one of these words was probably added after the target.
_TRAILING_WORDS = names.MODEL | names.ERROR | {"fold"}
AMONG = "Among the features,"


def output_notes(frame: pd.DataFrame, plan: Plan, features: Sequence[str]) -> list[str]:
    """Notes on features that look like a model's output, for a table about to be trained on."""
    if plan.target is None:
        return []
    target, *others = target_columns(plan)
    outputs, errors = find_outputs(frame, target, features)
    if not outputs:
        return [describe(outputs, errors, target)] if errors else []
    asked = outputs[0] if len(outputs) == 1 and not others else "auto"
    return [
        f"{describe(outputs, errors, target)} To put the guarantee on that model instead of "
        f"a new one, use its predictions: predictions={asked!r}."
    ]


def describe(outputs: list[str], errors: list[str], target: str) -> str:
    """One sentence that names the columns that `find_outputs` found."""
    found = (
        [f"{quoted(outputs)} {_look_or_looks(outputs)} like a model's output"] if outputs else []
    )
    if errors:
        verb = _look_or_looks(errors)
        found.append(f"{quoted(errors)} {verb} computed from {target!r}, which a new row lacks")
    return f"{AMONG} {', and '.join(found)}."


def _look_or_looks(columns: list[str]) -> str:
    return "looks" if len(columns) == 1 else "look"


def find_outputs(
    frame: pd.DataFrame, target: str, columns: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The columns that look like predictions of the target, and those that look like errors."""
    # By type, as handing over each of thousands of columns takes long.
    kinds = frame.dtypes.to_dict()
    numeric = {kind for kind in set(kinds.values()) if pd.api.types.is_any_real_numeric_dtype(kind)}
    evidence = Evidence(frame, target, [name for name in columns if kinds[name] in numeric])
    if not len(evidence.rows):
        return [], []
    truth = evidence.rows[target]
    outputs, errors = set(), set()
    if looks_like_classes(truth):
        labels = find_labels(truth)[0]
        outputs |= _class_outputs(evidence, labels)
        if predicted := predicted_column(evidence, labels):
            correctness = _correctness_columns(evidence, predicted, labels, columns)
            errors |= correctness
            if correctness or names.says_output(predicted):
                outputs.add(predicted)
    if holds_numbers(truth):
        outputs |= _number_outputs(evidence)
        if any(names.says_error(name, target) for name in evidence.values) or outputs:
            # Any two parts of a total sum to it, so one of the names must also suggest a model.
            for error, source in evidence.residual_columns().items():
                if names.says_error(error, target) or (source in outputs and error not in outputs):
                    outputs, errors = outputs | {source}, errors | {error}
    return [n for n in columns if n in outputs - errors], [n for n in columns if n in errors]


def _number_outputs(evidence: Evidence) -> set[str]:
    """The columns that look like predictions of a number, or the ends of intervals."""
    target = evidence.target
    named = [n for n in evidence.values if names.says(n, names.PREDICTION)]
    if {"unique_id", "ds", "cutoff"} <= set(map(folded, evidence.rows.columns)):
        named = [n for n in evidence.values if folded(n) not in ("unique_id", "ds", "cutoff")]
    if draws_note(evidence.frame[target]):
        named += [n for n in evidence.values if names.says_output(n) and evidence.is_proportion(n)]
    ends = [parse_name(name, target) for name in evidence.values]
    with_lower = {end.model for end in ends if end.role == "lower" and end.level}
    with_upper = {end.model for end in ends if end.role == "upper" and end.level}
    named += [end.column for end in ends if end.level and end.model in with_lower & with_upper]
    return {n for n in named if not names.says_error(n, target) and evidence.on_target_scale(n)}


def _class_outputs(evidence: Evidence, labels: Labels) -> set[str]:
    """The columns that look like probabilities or p-values of the classes."""
    shares = [
        n for n in evidence.values if evidence.is_proportion(n, 100) and not evidence.is_integer(n)
    ]
    found = {name for name in shares if names.says(name, names.PROBABILITY)}
    found |= {name for name in shares if names.says_output(name) and evidence.is_proportion(name)}
    p_values = {name for name in shares if names.says_p_value(name)}
    if len(p_values) == len(labels) > 1:
        found |= p_values
    usual = named_classes(shares, evidence.target, labels)
    for family in (*usual, *similarly_named_classes(shares, labels)):
        own, known_count = list(family.values()), count_known_classes(family, labels)
        full = family in usual and known_count == len(own) == len(labels)
        if known_count > 1 and (
            sums_to_one(evidence.table(own)) or (full and all(map(evidence.is_proportion, own)))
        ):
            found |= set(own)
    return found


def _correctness_columns(
    evidence: Evidence, predicted: str, labels: Labels, columns: Sequence[str]
) -> set[str]:
    """Columns that say in each row whether the predicted class was right."""
    rows = evidence.rows
    right = labels.codes(rows[predicted]) == labels.codes(rows[evidence.target])
    if min(right.sum(), (~right).sum()) < 3 or rows[predicted].nunique() < 2:
        return set()
    codes = {name: pd.factorize(rows[name], use_na_sentinel=False)[0] for name in columns[:200]}
    return {
        name
        for name, own in codes.items()
        if np.array_equal(own == 0, right == right[0]) and own.max() == 1
    }


def likely_target(frame: pd.DataFrame) -> str:
    """Guess the target. In a table of predictions, it is seldom the last column."""
    usual, head = guess_target(frame), frame.head(500)
    if before_label := _pycaret_2_target(head):
        return before_label
    outputs = [name for name in frame.columns if names.says_output(name)]
    p_values = [name for name in frame.columns if names.says_p_value(name)]
    if len(p_values) > 1:
        outputs += p_values
    last = frame.columns[-1]
    if usual == last and names.says(last, _TRAILING_WORDS) and frame.shape[1] > 2:
        outputs += [n for n in frame.columns if is_number(frame[n]) and names.says(n, names.MODEL)]
    if not outputs and is_number(frame[usual]) and usual == frame.columns[-1]:
        numeric = [name for name in frame.columns if is_number(frame[name])]
        runs = runs_summing_to_one(Evidence(head, usual, numeric), numeric)
        outputs = next((run for run in runs if usual in run), [])
    if not outputs:
        return bounded_by(head, usual) or usual
    rest = [
        name
        for name in frame.columns
        if name not in outputs
        and not (is_date(frame[name]) or names.says(name, names.BOOKKEEPING))
        and not looks_like_id(head[name], np.arange(len(head)))
        and head[name].nunique() > 1
    ]
    subjects = [about for name in outputs if (about := names.subject(name))]

    def is_output(name: str) -> bool:
        parsed = parse_name(name, "")
        of_interval = parsed.role in ("lower", "upper", "spread") and not parsed.may_be_measurement
        return of_interval or names.says(name, names.ERROR | {"confidence", "width"})

    def target_signs(name: str) -> tuple[bool, ...]:
        """The signs that a column is the target, with the strongest first."""
        about = names.subject(name)
        return (
            not is_output(name),
            names.says(name, names.TRUTH),
            name == usual and name != frame.columns[-1],
            folded(name) in ("y", "label", "class", "outcome"),
            bool(about) and about in subjects,
            any(about & other for other in subjects),
        )

    return max(reversed(rest), key=target_signs, default=usual)


def _pycaret_2_target(rows: pd.DataFrame) -> str | None:
    """The target in PyCaret 2's layout: it is followed by Label, and then by the Score columns."""
    if "Label" not in rows.columns[1:-1]:
        return None
    at = rows.columns.get_loc("Label")
    target, scores = rows.columns[at - 1], rows.iloc[:, at + 1 :]
    if not all(name.startswith("Score") and is_number(scores[name]) for name in scores):
        return None
    classes = set(rows[target])
    top = scores.max(axis=1).between(0.99 / len(classes), 1).all()
    return target if top and set(rows["Label"]) <= classes else None
