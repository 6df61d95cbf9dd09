"""Work out which column holds the probability of which class, or ask."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import is_number, numbers
from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions.class_names import (
    by_number,
    known,
    mentioned,
    named_classes,
    usual_positive,
)
from simconf_core.predictions.interval_columns import named
from simconf_core.predictions.probabilities import could_be_probability, sums_to_one

if TYPE_CHECKING:
    from simconf_core.planning.plan import Plan
Family = dict[Any, str]  # From label to column.
ASK = (
    "Say which column is which class: under 'Change the mapping' on the Data page, as "
    "--predictions LABEL=COLUMN, or as predictions={label: column}."
)


def find(frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels) -> Family:
    family = _family(frame, plan, columns, labels)
    _check_fit(family, labels)
    if len(family) == 1:
        _check_two_classes(next(iter(family.values())), plan, labels)
    return family


def _family(frame: pd.DataFrame, plan: Plan, columns: list[str], labels: Labels) -> Family:
    if isinstance(plan.predictions, Mapping):
        return dict(zip(plan.predictions, columns, strict=True))
    listed = plan.predictions != "auto"
    families = [
        by_number(family, labels) or family
        for family in named_classes(columns, plan.target or "", labels)
        if not listed or len(family) == len(columns)
    ]
    if families := [family for family in families if known(family, labels)]:
        return _best(frame, families, columns, labels)
    if listed and len(columns) == len(labels):
        return _in_order(columns, labels)
    lone = columns if listed or len(columns) == 1 else _unnamed(frame, columns)
    if len(lone) != 1:
        raise InputError(
            f"It is not clear which of {quoted(columns) or 'the columns'} hold the probabilities "
            f"of the classes {quoted(labels.values)}. {ASK}"
        )
    _check_two_classes(lone[0], plan, labels)
    return {_positive(frame[lone[0]], labels): lone[0]}


def _unnamed(frame: pd.DataFrame, columns: list[str]) -> list[str]:
    """Columns named like a prediction. Predicted classes give way to probabilities."""
    found = named("prediction", columns)
    return found if len(found) == 1 else [name for name in found if _is_graded(frame[name])]


def _is_graded(column: pd.Series) -> bool:
    return not set(column.dropna().unique()) <= {-1, 0, 1}


def _best(
    frame: pd.DataFrame, families: list[Family], columns: list[str], labels: Labels
) -> Family:
    best = max(families, key=lambda family: known(family, labels))
    rivals = [list(f.values()) for f in families if known(f, labels) == known(best, labels)]
    if len(best) == 1:
        # A feature such as c1 must not pass for the probability beside a column named as one.
        others = (frame[name] for name in named("prediction", columns) if is_number(frame[name]))
        rivals += [[c.name] for c in others if c.dropna().between(0, 1).all() and _is_graded(c)]
    if rivals := [rival for rival in rivals if set(rival) != set(best.values())]:
        raise InputError(
            f"Both {quoted(best.values())} and {quoted(rivals[0])} look like the probabilities "
            f"of the classes. {ASK}"
        )
    if len(best) == 1 or sums_to_one(frame[list(best.values())]):
        return best
    # A column may belong to a class that no row has, or only look like one of the family.
    seen = {label: name for label, name in best.items() if labels.code(label) < len(labels)}
    bare = {name: name for name in columns if could_be_probability(frame[name])}
    for family in (seen, bare if set(best) <= set(bare) else {}):
        if len(family) > 1 and sums_to_one(frame[list(family.values())]):
            return family
    return best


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
        raise InputError(
            f"It is not clear in what order {quoted(columns)} hold the classes "
            f"{quoted(labels.values)}. {ASK}"
        )
    return family


def _positive(column: pd.Series, labels: Labels) -> Any:
    positive, name = usual_positive(labels), str(column.name)
    if positive is None or set(mentioned(name, labels)) - {positive}:
        raise InputError(
            f"{name!r} could be the probability of either of {quoted(labels.values)}. {ASK}"
        )
    values = pd.Series(numbers(column)).dropna()
    if len(values) >= 20 and (values.between(0.5, 1).all() or values.between(50, 100).all()):
        raise InputError(
            f"{name!r} is never below one half, so it may be the probability of the predicted "
            f"class, not of {quoted([positive])}. If so, name it prediction_score and keep the "
            f"predicted class beside it as prediction_label. {ASK}"
        )
    return positive


def _check_two_classes(column: str, plan: Plan, labels: Labels) -> None:
    if len(labels) != 2:
        raise InputError(
            f"One column of probabilities, {column!r}, suits two classes, but {plan.target!r} has "
            f"{len(labels):,}: {quoted(labels.values)}. Give a column a class, or set the task to "
            "regression."
        )


def _check_fit(family: Family, labels: Labels) -> None:
    """A class with no column beside a column with no class means that the names are off."""
    keys = {label_key(label) for label in family}
    if len(keys) < len(family) or len(set(family.values())) < len(family):
        raise InputError(f"The predictions name a class or a column twice. {ASK}")
    spare = [name for label, name in family.items() if labels.code(label) == len(labels)]
    absent = [value for value in labels.values if label_key(value) not in keys]
    if spare and absent:
        raise InputError(
            f"The columns {quoted(spare)} match no class, and the classes {quoted(absent)} "
            f"have no column. {ASK}"
        )
