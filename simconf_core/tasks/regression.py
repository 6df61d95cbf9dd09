"""Intervals or limits for a number, by the scores `absolute`, `normalized`, `cqr` and `dcp`."""

from dataclasses import replace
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
from simconf_core.sets.limits import Limits
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task

# Distances from the median, in probability. They are densest where α usually is.
DCP_LEVELS = np.array([0, 0.1, 0.2, 0.25, 0.3, 0.35, 0.38, 0.4, 0.425, 0.45, 0.465, 0.475, 0.49])
DCP_QUANTILES = np.concatenate([0.5 - DCP_LEVELS[:0:-1], 0.5 + DCP_LEVELS])
# Those of `cqr` miss a tenth of the rows: together for an interval, and each alone for a limit.
_CQR_AMONG_DCP = np.isin(DCP_QUANTILES.round(6), (0.05, 0.95))
_LIMIT_AMONG_DCP = np.isin(DCP_QUANTILES.round(6), (0.1, 0.9))
_MEDIAN = len(DCP_LEVELS) - 1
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
            "upper": "and/or upper quantile",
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
    for bound, word, past in ((low, "below", np.less), (high, "above", np.greater)):
        if bound is not None and (outside := past(values, bound)).any():
            raise InputError(
                f"The bounds say that {target.name!r} is never {word} {bound:g}, but "
                f"{where(target, outside)}. Widen the bounds, or correct the data."
            )
    return values


def around(predictions: Floats, spread: Floats | None, plan: Plan) -> Intervals:
    """|y − prediction|, divided by the spread if there is one. For a limit it keeps its sign."""
    centre = _clipped(predictions, plan)[:, None]
    spread = np.ones(len(centre)) if spread is None else spread
    return replace(_shaped(centre, centre, _ONE_LEVEL, spread, centre[:, 0], plan), is_point=True)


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


def beyond(quantile: Floats, predictions: Floats | None, plan: Plan) -> Limits:
    """y − quantile for an upper limit, and its opposite for a lower. Predictions give the size."""
    end = _clipped(quantile, plan)[:, None]
    point = end[:, 0] if predictions is None else _clipped(predictions, plan)
    shape = (end, end, _ONE_LEVEL, np.ones(len(end)), *limits(plan), False)
    return Limits(*shape, plan.side, point, has_prediction=predictions is not None)


def from_quantiles(quantiles: Floats, plan: Plan) -> Intervals:
    """The score `cqr`, from a model's `DCP_QUANTILES`."""
    if plan.side == "both":
        return between(quantiles[:, _CQR_AMONG_DCP], plan)
    ordered = np.sort(_clipped(quantiles, plan), axis=1)
    low, high = np.hsplit(ordered[:, _LIMIT_AMONG_DCP], 2)
    return _shaped(low, high, _ONE_LEVEL, np.ones(len(low)), ordered[:, _MEDIAN], plan)


def distributional(quantiles: Floats, scale: float, plan: Plan) -> Intervals:
    """|F(y) − ½| for the F through `DCP_QUANTILES`, growing by 1 for each `scale` past them."""
    ordered = np.sort(_clipped(quantiles, plan), axis=1)
    low, high = ordered[:, _MEDIAN::-1], ordered[:, _MEDIAN:]
    return _shaped(low, high, DCP_LEVELS, np.full(len(low), scale), low[:, 0], plan)


def _shaped(
    low: Floats, high: Floats, levels: Floats, spread: Floats, point: Floats, plan: Plan
) -> Intervals:
    """With both ends, or with the one that the plan asks for."""
    shape = (low, high, levels, spread, *limits(plan), False)
    if plan.side == "both":
        return Intervals(*shape)
    return Limits(*shape, plan.side, point, has_prediction=True)


def limits(plan: Plan) -> tuple[float, float]:
    low, high = plan.bounds or (None, None)
    return -np.inf if low is None else low, np.inf if high is None else high


def _clipped(predictions: Floats, plan: Plan) -> Floats:
    return np.clip(predictions, *limits(plan))
