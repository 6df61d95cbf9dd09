"""Remarks on where supplied rows came from, such as rows that the model was trained on."""

import re
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from simconf_core.errors import counted, quoted
from simconf_core.frames.columns import folded, is_number
from simconf_core.plan import Plan, target_columns
from simconf_core.predictions import names
from simconf_core.predictions.reading import Supplied

SHORT_TABLE = 500
_SPLIT_COLUMN = re.compile(
    r"(.*[ _.])?(split|set|subset|dataset|partition|part|phase|stage|sample|type|role|usage|fold)"
)
_TRAINING = names.vocabulary("train training trainset trainval")
_TUNING = names.vocabulary("tune tuning")
_VALIDATION = names.vocabulary("validation validate valid val dev")
_TEST = names.vocabulary("test testing holdout hold held heldout")
ALL_ROWS = (
    "With so few rows, calibrating on all of them gives smaller sets, but leaves none to test on: "
    "split=(0, 1.0, 0) in Python, or --split 0 1.0 0."
)


def training_rows(frame: pd.DataFrame, plan: Plan, noun: str = "row") -> Iterator[str]:
    """A warning for each column that marks rows as used to train the model, or to tune it."""
    for name in frame.columns:
        if name in (*target_columns(plan), plan.split) or not _SPLIT_COLUMN.fullmatch(folded(name)):
            continue
        counts = {} if is_number(frame[name]) else frame[name].value_counts().head(10).to_dict()
        words_by_value = {value: set(names.words(str(value))) for value in counts}
        # Where other rows are kept for the test, the validation rows are there to tune on.
        has_test_rows = any(words & _TEST for words in words_by_value.values())
        uses = [("training", "trained", _TRAINING), ("tuning", "tuned", _TUNING)]
        if has_test_rows:
            uses.append(("validation", "tuned", _VALIDATION))
        for part, verb, vocabulary in uses:
            if count := sum(counts[v] for v, words in words_by_value.items() if words & vocabulary):
                yield (
                    f"{name!r} marks {counted(count, noun)} as {part} rows. If the model was "
                    f"{verb} on them, the guarantee does not hold: remove them."
                )


def ranked_guesses_warning(found: Supplied, frame: pd.DataFrame, plan: Plan) -> str | None:
    """A warning if the columns look like top-k guesses.

    In pred_1, prob_1, pred_2, prob_2 the numbers are ranks, even if classes have the same names.
    """
    if found.kind != "classes":
        return None
    for first, second in pairwise(frame[name] for name in found.columns):
        if not (is_number(first) and is_number(second)) or (first < second).any():
            return None
    classes = set(frame[plan.target].dropna().unique())
    numbered = [name for name in frame.columns if name != plan.target and re.search(r"\d", name)]
    values = {name: set(frame[name].head(1000).dropna()) for name in numbered[:200]}
    guesses = [name for name, own in values.items() if len(own) > 1 and own <= classes]
    if len(guesses) < len(found.columns) or set(guesses) & set(found.columns):
        return None
    return (
        f"{quoted(found.columns)} descend in every row, so they look like the probabilities of "
        f"the ranked guesses in {quoted(guesses)}. Sets need a column for each class, or the top "
        "guess with its probability."
    )


def short_table_advice(frame: pd.DataFrame, plan: Plan) -> list[str]:
    """Advice to calibrate on all rows, if there are few and the plan has no split."""
    rows = frame[target_columns(plan)[0]].count() if plan.target else len(frame)
    return [ALL_ROWS] if plan.split is None and plan.time is None and rows < SHORT_TABLE else []
