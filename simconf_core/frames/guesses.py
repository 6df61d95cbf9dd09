"""Defaults that the analyst sees and may overrule: the target, the task and the features."""

import re

import numpy as np
import pandas as pd
from pandas.api import types

from simconf_core.frames.columns import folded, holds_numbers, is_date, numbers

MOST_NUMERIC_CLASSES = 20
_TARGET_NAMES = ("target", "label", "y", "y_true", "truth", "obs", "actual", "class", "outcome")
_CALENDAR_NAMES = ("year", "month", "date", "timestamp")
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|guid)$|^id[\W_]|^(index|unnamed: 0)$)|[a-z]I[Dd]$")


def guess_target(frame: pd.DataFrame) -> str:
    names = {folded(name): name for name in frame.columns}
    return next((names[name] for name in _TARGET_NAMES if name in names), frame.columns[-1])


def without_trailing_records(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the last columns that only say when or which row it is, or never vary.

    The target tends to come last, but nobody predicts those.
    """
    end = frame.shape[1]
    while end and _is_record(frame.iloc[:, end - 1]):
        end -= 1
    return frame.iloc[:, :end] if end > 1 else frame


def _is_record(column: pd.Series) -> bool:
    if folded(column.name) in _TARGET_NAMES:
        return False
    if is_date(column) or folded(column.name) in _CALENDAR_NAMES or column.nunique() < 2:
        return True
    head = column.head(500)
    return looks_like_id(head, np.arange(len(head))) and not _mostly_numbers(head)


def looks_like_classes(target: pd.Series) -> bool:
    """Numbers are classes when they are whole, few and repeated."""
    if not holds_numbers(target):
        return not _mostly_numbers(target)
    values = numbers(target)
    values = values[~np.isnan(values)]
    distinct = pd.unique(values)
    few = len(distinct) <= max(2, min(MOST_NUMERIC_CLASSES, len(values) // 5))
    return few and bool((distinct == distinct.round()).all())


def _mostly_numbers(column: pd.Series) -> bool:
    """A measurement with a stray word in it must be reported, not turned into 500 classes."""
    if not types.is_string_dtype(column):
        return False
    distinct = pd.Series(column.dropna().unique(), dtype="str")
    plain = distinct.str.fullmatch(r"\s*-?(0|[1-9]\d*)([.,]\d+)*\s*")
    return plain.sum() > max(MOST_NUMERIC_CLASSES, 0.95 * len(distinct))


def looks_like_id(column: pd.Series, positions: np.ndarray) -> bool:
    """Judged on some rows only, which stand at `positions` in the table."""
    filled = column.dropna()
    if is_date(column) or len(filled) < 10:
        return False
    share = (distinct := filled.nunique()) / len(filled)
    named = bool(_ID_NAME.search(str(column.name))) and share > 0.1 and distinct > 20
    if not named and share <= 0.9:
        return False
    if not holds_numbers(column):
        return True
    values = numbers(column)
    if not (values == values.round())[~np.isnan(values)].all():
        return False
    counts_rows = np.ptp(values - positions) == 0
    return bool(counts_rows or named)
