"""Weights: how much each row counts in the population that the guarantee is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.frames.columns import is_number, numbers, where
from simconf_core.frames.units import name_words

# Sums of weights must not overflow.
LARGEST_WEIGHT = 1e150
_WEIGHT = r"(weights?|wgts?|wts?)"
_OF_ROWS = (
    "sample|sampling|survey|design|case|row|obs|observation|instance|importance|raking|raked|"
    "poststrat|probability|population|pop|person|household|hh|final|fnl|ipw|ipt|p|f"
)
_SURELY = re.compile(rf"({_OF_ROWS}) ?{_WEIGHT}( ?\d+)?|ipt?w|pwgtp|wgtp|perwt|wt(int|mec)\dyr")


@dataclass(frozen=True)
class Weighting:
    """What the weights came to on the analysed table. A draw is a row, or else a unit."""

    # No draw counts for more than this.
    cap: float
    # The draws that were set apart for calibration, and the share of their weight above the cap.
    offered: int
    cut_off_share: float
    # The weight of the test rows, in caps. They are worth at least so many independent draws.
    test_draws: float


def read_weights(column: pd.Series, needed: Bools) -> Floats:
    """Rows that are not `needed` weigh nothing."""
    weights = numbers(column, words_as_empty=True)
    if (bad := needed & ~((weights >= 0) & (weights < LARGEST_WEIGHT))).any():
        raise InputError(
            f"Every weight in {column.name!r} must be a finite number, 0 or more, but "
            f"{where(column, bad)}. Correct such cells, or remove those rows."
        )
    return np.where(needed, weights, 0.0)


def unit_totals(weights: Floats, units: np.ndarray | None) -> Floats:
    """For each row, the weight of its whole unit. Without units, each row is its own."""
    if units is None:
        return weights
    codes = np.unique(units, return_inverse=True)[1]
    return np.bincount(codes, weights).astype(float)[codes]


def capped(weights: Floats, units: np.ndarray | None, cap: float) -> Floats:
    """Each row's chance of being drawn by `draw_by_weight`."""
    return weights / np.maximum(unit_totals(weights, units), cap)


def draw_by_weight(
    weights: Floats, units: np.ndarray | None, cap: float, seed: Sequence[int] = (0,)
) -> Ints:
    """The positions of independent draws from the weighted population.

    Each unit puts up one row, in proportion to the weights, and that is kept with the chance
    min(total, cap) / cap. The luck goes by position, as equal rows must not share their fate.
    """
    picking, keeping = np.random.default_rng([11, *seed]).random((len(weights), 2)).T
    rows = np.flatnonzero(weights > 0)
    if units is not None:
        # Of clocks that ring at random at these rates, each is first in proportion to its rate.
        rows = rows[np.argsort(-np.log1p(-picking[rows]) / (weights[rows] / cap), kind="stable")]
        rows = np.sort(rows[np.unique(units[rows], return_index=True)[1]])
    return rows[keeping[rows] * cap < unit_totals(weights, units)[rows]]


def looks_like_weights(column: pd.Series) -> bool:
    """A bare 'weight' is more often a mass, so it counts only if its values average 1."""
    name = " ".join(name_words(str(column.name)))
    sure = _SURELY.fullmatch(name)
    if not (sure or re.fullmatch(_WEIGHT, name)) or not is_number(column):
        return False
    values = numbers(column.dropna())
    varies = len(values) > 1 and 0 <= values.min() < values.max() < LARGEST_WEIGHT
    return bool(varies and (sure or abs(values.mean() - 1) < 0.02))
