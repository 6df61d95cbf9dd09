"""Notice columns that say the rows are not one model's predictions on rows that it never saw."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simconf_core.errors import counted, quoted
from simconf_core.frames.columns import folded, is_number
from simconf_core.predictions.reading import Supplied

if TYPE_CHECKING:
    from simconf_core.planning.plan import Plan
SHORT_TABLE = 500
MOST_MODELS = 100
_MODEL = re.compile(
    r"(model|method|algorithm|algo|classifier|regressor|estimator|learner)([ _.]?(name|id|type))?"
    r"|\.config|wflow_id"
)
_PART = re.compile(r"(.*[ _.])?(split|set|subset|dataset|partition|part|phase|stage|sample|type)")
ALL_ROWS = (
    "With so few rows, calibrating on all of them gives smaller sets, but leaves none to test on: "
    "split=(0, 1.0, 0) in Python, or --split 0 1.0 0."
)


def stacked_models(frame: pd.DataFrame, plan: Plan) -> str | None:
    """Several models' rows, one below the other, have the same targets for each model."""
    for name in frame.columns:
        if plan.target and name not in (plan.target, plan.by) and _MODEL.fullmatch(folded(name)):
            sizes = frame[name].value_counts(sort=False)
            if 1 < len(sizes) <= MOST_MODELS and sizes.min() == sizes.max() >= 10:
                codes = pd.Series(pd.factorize(frame[plan.target])[0])
                first, *rest = (np.sort(own) for _, own in codes.groupby(frame[name].to_numpy()))
                if all(np.array_equal(first, own) for own in rest):
                    return (
                        f"The rows come from {len(sizes)} models, named in {name!r}: "
                        f"{quoted(sizes.index)}. Taken together, the guarantee is for none of "
                        "them. Keep the rows of one model."
                    )
    return None


def training_rows(frame: pd.DataFrame, plan: Plan, noun: str = "row") -> Iterator[str]:
    for name in frame.columns:
        if name in (plan.target, plan.split) or not _PART.fullmatch(folded(name)):
            continue
        counts = {} if is_number(frame[name]) else frame[name].value_counts().head(10).to_dict()
        trained = sum(n for value, n in counts.items() if folded(value) in ("train", "training"))
        if trained and not isinstance(plan.split, str):
            yield (
                f"{name!r} marks {counted(trained, noun)} as training rows. If the model was "
                "trained on them, the guarantee does not hold: remove them."
            )


def ranked_guesses(found: Supplied, frame: pd.DataFrame, plan: Plan) -> str | None:
    """In pred_1, prob_1, pred_2, prob_2 the numbers are places, though they may spell classes."""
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


def short_table(frame: pd.DataFrame, plan: Plan) -> list[str]:
    rows = frame[plan.target].count() if plan.target else len(frame)
    return [ALL_ROWS] if plan.split is None and plan.time is None and rows < SHORT_TABLE else []
