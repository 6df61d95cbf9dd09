"""Share the rows among training, calibration and test: at random, by unit or in time order."""

import math
from enum import IntEnum

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Ints
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import where
from simconf_core.frames.horizons import Calendar, Timing
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.frames.times import time_values
from simconf_core.frames.units import check_filled, one_row_each, unit_keys
from simconf_core.guarantees import guarantee_for
from simconf_core.plan import PREDICTION, Plan, plan_band, timing_columns, trains
from simconf_core.planning.short_tables import FEWEST_TRAINING_ROWS, shared, traded

USUAL_ALPHA = 0.05
# If a short backtest leaves less than this share of its later rows to replay, they all calibrate.
FEWEST_REPLAYED = 0.25


class Role(IntEnum):
    TRAIN = 0
    CALIBRATION = 1
    TEST = 2
    UNLABELLED = 3
    UNUSED = 4


_PARTS = [Role.TRAIN, Role.CALIBRATION, Role.TEST]
_WORDS = {
    "train": Role.TRAIN,
    "training": Role.TRAIN,
    "calibration": Role.CALIBRATION,
    "calib": Role.CALIBRATION,
    "cal": Role.CALIBRATION,
    "test": Role.TEST,
}


def assign_roles(
    frame: pd.DataFrame, labelled: Bools, usable: Bools, plan: Plan, notes: list[str]
) -> Ints:
    """Only rows that are `labelled` and `usable` take part."""
    roles = np.where(labelled, Role.UNUSED, Role.UNLABELLED).astype(np.int8)
    # All models on a list share one split, whichever rows each of them lacks.
    rows = np.flatnonzero(labelled if plan.free_choices and not plan.time else labelled & usable)
    given = None
    if isinstance(plan.split, str):
        given = _from_column(frame[plan.split])[rows]
        rows, given = rows[given != Role.UNUSED], given[given != Role.UNUSED]
    by = frame[plan.by].iloc[rows] if plan.by not in (None, PREDICTION) else None
    if plan.unit:
        roles[rows] = _by_unit(frame[plan.unit].iloc[rows], given, plan, by, notes)
    elif plan.time:
        stamps = frame[timing_columns(plan)]
        calendar = Calendar.of(stamps[labelled], plan.time, plan.origin, plan.horizon)
        roles[rows] = _by_time(frame[plan.time].iloc[rows], given, plan)
        if calendar.looks_ahead:
            roles[rows] = _as_known(roles[rows], calendar.timing(stamps.iloc[rows]), plan)
    else:
        roles[rows] = _at_random(len(rows), plan, by, notes) if given is None else given
    roles[labelled & ~usable] = Role.UNUSED
    # Rows that a column marks for training are the model's own, and no use to a width either.
    if not trains(plan) and (plan.width == "constant" or given is not None):
        roles[roles == Role.TRAIN] = Role.UNUSED
    train, calibration = np.bincount(roles, minlength=2)[:2]
    if not calibration or (trains(plan) and train < FEWEST_TRAINING_ROWS):
        needs = f"{FEWEST_TRAINING_ROWS} training rows and " if trains(plan) else ""
        whole = plan.unit or plan.time
        raise InputError(
            f"The split of {counted(len(rows), 'usable row')} leaves {train:,} for "
            f"training and {calibration:,} for calibration. It takes at least {needs}1 calibration "
            "row, and hundreds for useful sets. Add rows, or change the split."
            + (f" The rows of one value of {whole!r} stay together." if whole else "")
        )
    return roles


def held_out(frame: pd.DataFrame, plan: Plan) -> Bools:
    """The rows that may calibrate or test."""
    if not isinstance(plan.split, str):
        return np.ones(len(frame), dtype=bool)
    return np.isin(_from_column(frame[plan.split]), _PARTS[1:])


def usual_alpha(plan: Plan) -> float:
    """The α that a table should be able to certify."""
    low, high = plan.alpha_range
    return min(max(USUAL_ALPHA, low), high)


def default_counts(rows: int, plan: Plan) -> tuple[int, ...]:
    """About 50/30/20, or 0/50/50 with no training. Small tables favour calibration."""
    usual = max(min(0.3 * rows, 2000), 0.2 * rows) if trains(plan) else 0.5 * rows
    calibration, most = math.ceil(usual), math.ceil((0.5 if trains(plan) else 0.85) * rows)
    if plan.weight:  # Only some of them will be kept.
        calibration = math.ceil((0.5 if trains(plan) else 0.7) * rows)
    elif not guarantee_for(plan).GIVES_SETS:
        # A decision is bounded on the few rows that are flagged or answered, so it needs more.
        calibration = math.ceil((0.35 if trains(plan) else 0.5) * rows)
    elif 0 < calibration < 1500:
        alpha = usual_alpha(plan)
        sizes = sorted({calibration, most, *range(calibration, min(most, 1500), 10)})
        if plan_band(plan, calibration).rank(alpha) > calibration:
            enough = (n for n in sizes if plan_band(plan, n).rank(alpha) <= n)
            if plan_band(plan, most).rank(alpha) <= most:
                calibration = next(enough)
            elif plan.unit:  # Each gives many rows to train on, and only one to calibrate on.
                calibration = most
    return shared(rows, calibration, plan)


def _at_random(count: int, plan: Plan, by: pd.Series | None, notes: list[str]) -> Ints:
    roles = np.full(count, Role.UNUSED, dtype=np.int8)
    shuffled = np.random.default_rng(plan.seed).permutation(count)
    counts = split_counts(count, plan) if plan.split else default_counts(count, plan)
    if not (plan.split or plan.weight) and guarantee_for(plan).GIVES_SETS:
        groups = None if by is None else find_labels(by)[0].codes(by)[shuffled]
        counts, said = traded(counts, plan, groups)
        notes += said
    roles[shuffled[: sum(counts)]] = np.repeat(_PARTS, counts)
    return roles


def _by_unit(
    column: pd.Series, given: Ints | None, plan: Plan, by: pd.Series | None, notes: list[str]
) -> Ints:
    """Units are the independent draws, so one row of each calibrates."""
    keys = unit_keys(column)
    check_filled(column, keys, np.ones(len(keys), dtype=bool))
    _, first, units = np.unique(keys, return_index=True, return_inverse=True)
    by = None if by is None else by.iloc[first]
    roles = (_at_random(len(first), plan, by, notes) if given is None else given[first])[units]
    if given is not None and (torn := roles != given).any():
        raise InputError(
            f"The split column {plan.split!r} must keep all rows of a unit in one part, but in "
            f"{plan.unit!r}, {where(column, torn)}, which is in two. Split by unit."
        )
    if plan.weight:  # The weights then draw that row.
        return roles
    spare = roles == Role.CALIBRATION
    spare[one_row_each(units, plan.seed)] = False
    return np.where(spare, Role.UNUSED, roles)


def _by_time(column: pd.Series, given: Ints | None, plan: Plan) -> Ints:
    times = time_values(column)
    if given is not None:
        for role in _PARTS[1:]:
            if (
                early := (given == role) & (times <= times[given < role].max(initial=-np.inf))
            ).any():
                raise InputError(
                    f"The split column {plan.split!r} must put train, calibration and test in time "
                    f"order, but in {plan.time!r}, {where(column, early)}, which is too early for "
                    f"{role.name.lower()}."
                )
        return given
    # The replay is the evidence here, so the test rows get more and calibration gets less.
    usual = (0.5, 0.2, 0.3) if trains(plan) else (0.0, 0.3, 0.7)
    counts = split_counts(len(times), plan, usual)
    _, steps, sizes = np.unique(times, return_inverse=True, return_counts=True)
    before, ends = np.append(0, sizes.cumsum()), [0]
    # Rows that the split leaves over are the oldest.
    wanted = np.array([len(times) - sum(counts), *counts])
    for part, end in enumerate(wanted.cumsum()):
        least = ends[-1] + bool(part and wanted[part])
        most = len(sizes) - int(np.count_nonzero(wanted[part + 1 :]))
        ends.append(min(max(min(int(np.abs(before - end).argmin()), most), least), len(sizes)))
    return np.repeat([Role.UNUSED, *_PARTS], np.diff(ends))[steps]


def _as_known(roles: Ints, timing: Timing, plan: Plan) -> Ints:
    """A test row must have been forecast when all that trains or calibrates was known."""
    times, known = timing.times, timing.known
    end, is_test = times[roles < Role.TEST].max(initial=-np.inf), roles == Role.TEST
    if plan.split is None:
        # Ending at an origin loses no forecast of windows that do not overlap.
        first = times[roles == Role.CALIBRATION].min(initial=np.inf)
        if len(origins := known[(first + end <= 2 * known) & (known <= end)]):
            end = origins.max()
        is_test = times > end
        if np.count_nonzero(known >= end) < FEWEST_REPLAYED * is_test.sum():
            return np.where(is_test, Role.CALIBRATION, roles)
    return np.where(is_test, np.where(known >= end, Role.TEST, Role.UNUSED), roles)


def split_counts(rows: int, plan: Plan, usual: tuple[float, ...] = ()) -> tuple[int, ...]:
    parts = np.asarray(plan.split or usual)
    if parts.dtype.kind == "f":
        return tuple(
            np.diff(np.minimum(np.round(parts.cumsum() * rows), rows), prepend=0).astype(int)
        )
    if parts.sum() > rows:
        noun = "unit" if plan.unit else "row"
        raise InputError(
            f"split asks for {parts.sum():,} {noun}s, but the table has "
            f"{counted(rows, f'usable {noun}')}. Ask for fewer, or give fractions."
        )
    return tuple(parts)


def _from_column(column: pd.Series) -> Ints:
    codes = Labels(tuple(_WORDS)).codes(column)
    if (unknown := codes == len(_WORDS)).any():
        raise InputError(
            f"The split column {column.name!r} may hold only 'train', 'calibration' and 'test', "
            f"but {where(column, unknown)}."
        )
    return np.array([*_WORDS.values(), Role.UNUSED], dtype=np.int8)[codes]
