"""The band implied by Rivera and Walther's confidence set for the masses of intervals."""

import math
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.inversion import bernoulli_divergence
from simconf_core.bands.search import boundary
from simconf_core.bands.tight import pac_ranks
from simconf_core.errors import InputError

MOST_SCORES = 5000
SMALLEST_DELTA = 0.002
_DRAWS_PER_BATCH = 250
_QUANTILE_RISK = 1e-4  # The chance that the simulated κ is below the true quantile.


class Constraints(NamedTuple):
    """least ≤ F(X₍end₎) − F(X₍start₎) ≤ most, with order statistics counted from 0."""

    start: Ints
    end: Ints
    least: Floats
    most: Floats


def rivera_walther_band(n: int, delta: float) -> tuple[Floats, Floats, float]:
    """The lower side, the upper side and κ."""
    if n > MOST_SCORES or delta < SMALLEST_DELTA:
        raise InputError(
            f"The rivera-walther band is limited to {MOST_SCORES:,} calibration scores and a "
            f"delta of at least {SMALLEST_DELTA}; got {n:,} and {delta:g}. Choose another band."
        )
    kappa = _simulated_kappa(n, delta)
    least, most = extreme_values(n, interval_constraints(n, kappa))
    return np.append(0, least), np.append(most, 1), kappa


def interval_constraints(n: int, kappa: float) -> Constraints:
    """The bounds on each interval's probability mass, at the critical value κ."""
    families = _interval_families(n)
    starts = [np.arange(0, n - length, stride) for length, stride in families]
    lengths = np.array([length for length, _ in families], int)
    share = lengths / n

    def rejected(mass: Floats) -> Bools:
        return _statistic(n, mass, share) > kappa

    least, most = (boundary(rejected, np.full(len(share), end), share) for end in (0.0, 1.0))
    family = np.repeat(np.arange(len(families)), [len(start) for start in starts]).astype(int)
    start = np.concatenate([np.zeros(0, int), *starts])
    return Constraints(start, start + lengths[family], least[family], most[family])


def extreme_values(n: int, constraints: Constraints) -> tuple[Floats, Floats]:
    """The least and the greatest F(X₍ᵢ₎) that the constraints allow.

    They bound differences only, so the linear programs are shortest paths: Bellman–Ford.
    """
    start, end, least, most = constraints
    low, high = np.zeros(n), np.ones(n)
    for _ in range(n + 1):
        before = np.concatenate([low, high])
        np.maximum.at(low, end, low[start] + least)
        np.maximum.at(low, start, low[end] - most)
        np.minimum.at(high, end, high[start] + most)
        np.minimum.at(high, start, high[end] - least)
        low, high = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1].copy()
        if np.array_equal(before, np.concatenate([low, high])):
            break
    return low, high


def _interval_families(n: int) -> list[tuple[int, int]]:
    """The paper's sparse intervals, as (length, stride between starts)."""
    deepest = math.floor(math.log2(n / math.log(n))) if n > 1 else 0
    families = []
    for depth in range(2, deepest + 1):
        scale = n / 2**depth
        stride = math.ceil(scale / (6 * math.sqrt(depth)))
        families += [(k, stride) for k in range(stride, n, stride) if scale < k < 2 * scale]
    return families


def _statistic(n: int, mass: Floats, share: Floats) -> Floats:
    """The root of the log likelihood ratio statistic, less the penalty for the interval's scale."""
    penalty = 2 * (1 - np.log(share * (1 - share)))
    return np.sqrt(2 * n * np.maximum(bernoulli_divergence(mass, share), 0)) - np.sqrt(penalty)


def _simulated_kappa(n: int, delta: float) -> float:
    """An upper confidence bound on the statistic's 1 − δ quantile."""
    families = _interval_families(n)
    if not families:
        return 0.0
    generator = np.random.default_rng(n)
    share = np.array([[length / n] for length, _ in families])
    maxima = []
    for _ in range(math.ceil(max(2000, 20 / delta) / _DRAWS_PER_BATCH)):
        ordered = np.sort(generator.random((_DRAWS_PER_BATCH, n)), axis=1).T.copy()
        masses = (ordered[k::stride] - ordered[: n - k : stride] for k, stride in families)
        # The divergence is convex, so a family's extremes decide its maximum.
        extremes = np.array([(mass.min(axis=0), mass.max(axis=0)) for mass in masses])
        maxima.append(_statistic(n, extremes.swapaxes(0, 1), share).max(axis=(0, 1)))
    draws = np.sort(np.concatenate(maxima))
    return float(draws[pac_ranks(len(draws), np.array([delta]), _QUANTILE_RISK)[0] - 1])
