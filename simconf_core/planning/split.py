"""Share the rows among training, calibration and test."""

import math
from enum import IntEnum

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Ints
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import where
from simconf_core.frames.labels import EMPTY, Labels
from simconf_core.planning.plan import Plan, plan_band, trains

USUAL_ALPHA = 0.05
FEWEST_TRAINING_ROWS = 2


class Role(IntEnum):
    TRAIN = 0
    CALIBRATION = 1
    TEST = 2
    UNLABELLED = 3
    UNUSED = 4


_WORDS = {
    "train": Role.TRAIN,
    "training": Role.TRAIN,
    "calibration": Role.CALIBRATION,
    "calib": Role.CALIBRATION,
    "cal": Role.CALIBRATION,
    "test": Role.TEST,
}


def assign_roles(frame: pd.DataFrame, labelled: Bools, plan: Plan) -> Ints:
    if isinstance(plan.split, str):
        roles = _from_column(frame[plan.split])
    else:
        rows = np.flatnonzero(labelled)
        counts = _counts(len(rows), plan) if plan.split else default_counts(len(rows), plan)
        shuffled = np.random.default_rng(plan.seed).permutation(rows)
        roles = np.full(len(frame), Role.UNUSED, dtype=np.int8)
        roles[shuffled[: sum(counts)]] = np.repeat(
            [Role.TRAIN, Role.CALIBRATION, Role.TEST], counts
        )
    roles[~labelled] = Role.UNLABELLED
    if not trains(plan):
        roles[roles == Role.TRAIN] = Role.UNUSED
    train, calibration = np.bincount(roles, minlength=2)[:2]
    if not calibration or (trains(plan) and train < FEWEST_TRAINING_ROWS):
        needs = f"{FEWEST_TRAINING_ROWS} training rows and " if trains(plan) else ""
        raise InputError(
            f"The split of {counted(int(labelled.sum()), 'usable row')} leaves {train:,} for "
            f"training and {calibration:,} for calibration. It takes at least {needs}1 calibration "
            "row, and hundreds for useful sets. Add rows, or change the split."
        )
    return roles


def usual_alpha(plan: Plan) -> float:
    """The α that a table should be able to certify."""
    low, high = plan.alpha_range
    return min(max(USUAL_ALPHA, low), high)


def default_counts(rows: int, plan: Plan) -> tuple[int, int, int]:
    """About 50/30/20, or 0/50/50 with no training. Small tables favour calibration."""
    usual = max(min(0.3 * rows, 2000), 0.2 * rows) if trains(plan) else 0.5 * rows
    calibration, most = math.ceil(usual), math.ceil((0.5 if trains(plan) else 0.85) * rows)
    if 0 < calibration < 1500:
        alpha = usual_alpha(plan)
        sizes = sorted({calibration, most, *range(calibration, min(most, 1500), 10)})
        if plan_band(plan, calibration).rank(alpha) > calibration:
            reachable = plan_band(plan, most).rank(alpha) <= most
            enough = (n for n in sizes if plan_band(plan, n).rank(alpha) <= n)
            calibration = next(enough) if reachable else calibration
    rest = rows - calibration
    test = min(round(rest * 2 / 7), round(0.2 * rows)) if trains(plan) else rest
    return rest - test, calibration, test


def _counts(rows: int, plan: Plan) -> tuple[int, ...]:
    parts = np.asarray(plan.split)
    if parts.dtype.kind == "f":
        return tuple(
            np.diff(np.minimum(np.round(parts.cumsum() * rows), rows), prepend=0).astype(int)
        )
    if parts.sum() > rows:
        raise InputError(
            f"split asks for {parts.sum():,} rows, but the table has "
            f"{counted(rows, 'usable row')}. Ask for fewer, or give fractions."
        )
    return tuple(parts)


def _from_column(column: pd.Series) -> Ints:
    codes = Labels(tuple(_WORDS)).codes(column)
    if (unknown := codes == len(_WORDS)).any():
        raise InputError(
            f"The split column {column.name!r} may hold only 'train', 'calibration' and 'test', "
            f"but {where(column, unknown)}."
        )
    roles = np.array(list(_WORDS.values()), dtype=np.int8)[codes]
    roles[codes == EMPTY] = Role.UNUSED
    return roles
