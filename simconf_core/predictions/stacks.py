"""Recognise a stacked table: several models' predictions for the same cases, in long form."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Ints
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import folded
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.plan import Plan, target_columns
from simconf_core.predictions import names
from simconf_core.predictions.reading import Supplied, Unclear

MOST_MODELS = 100
FEWEST_ROWS = 10
MOST_KEY_COLUMNS = 10
# This many consecutive targets are enough to identify a place in a sequence of classes.
RUN_LENGTH = 16
_MODEL = re.compile(
    r"(model|method|algorithm|algo|classifier|regressor|estimator|learner)([ _.]?(name|id|type))?"
    r"|\.config|wflow_id"
)


@dataclass(frozen=True)
class Stack:
    """The column that names each row's model, and the models in it."""

    column: str
    models: tuple[str, ...]

    @property
    def finding(self) -> str:
        return (
            f"The rows come from {len(self.models)} models, named in {self.column!r}: "
            f"{quoted(self.models)}. Taken together, the guarantee is for none of them."
        )

    @property
    def remedy(self) -> str:
        return (
            "Say which model you mean: on the Data page, as --predicted-by COLUMN=MODEL, or as "
            f"predicted_by={ {self.column: self.models[0]}!r}."
        )


class WhichModel(Unclear):
    """The question of which stacked model is meant. Its one reading pools all their rows."""

    def __init__(self, stack: Stack, readings: Sequence[Supplied]) -> None:
        super().__init__(stack.finding, readings, remedy=stack.remedy)
        self.stack = stack


def rows_of_model(frame: pd.DataFrame, predicted_by: Mapping[str, Hashable] | None) -> Bools:
    """The rows that the plan's model predicted. If the plan names none, that is all of them."""
    if not predicted_by:
        return np.ones(len(frame), dtype=bool)
    ((column, model),) = predicted_by.items()
    return Labels((model,)).codes(frame[column]) == 0


def check_model_has_rows(frame: pd.DataFrame, predicted_by: Mapping[str, Hashable] | None) -> None:
    if predicted_by and not rows_of_model(frame, predicted_by).any():
        ((column, model),) = predicted_by.items()
        raise InputError(
            f"No row has {model!r} in {column!r}. For predicted_by, choose one of "
            f"{quoted(find_labels(frame[column])[0].values)}."
        )


def find_stack(frame: pd.DataFrame, plan: Plan) -> Stack | None:
    """Find the column that names each row's model, if the table is stacked.

    The name alone is not enough, as 'model' may be a car's. The values must name algorithms, or the
    groups must share their cases.
    """
    if not plan.target:
        return None
    target, *others = target_columns(plan)
    for name in frame.columns:
        if name in (target, *others, plan.by) or not _MODEL.fullmatch(folded(name)):
            continue
        if frame[name].nunique() > MOST_MODELS:
            continue
        labels = find_labels(frame[name])[0]
        models = labels.codes(frame[name])
        kept = (models >= 0) & frame[target].notna().to_numpy()
        if np.count_nonzero(np.bincount(models[kept]) >= FEWEST_ROWS) < 2:
            continue
        stack = Stack(name, tuple(map(str, labels.values)))
        rows = frame[kept].drop(columns=name)
        if _name_algorithms(stack.models) or _share_cases(rows, target, models[kept]):
            return stack
    return None


def _name_algorithms(models: Sequence[str]) -> bool:
    """Whether most of the names hold a word such as xgboost, and not all the same word."""
    algorithm_words = [
        (names.MODEL - {"model"}).intersection(names.words(model)) for model in models
    ]
    named = [words for words in algorithm_words if words]
    return len(named) > len(algorithm_words) / 2 and len(set(named)) > 1


def _share_cases(rows: pd.DataFrame, target: str, models: Ints) -> bool:
    """Whether the models were given the same cases, though some may lack a part of them."""
    truth = pd.factorize(rows[target], sort=True)[0]
    first, *rest = (np.sort(truth[models == model]) for model in np.unique(models))
    if all(np.array_equal(first, own) for own in rest):
        return True
    # Unrelated rows often share the commonest target too, so those rows are left out.
    informative = truth != np.bincount(truth).argmax()
    for cases in _case_keys(rows.drop(columns=target), truth, models):
        usable = informative & (cases >= 0)
        if usable.any() and _agree_beyond_chance(cases[usable], models[usable]):
            return True
    return False


def _case_keys(others: pd.DataFrame, truth: Ints, models: Ints) -> Iterator[Ints]:
    """Ways to identify each row's case: its target, a run of targets, or an ID. Unknown is −1."""
    yield truth
    if truth.max() > len(truth) / 2:
        return  # Targets that seldom repeat are as good as IDs.
    by_model = pd.Series(truth).groupby(models)
    runs = pd.DataFrame({lag: by_model.shift(lag, fill_value=-1) for lag in range(RUN_LENGTH)})
    # Rows that are sorted by their target make the same runs, whichever cases they are.
    steps = runs.diff(axis=1)
    irregular = (steps > 0).any(axis=1) & (steps < 0).any(axis=1) & (runs[RUN_LENGTH - 1] >= 0)
    yield np.where(irregular, pd.factorize(pd.util.hash_pandas_object(runs, index=False))[0], -1)
    for name in others.columns[:MOST_KEY_COLUMNS]:
        ids = pd.factorize(others[name], use_na_sentinel=False)[0]
        if (truth[np.unique(ids, return_index=True)[1]][ids] == truth).all():
            yield ids


def _agree_beyond_chance(cases: Ints, models: Ints) -> bool:
    """Whether far fewer cases lie outside the largest model's than after a random permutation."""
    largest, count = np.bincount(models).argmax(), cases.max() + 1

    def count_outside(owners: Ints) -> int:
        held = np.bincount(cases[owners == largest], minlength=count)
        pairs, rows = np.unique(owners * count + cases, return_counts=True)
        return len(np.unique(pairs[rows > held[pairs % count]] % count))

    found, by_chance = (
        count_outside(models),
        count_outside(np.random.default_rng(0).permutation(models)),
    )
    # If no case lies outside, a smaller difference is enough. Short tables need that.
    least_difference = 4 * np.sqrt(by_chance + found) if found else FEWEST_ROWS - 1
    return bool(found <= by_chance / 2 and by_chance - found > least_difference)
