"""Call a model of the analyst's own, and explain what goes wrong."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.frames.user_types import Types, restored
from simconf_core.plan import ONE_TARGET

# A model's `predict` or `predict_proba`.
PredictMethod = Callable[[pd.DataFrame | pd.Series | np.ndarray], ArrayLike]


def checked_outputs(method: Callable[[], ArrayLike], rows: int, width: int) -> Floats:
    """The result of the call, which must be `width` finite numbers for each row."""
    try:
        found = np.asarray(method(), dtype=float)
    except Exception as fault:  # Each library raises its own kind of error.
        raise InputError(f"The model could not predict these rows: {fault}") from fault
    if found.size != rows * width:
        raise InputError(
            f"The model gave {found.size / rows:g} numbers a row, where {width} should be. "
            f"{ONE_TARGET}"
        )
    if not np.isfinite(found).all():
        raise InputError("The model predicted NaN or infinity for some rows. Mend the model.")
    return found.reshape(rows, width)


def on_table(method: PredictMethod, frame: pd.DataFrame, types: Types) -> ArrayLike:
    """XGBoost refuses a category that it has not seen, so it gets an empty cell instead."""
    try:
        return method(restored(frame, types))
    except ValueError:
        known = restored(frame, types, new_categories=False)
        if known.isna().equals(frame.isna()) or not accepts(method, known):
            raise
        return method(known)


def accepts(method: PredictMethod, given: pd.DataFrame) -> bool:
    try:
        method(given)
    except Exception:
        return False
    return True


def reads_text(model: object) -> bool:
    """Whether it starts with a vectorizer, which takes one column of text and not a table."""
    if steps := getattr(model, "steps", None):
        return reads_text(steps[0][1])
    if branches := getattr(model, "transformer_list", None):
        return all(reads_text(branch) for _, branch in branches)
    inner = getattr(model, "estimator", getattr(model, "regressor", None))
    return hasattr(model, "build_analyzer") or (inner is not None and reads_text(inner))


def text_of(frame: pd.DataFrame) -> pd.Series:
    if frame.shape[1] != 1:
        raise InputError(
            f"The model reads one column of text, and there are {frame.shape[1]} features. Name "
            "that column in features, or route the columns with a ColumnTransformer."
        )
    return frame.iloc[:, 0].astype("str").fillna("")
