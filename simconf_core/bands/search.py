"""Root finding for bands, always ending on the safe side."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.crossing import holding_probability

Sides = tuple[Floats | None, Floats | None]

_MOST_STEPS = 60


class Calibrated(NamedTuple):
    parameter: float
    sides: Sides
    level: float


def narrowest(
    sides_at: Callable[[float], Sides],
    delta: float,
    start: float,
    tolerance: float,
    least: float = -math.inf,
    slope: float = -1.0,
) -> Calibrated:
    """The least parameter whose band holds with probability ≥ 1 − δ, to within `tolerance`.

    A larger parameter must widen the band. `slope` is a guess at how the log of the failure
    probability changes with it. Only a band whose level was computed is returned.
    """
    safe: Calibrated | None = None
    unsafe = -math.inf
    at, previous, stride = max(start, least), None, 1.0
    for _ in range(_MOST_STEPS):
        sides = sides_at(at)
        level = holding_probability(*sides)
        if level >= 1 - delta:
            safe = Calibrated(at, sides, level)
        else:
            unsafe = at
        excess = math.log(max(1 - level, delta * 1e-3) / delta)
        close = -tolerance / 2 <= excess <= 0
        if safe and (close or safe.parameter - unsafe <= tolerance or safe.parameter <= least):
            break

        if previous is not None:
            slope = (excess - previous[1]) / (at - previous[0])
        previous = at, excess
        if slope < 0:
            # Overshoot a little, so that the root is soon bracketed from both sides.
            step = min(abs(excess / slope) + 0.4 * tolerance, 4 * stride + abs(excess))
        else:
            step = 2 * stride  # A flat stretch: whole ranks move in steps.
        stride = step
        at = max(at + (step if level < 1 - delta else -step), least)
        if safe and not unsafe < at < safe.parameter:
            at = (unsafe + safe.parameter) / 2
    if safe is None:
        raise ArithmeticError("No band reached the level that was asked for.")
    return safe


def least_ranks(suffices: Callable[[Ints], Bools], low: Ints, high: Ints) -> Ints:
    """For each entry, the least rank in low..high that suffices, taking it that `high` does."""
    while np.any(unsettled := low < high):
        middle = (low + high) // 2
        enough = suffices(middle) | ~unsettled
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high


def boundary(rejected: Callable[[Floats], Bools], outer: Floats, inner: Floats) -> Floats:
    """Where `rejected` stops being true between `outer` and `inner`, rounded outwards."""
    for _ in range(48):
        middle = (outer + inner) / 2
        outside = rejected(middle)
        outer, inner = np.where(outside, middle, outer), np.where(outside, inner, middle)
    return outer


def lower_steps(n: int, ranks: Ints, values: Floats) -> Floats:
    """A lower side known only at some ranks: each value also applies to all higher counts."""
    lower = np.zeros(n + 2)
    np.maximum.at(lower, ranks, values)
    return np.maximum.accumulate(lower[: n + 1])


def upper_steps(n: int, ranks: Ints, values: Floats) -> Floats:
    """An upper side known only at some ranks: each value also applies to all lower counts."""
    upper = np.ones(n + 2)
    np.minimum.at(upper, ranks, values)
    return np.minimum.accumulate(upper[n::-1])[::-1]
