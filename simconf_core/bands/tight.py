"""The default band: the exact one-α PAC bound at every stop, at the largest safe local level."""

import math
from functools import cache, partial

import numpy as np
from scipy.special import betainc, ndtr, ndtri, ndtri_exp

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.closed_form import dkw_lower
from simconf_core.bands.forecast import failure_forecast
from simconf_core.bands.search import (
    Calibrated,
    Forecast,
    Sides,
    guided,
    lower_steps,
    narrowest,
    upper_steps,
)

# Over a wide range the local level ends near δ / 14. Only the search's speed depends on this.
_TYPICAL_COST = math.log(14)
# Up to here an exact level is cheap, and the search runs to a single rank, which no forecast sees.
_FORECAST_PAST = 5000


def pac_ranks(n: int, alphas: Floats, delta: float) -> Ints:
    """The least r with P(U₍ᵣ₎ < 1 − α) ≤ δ, which is binom.ppf(1 − δ, n, 1 − α) + 1."""

    def suffices(rank: Ints, alpha: Floats) -> np.ndarray:
        return (rank > n) | ((rank > 0) & (betainc(rank, n - rank + 1, 1 - alpha) <= delta))

    z = -ndtri(delta)
    cornish_fisher = (
        n * (1 - alphas)
        + z * np.sqrt(n * alphas * (1 - alphas))
        + (2 * alphas - 1) * (z * z - 1) / 6
    )
    # Most of these guesses are right, and the rest are a few steps off.
    ranks = np.clip(np.ceil(cornish_fisher + 0.5), 1, n + 1).astype(int)
    low = high = np.arange(len(alphas))
    while len(low := low[~suffices(ranks[low], alphas[low])]):
        ranks[low] += 1
    while len(high := high[suffices(ranks[high] - 1, alphas[high])]):
        ranks[high] -= 1
    return ranks


def tight_lower(n: int, delta: float, stops: Floats) -> Calibrated:
    """The parameter is log(δ / η), for the local level η."""
    dkw_ranks = np.searchsorted(dkw_lower(n, delta), 1 - stops)

    def search(start: float, least_rank: int) -> Calibrated:
        def sides_at(cost: float) -> Sides:
            ranks = np.minimum(pac_ranks(n, stops, delta * math.exp(-cost)), dkw_ranks)
            return lower_steps(n, np.maximum(ranks, least_rank), 1 - stops), None

        if n <= _FORECAST_PAST:
            return narrowest(sides_at, delta, start, tolerance=2e-4, least=0)
        forecast_near = partial(_lower_forecast, n, delta, stops, least_rank, dkw_ranks)
        # With many rows the last steps of the search would gain a small fraction of one rank.
        return guided(sides_at, forecast_near, delta, start, tolerance=5e-3, least=0)

    found = search(_TYPICAL_COST if len(stops) > 1 else 0, least_rank=1)
    lower = found.sides[0]
    if lower is not None and found.parameter > 0 and found.level > 1 - delta + 0.002:
        # With few rows, one rank less at the largest α is a big step. Spend the rest elsewhere.
        return search(found.parameter, least_rank=n + 1 - int(np.count_nonzero(lower)))
    return found


def _lower_forecast(
    n: int, delta: float, stops: Floats, least_rank: int, most_ranks: Ints, near_cost: float
) -> Forecast:
    """It keeps ranks whole, as one rank at a small α is a big step in the level."""
    coverages, most_ranks = 1 - stops[::-1], most_ranks[::-1]
    near = np.clip(pac_ranks(n, stops[::-1], delta * math.exp(-near_cost)), 2, n)
    # As a normal quantile, a stop's local level is nearly linear in its rank.
    before, z = (
        -ndtri(np.clip(betainc(rank, n - rank + 1, coverages), 1e-300, 1 - 1e-15))
        for rank in (near - 1, near)
    )
    rise = np.maximum(z - before, 1e-9)

    def forecast(cost: float) -> float:
        ranks = near + np.ceil((-ndtri_exp(math.log(delta) - cost) - z) / rise)
        ranks = np.maximum(np.minimum(ranks, most_ranks), least_rank)
        # Of the stops that share a rank, the highest coverage decides.
        corner = ranks < np.append(ranks[1:], n + 1)
        return failure_forecast(coverages[corner], ndtr((near - ranks) * rise - z)[corner])

    return forecast


def separate_upper(n: int, delta: float, ranks: Ints) -> Floats:
    """An upper side at the given ranks that holds on its own with probability ≥ 1 − δ."""
    ranks = np.unique(ranks[ranks < n])
    share = (ranks + 1) / n

    def limits(cost: float) -> Floats:
        # Wilson's limit is only a shape here: the exact routine sets the level.
        # On a log scale, as few rows and a small δ need a local level that would underflow.
        z2 = ndtri_exp(min(math.log(delta) - cost, math.log(0.5))) ** 2
        reach = np.sqrt(z2 * (share * (1 - share) + z2 / (4 * n)) / n)
        return (share + z2 / (2 * n) + reach) / (1 + z2 / n)

    def sides_at(cost: float) -> Sides:
        return None, upper_steps(n, ranks, limits(cost))

    @cache
    def forecast(cost: float) -> float:
        corners = limits(cost)
        return failure_forecast(corners, betainc(n - ranks, ranks + 1, 1 - corners))

    if n <= _FORECAST_PAST:
        found = narrowest(sides_at, delta, _TYPICAL_COST, tolerance=0.1, least=-2, slope=-0.75)
    else:
        found = guided(sides_at, lambda _: forecast, delta, _TYPICAL_COST, tolerance=0.1, least=-2)
    upper = found.sides[1]
    assert upper is not None
    return upper
