"""The scores `absolute`, `normalized`, `cqr` and `dcp`, from a model's outputs."""

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.planning import Plan
from simconf_core.scores.intervals import Intervals

# Distances from the median, in probability. They are densest where α usually is.
DCP_LEVELS = np.array([0, 0.1, 0.2, 0.25, 0.3, 0.35, 0.38, 0.4, 0.425, 0.45, 0.465, 0.475, 0.49])
DCP_QUANTILES = np.concatenate([0.5 - DCP_LEVELS[:0:-1], 0.5 + DCP_LEVELS])
CQR_AMONG_DCP = np.isin(DCP_QUANTILES.round(6), (0.05, 0.95))
_ONE_LEVEL = np.zeros(1)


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
