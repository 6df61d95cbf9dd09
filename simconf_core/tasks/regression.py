"""Intervals for a number, by the scores `absolute`, `normalized`, `cqr` and `dcp`."""

from typing import cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats
from simconf_core.errors import InputError
from simconf_core.frames.columns import is_date, is_duration, numbers, where
from simconf_core.frames.labels import Labels
from simconf_core.plan import Plan
from simconf_core.predictions.reading import Supplied, Use
from simconf_core.predictions.supplied import number_columns
from simconf_core.sets.base import RowSets
from simconf_core.sets.intervals import Intervals
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task

# Distances from the median, in probability. They are densest where α usually is.
DCP_LEVELS = np.array([0, 0.1, 0.2, 0.25, 0.3, 0.35, 0.38, 0.4, 0.425, 0.45, 0.465, 0.475, 0.49])
DCP_QUANTILES = np.concatenate([0.5 - DCP_LEVELS[:0:-1], 0.5 + DCP_LEVELS])
CQR_AMONG_DCP = np.isin(DCP_QUANTILES.round(6), (0.05, 0.95))
LARGEST_TARGET = 1e150  # Squared errors must not overflow.
_ONE_LEVEL = np.zeros(1)


class Regression(Task):
    name, title = "regression", "A number: intervals"
    scores: tuple[str, ...] = ("absolute", "normalized", "cqr", "dcp")
    claim = "these intervals hold the true value for at least {} of new rows"
    has_target = predicts_one = takes_bounds = True
    steady_columns: tuple[str, ...] = ("point_prediction",)

    def check_plan(self, plan: Plan) -> None:
        if plan.by is not None and plan.by == plan.target:
            raise InputError(
                "A numeric target has no classes to certify within. Give by a column of groups."
            )

    def read_target(self, frame: pd.DataFrame, plan: Plan) -> tuple[Bools, Labels, list[str]]:
        values = checked_numbers(frame[plan.target], plan)
        labelled = ~np.isnan(values)
        if labelled.sum() > 1 and np.ptp(values[labelled]) == 0:
            raise InputError(
                f"The target {plan.target!r} is constant at {values[labelled][0]:g}, so there is "
                "nothing to predict. Choose another target."
            )
        return labelled, Labels(()), []

    def truth(self, rows: pd.DataFrame, plan: Plan, labels: Labels) -> np.ndarray:
        return numbers(rows[plan.target])

    def find_predictions(
        self, frame: pd.DataFrame, plan: Plan, labels: Labels, use: Use
    ) -> Supplied:
        return number_columns(frame, plan)

    def slots(self, frame: pd.DataFrame, plan: Plan) -> dict[str, str]:
        return {
            "prediction": "Prediction",
            "spread": "Its spread (optional)",
            "lower": "Or: lower quantile",
            "upper": "and upper quantile",
        }

    def margin(self, sets: RowSets, scores: Floats, derived: bool) -> Margin:
        return margin_for(scores, cast(Intervals, sets).reach)

    def size_name(self, features: int) -> str:
        return "Mean width"


def checked_numbers(target: pd.Series, plan: Plan) -> Floats:
    if is_date(target) or is_duration(target):
        raise InputError(
            f"The target {target.name!r} holds dates or durations. Turn them into a number of days."
        )
    values = numbers(target)
    if (huge := np.abs(values) > LARGEST_TARGET).any():
        raise InputError(
            f"The target {target.name!r} must be finite and below {LARGEST_TARGET:g} in size, but "
            f"{where(target, huge)}. Correct such cells, or leave them empty."
        )
    low, high = plan.bounds or (None, None)
    for bound, word, beyond in ((low, "below", np.less), (high, "above", np.greater)):
        if bound is not None and (outside := beyond(values, bound)).any():
            raise InputError(
                f"The bounds say that {target.name!r} is never {word} {bound:g}, but "
                f"{where(target, outside)}. Widen the bounds, or correct the data."
            )
    return values


def around(predictions: Floats, spread: Floats | None, plan: Plan) -> Intervals:
    """|y − prediction|, divided by the spread if there is one."""
    centre = _clipped(predictions, plan)[:, None]
    spread = np.ones(len(centre)) if spread is None else spread
    return Intervals(centre, centre, _ONE_LEVEL, spread, *limits(plan), keeps_centre=False)


def between(quantiles: Floats, plan: Plan) -> Intervals:
    """max(lower − y, y − upper). Quantiles that cross are swapped."""
    ends = np.sort(_clipped(quantiles, plan), axis=1)
    return Intervals(
        ends[:, :1],
        ends[:, 1:],
        _ONE_LEVEL,
        np.ones(len(ends)),
        *limits(plan),
        not plan.allow_empty,
    )


def distributional(quantiles: Floats, scale: float, plan: Plan) -> Intervals:
    """|F(y) − ½| for the F through `DCP_QUANTILES`, growing by 1 for each `scale` past them."""
    ordered = np.sort(_clipped(quantiles, plan), axis=1)
    middle = len(DCP_LEVELS) - 1
    low, high = ordered[:, middle::-1], ordered[:, middle:]
    return Intervals(low, high, DCP_LEVELS, np.full(len(low), scale), *limits(plan), False)


def limits(plan: Plan) -> tuple[float, float]:
    low, high = plan.bounds or (None, None)
    return -np.inf if low is None else low, np.inf if high is None else high


def _clipped(predictions: Floats, plan: Plan) -> Floats:
    return np.clip(predictions, *limits(plan))
