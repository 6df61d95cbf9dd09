"""Check that supplied columns are probabilities, and say what was seen where they are not."""

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import numbers, row_name

LOOSEST_SUM = 0.25
# Rounding, or a small constant added against log(0), carries a probability this far outside.
RANGE_SLACK = 1e-3


class WrongSum(InputError):
    """The values lie between 0 and 1, but some rows do not sum to 1."""


def matrix(frame: pd.DataFrame) -> Floats:
    """The columns as an array of floats."""
    if all(dtype == np.float64 for dtype in frame.dtypes):
        return frame.to_numpy()
    return np.column_stack([numbers(_unstarred(frame[name])) for name in frame.columns])


def _unstarred(column: pd.Series) -> pd.Series:
    """Weka puts a star before the predicted class's probability."""
    return column.str.removeprefix("*") if isinstance(column.dtype, pd.StringDtype) else column


def sums_to_one(values: Floats) -> bool:
    """Whether the typical row sums to 1, or to 100."""
    sums = values.sum(axis=1)
    sums = sums[np.isfinite(sums)]
    return bool(len(sums)) and any(np.median(abs(sums / unit - 1)) < 0.02 for unit in (1, 100))


def find_scale(frame: pd.DataFrame) -> float:
    """Check the probabilities, and return 1 for fractions or 100 for percentages."""
    values = matrix(frame)
    if values.shape[1] == 1:
        scale = 100.0 if values.max() > 20 and np.median(values) >= 0 else 1.0
    else:
        scale = 100.0 if 75 < np.median(values[:1000].sum(axis=1)) < 125 else 1.0
    check_probabilities(frame, values, scale, _rounding_slack(values[:1000] / scale))
    return scale


def _rounding_slack(values: Floats) -> float:
    """How far from 1 a row's sum can be from the rounding that the values show."""
    for decimals in (1, 2, 3, 4):
        if np.abs(values - values.round(decimals)).max() < 1e-6:
            return min(max(values.shape[1] * 0.5 * 10.0**-decimals, 0.01) + 1e-6, LOOSEST_SUM)
    return 0.01


def check_probabilities(frame: pd.DataFrame, values: Floats, scale: float, slack: float) -> None:
    """Refuse values outside 0 to `scale`, and row sums that are off by more than `slack`.

    Rows with missing values pass.
    """
    if not values.size:
        return
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if least < -RANGE_SLACK * scale or most > (1 + RANGE_SLACK) * scale:
        worst = least if -least > most - scale else most
        at, column = np.argwhere(values == worst)[0]
        raise InputError(
            f"The values in {quoted(frame.columns)} run from {least:.7g} to {most:.7g}, but "
            f"probabilities lie between 0 and {scale:g}: row {row_name(frame.index, int(at))} "
            f"holds {worst:.7g} in {frame.columns[column]!r}. If they are logits or "
            "log-probabilities, say so: under Change the mapping, as --logits, or as logits=True."
        )
    sums = values.sum(axis=1)
    if values.shape[1] > 1 and (off := np.abs(sums / scale - 1) > slack).any():
        first = int(np.argmax(off))
        row = row_name(frame.index, first)
        raise WrongSum(
            f"The probabilities in {quoted(frame.columns)} must sum to {scale:g} in each row, but "
            f"row {row} sums to {sums[first]:.7g} ({counted(int(off.sum()), 'such row')} in all). "
            "Add the column of any class that is left out, or divide each row by its sum."
        )
