"""Root finding for bands, always ending on the safe side."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.crossing import holding_probability

Sides = tuple[Floats | None, Floats | None]
# The rough probability of failing, by parameter.
Forecast = Callable[[float], float]

_MOST_STEPS = 60
_GUIDED_STEPS = 5
_TINY = 1e-30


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
    # Whole ranks move in steps, so a search often meets a band again.
    latest: dict[bool, Calibrated] = {}

    def computed(parameter: float) -> Calibrated:
        sides = sides_at(parameter)
        known = [band.level for band in latest.values() if _are_same(band.sides, sides)]
        band = Calibrated(parameter, sides, known[0] if known else holding_probability(*sides))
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
) -> Calibrated:
    """As `narrowest`, but with few exact levels, given forecasts made near a parameter.

    The forecast picks each band to try, and is corrected by their exact levels. A poor
    forecast costs time or a little width: again only a band whose level was computed is returned.
    """
    at, forecast, unsafe = start, forecast_near(start), -math.inf
    safe: Calibrated | None = None
    tried: list[Calibrated] = []

    def expected(parameter: float) -> Calibrated:
        return Calibrated(parameter, (None, None), 1 - forecast(parameter))

    for _ in range(_GUIDED_STEPS):
        try:
            aim = delta * math.exp(-tolerance / 8)
            at = _least_safe(expected, aim, at, tolerance / 2, least, slope=-0.85).parameter
        except ArithmeticError:
            break
        sides = sides_at(at)
        tried.append(band := Calibrated(at, sides, holding_probability(*sides)))
        if band.level >= 1 - delta:
            safe = band
        else:
            unsafe = at
        if safe is band and (1 - band.level >= delta * math.exp(-tolerance / 2) or at <= least):
            return band
        if safe and safe.parameter - unsafe <= tolerance:
            return safe
        forecast = _corrected(forecast_near(at), tried)
        if safe is band and forecast(at - tolerance) > delta:
            return band
    return narrowest(sides_at, delta, at, tolerance, least)


def _corrected(forecast: Forecast, tried: list[Calibrated]) -> Forecast:
    """Exact at the last band that was tried, and bent towards the one before it."""
    last_two = tried[-2:]
    rough = np.log([max(forecast(band.parameter), _TINY) for band in last_two])
    exact = np.log([max(1 - band.level, _TINY) for band in last_two])
    gain = 1.0
    if abs(rough[-1] - rough[0]) > 1e-9:
        gain = float(np.clip((exact[-1] - exact[0]) / (rough[-1] - rough[0]), 0.5, 2))
    return lambda at: math.exp(exact[-1] + gain * (math.log(max(forecast(at), _TINY)) - rough[-1]))


def _least_safe(
    band_at: Callable[[float], Calibrated],
    delta: float,
    start: float,
    tolerance: float,
    least: float,
    slope: float,
) -> Calibrated:
    safe: Calibrated | None = None
    unsafe = -math.inf
    at, previous, stride = max(start, least), None, 1.0
    for _ in range(_MOST_STEPS):
        band = band_at(at)
        level = band.level
        if level >= 1 - delta:
            safe = band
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
