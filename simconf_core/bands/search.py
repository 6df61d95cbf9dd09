"""Search for the narrowest band that holds with probability at least 1 − δ.

A band that does is called safe. Every search here returns a result on the safe side.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.crossing import holding_probability

Sides = tuple[Floats | None, Floats | None]
# An approximation of the probability that the band fails, as a function of its parameter.
Forecast = Callable[[float], float]

_MOST_STEPS = 60
_GUIDED_STEPS = 5
_TINY = 1e-30


class CandidateBand(NamedTuple):
    """A band that the search has tried, with its parameter and its level."""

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
) -> CandidateBand:
    """The least parameter whose band holds with probability ≥ 1 − δ, to within `tolerance`.

    A larger parameter must widen the band. `slope` is a guess at how the log of the failure
    probability changes with it. Only a band whose level was computed is returned.
    """
    # Ranks are integers, so nearby parameters often give the same band. The latest safe band and
    # the latest unsafe one are kept, to reuse their levels.
    latest: dict[bool, CandidateBand] = {}

    def computed(parameter: float) -> CandidateBand:
        sides = sides_at(parameter)
        known = [band.level for band in latest.values() if _are_same(band.sides, sides)]
        band = CandidateBand(parameter, sides, known[0] if known else holding_probability(*sides))
        latest[band.level >= 1 - delta] = band
        return band

    return _least_safe(computed, delta, start, tolerance, least, slope)


def _are_same(first: Sides, second: Sides) -> bool:
    pairs = zip(first, second, strict=True)
    return all(a is b or (a is not None and b is not None and (a == b).all()) for a, b in pairs)


def guided(
    sides_at: Callable[[float], Sides],
    forecast_near: Callable[[float], Forecast],
    delta: float,
    start: float,
    tolerance: float,
    least: float,
) -> CandidateBand:
    """Like `narrowest`, but it computes few exact levels, which are slow for large n.

    `forecast_near` gives an approximation that is good near a parameter. The approximation picks
    each band to try, and the exact levels correct it. A poor one costs time or a little width, but
    never validity: only a band whose exact level was computed is returned.
    """
    at, forecast, last_unsafe = start, forecast_near(start), -math.inf
    safe: CandidateBand | None = None
    tried: list[CandidateBand] = []

    def approximate(parameter: float) -> CandidateBand:
        return CandidateBand(parameter, (None, None), 1 - forecast(parameter))

    for _ in range(_GUIDED_STEPS):
        try:
            aim = delta * math.exp(-tolerance / 8)
            at = _least_safe(approximate, aim, at, tolerance / 2, least, slope=-0.85).parameter
        except ArithmeticError:
            break
        sides = sides_at(at)
        tried.append(band := CandidateBand(at, sides, holding_probability(*sides)))
        if band.level >= 1 - delta:
            safe = band
        else:
            last_unsafe = at
        if safe is band and (1 - band.level >= delta * math.exp(-tolerance / 2) or at <= least):
            return band
        if safe and safe.parameter - last_unsafe <= tolerance:
            return safe
        forecast = _corrected_forecast(forecast_near(at), tried)
        if safe is band and forecast(at - tolerance) > delta:
            return band
    return narrowest(sides_at, delta, at, tolerance, least)


def _corrected_forecast(forecast: Forecast, tried: list[CandidateBand]) -> Forecast:
    """The forecast, adjusted on a log scale to fit the exact levels of the last two bands."""
    last_two = tried[-2:]
    approximate = np.log([max(forecast(band.parameter), _TINY) for band in last_two])
    exact = np.log([max(1 - band.level, _TINY) for band in last_two])
    gain = 1.0
    if abs(approximate[-1] - approximate[0]) > 1e-9:
        gain = float(np.clip((exact[-1] - exact[0]) / (approximate[-1] - approximate[0]), 0.5, 2))
    return lambda at: math.exp(
        exact[-1] + gain * (math.log(max(forecast(at), _TINY)) - approximate[-1])
    )


def _least_safe(
    band_at: Callable[[float], CandidateBand],
    delta: float,
    start: float,
    tolerance: float,
    least: float,
    slope: float,
) -> CandidateBand:
    """A secant search on the log of the failure probability, with bisection as a fallback."""
    safe: CandidateBand | None = None
    last_unsafe = -math.inf
    at, previous, last_step = max(start, least), None, 1.0
    for _ in range(_MOST_STEPS):
        band = band_at(at)
        level = band.level
        if level >= 1 - delta:
            safe = band
        else:
            last_unsafe = at
        excess = math.log(max(1 - level, delta * 1e-3) / delta)
        close = -tolerance / 2 <= excess <= 0
        if safe and (close or safe.parameter - last_unsafe <= tolerance or safe.parameter <= least):
            break

        if previous is not None:
            slope = (excess - previous[1]) / (at - previous[0])
        previous = at, excess
        if slope < 0:
            # Overshoot a little, so that the root is soon bracketed from both sides.
            step = min(abs(excess / slope) + 0.4 * tolerance, 4 * last_step + abs(excess))
        else:
            step = 2 * last_step  # The level is a step function, and is flat here.
        last_step = step
        direction = 1 if level < 1 - delta else -1
        at = max(at + direction * step, least)
        if safe and not last_unsafe < at < safe.parameter:
            at = (last_unsafe + safe.parameter) / 2
    if safe is None:
        raise ArithmeticError("No band reached the level that was asked for.")
    return safe


def least_ranks(suffices: Callable[[Ints], Bools], low: Ints, high: Ints) -> Ints:
    """For each entry, the least rank in low..high that suffices. `high` is assumed to suffice."""
    while np.any(unsettled := low < high):
        middle = (low + high) // 2
        enough = suffices(middle) | ~unsettled
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high


def boundary(rejected: Callable[[Floats], Bools], outer: Floats, inner: Floats) -> Floats:
    """Bisect for the edge of the rejection region, rounded towards `outer`, which is inside it."""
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
