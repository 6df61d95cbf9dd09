"""Each field of a plan, checked and brought into one form."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, cast

import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import label_key


class _LabelColumns(tuple[str, ...]):
    """A target of several labels. Any other tuple is the name of one column."""


def checked_target(target: Any) -> Any:
    if target is None or isinstance(target, _LabelColumns):
        return target
    if isinstance(target, str | tuple) or not isinstance(target, Iterable):
        return str(target)
    # A column's values, or a set, whose order would change from run to run.
    if isinstance(target, pd.Series | Mapping | set) or not (names := column_names(target)):
        raise InputError("target must be the name of a column, or a list of names.")
    return _LabelColumns(names) if len(names) > 1 else names[0]


def check_is_no_booster(model: Any) -> None:
    if type(getattr(model, "estimator", model)).__name__ == "Booster":
        raise InputError(
            "The model is a native booster, which is no scikit-learn estimator. Put its output in "
            "the table and name those columns as predictions, or pass the library's estimator, "
            "such as XGBRegressor or LGBMClassifier."
        )


def check_choice(name: str, value: Any, choices: tuple[str | None, ...], more: str = "") -> None:
    if not isinstance(value, str | None) or value not in choices:
        named = quoted(filter(None, choices), most=len(choices))
        raise InputError(f"There is no {name} {value!r}. Choose one of {named}{more}.")


def column_names(columns: Any) -> tuple[str, ...]:
    several = isinstance(columns, Iterable) and not isinstance(columns, str)
    return tuple(dict.fromkeys(map(str, columns if several else [columns])))


def checked_predictions(predictions: Any) -> Any:
    if predictions is None or isinstance(predictions, str):
        return predictions
    if isinstance(predictions, Mapping):
        columns: Any = {key: str(name) for key, name in predictions.items()}
    else:
        columns = column_names(predictions)
    if not columns:
        raise InputError("predictions names no column. Name one or more, or give 'auto'.")
    return columns


def checked_predicted_by(predicted_by: Any) -> dict[str, str] | None:
    if predicted_by is None:
        return None
    if isinstance(predicted_by, Mapping) and len(predicted_by) == 1:
        ((column, model),) = predicted_by.items()
        if pd.api.types.is_scalar(model) and label_key(model):
            return {str(column): str(model)}
    raise InputError(
        "predicted_by must name one column and one model in it, such as {'model': 'forest'}; "
        f"got {predicted_by!r}."
    )


def checked_split(split: Any) -> Any:
    if split is None or isinstance(split, str):
        return split
    parts: list[Any] = list(split) if isinstance(split, Iterable) else []
    if len(parts) == 3 and all(isinstance(p, Real) and 0 <= float(p) < math.inf for p in parts):
        if all(part == int(part) for part in parts) and sum(parts) > 1:
            return tuple(map(int, parts))
        if sum(parts) <= 1 + 1e-9:
            return tuple(map(float, parts))
    raise InputError(
        "split must be three row counts, or three fractions that sum to at most 1, for "
        f"(train, calibration, test), or the name of a column; got {split!r}."
    )


def checked_tolerance(tolerance: Any) -> float | None:
    if tolerance is not None and not (
        isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf
    ):
        raise InputError(f"tolerance must be a number, 0 or more; got {tolerance!r}.")
    return None if tolerance is None else float(tolerance)


def checked_prevalence(prevalence: Any) -> float | None:
    if prevalence is not None and not (
        isinstance(prevalence, Real) and 0 < cast(float, prevalence) < 1
    ):
        raise InputError(
            "prevalence must be a share above 0 and below 1, such as 0.01 for 1%; got "
            f"{prevalence!r}."
        )
    return None if prevalence is None else float(prevalence)


def checked_bounds(bounds: Any) -> Any:
    if bounds is None:
        return None
    try:
        low, high = bounds
        low, high = (
            float(-math.inf if low is None else low),
            float(math.inf if high is None else high),
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(
            f"bounds must be (lowest, highest), with None for an open end; got {bounds!r}."
        )
    ends = tuple(None if math.isinf(end) else end for end in (low, high))
    return None if ends == (None, None) else ends
