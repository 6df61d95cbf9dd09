"""Checks on α, δ and the α range, and the stops: the values of α on the slider."""

import math
from functools import lru_cache
from numbers import Real
from typing import cast

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.options import DEFAULT_RANGE as DEFAULT_RANGE

AlphaRange = tuple[float, float]

DEFAULT_DELTA = 0.05
SMALLEST_DELTA = 1e-7  # Below this, rounding error in a band's level would rival δ.
_STOPS = 500
_DECIMALS = 12


def checked_probability(value: object, name: str) -> float:
    """The value as a float, rounded so that 1 − 0.93 counts as 0.07."""
    if not isinstance(value, Real) or not 0 < round(float(value), _DECIMALS) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, such as 0.1; got {value!r}.")
    return round(float(value), _DECIMALS)


def checked_delta(delta: object) -> float:
    if checked_probability(delta, "delta") < SMALLEST_DELTA:
        raise InputError(f"delta must be at least {SMALLEST_DELTA:g}; got {delta!r}.")
    return float(cast(float, delta))


def checked_range(alpha_range: object) -> AlphaRange:
    try:
        low, high = cast(AlphaRange, alpha_range)
    except (TypeError, ValueError):
        raise InputError(
            f"alpha_range must be two numbers, such as (0.001, 0.5); got {alpha_range!r}."
        ) from None
    low, high = (checked_probability(end, "Each end of alpha_range") for end in (low, high))
    if low > high:
        raise InputError(f"alpha_range must give the smaller end first; got ({low:g}, {high:g}).")
    return low, high


def checked_alpha(alpha: object, alpha_range: AlphaRange) -> float:
    value = checked_probability(alpha, "alpha")
    low, high = alpha_range
    if not low <= value <= high:
        raise InputError(
            f"alpha = {value:g} is outside alpha_range, {low:g} to {high:g}, which is all that "
            "the guarantee covers. Choose an alpha inside it."
        )
    return value


def stop_spacing(alpha_range: AlphaRange) -> float:
    """The round step (1, 2 or 5 times a power of ten) that gives nearest to 500 stops."""
    ideal = max((alpha_range[1] - alpha_range[0]) / _STOPS, 10.0**-_DECIMALS)
    power = math.floor(math.log10(ideal))
    steps = [float(f"{digit}e{power}") for digit in (1, 2, 5, 10)]
    return min(steps, key=lambda step: abs(math.log(step / ideal)))


@lru_cache(maxsize=64)
def alpha_stops(alpha_range: AlphaRange) -> Floats:
    """The ends of the range and the round values between them, ascending."""
    low, high = alpha_range
    step = stop_spacing(alpha_range)
    multiples = np.arange(math.floor(low / step), math.ceil(high / step) + 1) * step
    stops = np.unique(np.clip(multiples.round(_DECIMALS), low, high))
    stops.flags.writeable = False
    return stops
