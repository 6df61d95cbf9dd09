"""The analyst's models that a table holds, in columns side by side or stacked in rows."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import pandas as pd

from simconf_core.errors import InputError
from simconf_core.planning.setup import Setup
from simconf_core.planning.split import Role
from simconf_core.predictions.reading import SeveralModels, Supplied
from simconf_core.predictions.stacks import find_stack

MOST_MODELS = 20


def table_models(setup: Setup) -> dict[str, dict[str, Any]]:
    """By name, the fields of a plan that read each model. The plan's own is first."""
    plan, supplied = setup.plan, setup.supplied
    if supplied is None:
        return {}
    predictions = plan.predictions
    if isinstance(predictions, dict):
        predictions = {str(key): name for key, name in predictions.items()}
    if plan.predicted_by:
        ((column, own),) = plan.predicted_by.items()
        stack = find_stack(setup.frame, plan)
        names = dict.fromkeys([own, *(stack.models if stack and stack.column == column else ())])
        columns = {**dict.fromkeys(names, supplied.predictions), own: predictions}
        return {
            name: {"predictions": columns[name], "predicted_by": {column: name}}
            for name in list(names)[:MOST_MODELS]
        }
    readings = [supplied, *_other_readings(setup, supplied)][:MOST_MODELS]
    fields = [predictions, *(reading.predictions for reading in readings[1:])]
    return {name: {"predictions": own} for name, own in zip(_names(readings), fields, strict=True)}


def columns_of(model: Mapping[str, Any]) -> list[str]:
    """Those that the fields of a plan name."""
    named = model["predictions"]
    return (
        [named]
        if isinstance(named, str)
        else list(named.values() if isinstance(named, dict) else named)
    )


def _other_readings(setup: Setup, own: Supplied) -> list[Supplied]:
    """They are recognised on rows that do not calibrate, where the guarantee needs that."""
    rows = setup.frame.iloc[setup.reference]
    if rows.empty and not setup.promise.STATES_CONFIDENCE:
        rows = setup.rows(Role.CALIBRATION)
    if rows.empty or not setup.task.has_target:
        return []
    asked = setup.plan.predictions
    listed = [asked] if isinstance(asked, tuple) and len(asked) > len(own.columns) else []
    found = (each for names in (*listed, "auto") for each in _readings(setup, rows, names))
    taken, others = set(own.columns), []
    for reading in found:
        if taken.isdisjoint(reading.columns):
            taken.update(reading.columns)
            others.append(reading)
    return others


def _readings(setup: Setup, rows: pd.DataFrame, predictions: Sequence[str]) -> Sequence[Supplied]:
    plan = replace(setup.plan, predictions=predictions)
    try:
        return [setup.task.find_predictions(rows, plan, setup.labels, setup.promise.USE)]
    except SeveralModels as question:
        return question.readings
    except InputError:
        return []


def _names(readings: Sequence[Supplied]) -> list[str]:
    """What each model's columns have in common, or else the first of them."""
    names = [_shared_words(reading.numeric_columns) for reading in readings]
    if all(names) and len(set(names)) == len(names):
        return names
    return [reading.numeric_columns[0] for reading in readings]


def _shared_words(columns: Sequence[str]) -> str:
    if len(columns) == 1:
        return columns[0]
    words = [re.split(r"(?<=[\W_])", name) for name in columns]
    start = _shared_start(words)
    end = _shared_start([re.split(r"(?=[\W_])", name)[::-1] for name in columns])
    return ("".join(start) + "".join(end[::-1]).lstrip("_-. ")).strip("_-. ")


def _shared_start(lists: Sequence[list[str]]) -> list[str]:
    alike = takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))
    return [words[0] for words in alike]
