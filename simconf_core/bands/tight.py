"""The default band: the exact PAC bound for one α, applied at every stop.

All stops use the same local level η, the failure probability of one stop alone. The search finds
the largest η at which they hold together with probability at least 1 − δ. Its parameter is the
multiplicity correction log(δ / η).
"""

import math
from functools import cache, partial

import numpy as np
from scipy.special import betainc, ndtr, ndtri, ndtri_exp

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.closed_form import dkw_lower
from simconf_core.bands.forecast import failure_forecast
from simconf_core.bands.search import (
    CandidateBand,
    Forecast,
    Sides,
    guided,
    lower_steps,
    narrowest,
    upper_steps,
)

# Over a wide range the local level ends near δ / 14. Only the search's speed depends on this.
_TYPICAL_CORRECTION = math.log(14)
# Up to this n, exact levels are cheap, so the search uses no approximation.
_EXACT_SEARCH_UP_TO = 5000


def pac_ranks(n: int, alphas: Floats, delta: float) -> Ints:
    """The least r with P(U₍ᵣ₎ < 1 − α) ≤ δ, which is binom.ppf(1 − δ, n, 1 − α) + 1."""

    def suffices(rank: Ints, alpha: Floats) -> Bools:
        return (rank > n) | ((rank > 0) & (betainc(rank, n - rank + 1, 1 - alpha) <= delta))

    z = -ndtri(delta)
    cornish_fisher = (
        n * (1 - alphas)
        + z * np.sqrt(n * alphas * (1 - alphas))
        + (2 * alphas - 1) * (z * z - 1) / 6
    )
    # The Cornish–Fisher approximation is usually right. The loops correct it where it is not.
    ranks = np.clip(np.ceil(cornish_fisher + 0.5), 1, n + 1).astype(int)
    low = high = np.arange(len(alphas))
    while len(low := low[~suffices(ranks[low], alphas[low])]):
        ranks[low] += 1
    while len(high := high[suffices(ranks[high] - 1, alphas[high])]):
        ranks[high] -= 1
    return ranks


def tight_lower(n: int, delta: float, stops: Floats) -> CandidateBand:
    """The lower side. No stop gets a higher rank than the DKW band would give it."""
    dkw_ranks = np.searchsorted(dkw_lower(n, delta), 1 - stops)

    def search(start: float, least_rank: int) -> CandidateBand:
        def sides_at(correction: float) -> Sides:
            ranks = np.minimum(pac_ranks(n, stops, delta * math.exp(-correction)), dkw_ranks)
            return lower_steps(n, np.maximum(ranks, least_rank), 1 - stops), None

        if n <= _EXACT_SEARCH_UP_TO:
            return narrowest(sides_at, delta, start, tolerance=2e-4, least=0)
        forecast_near = partial(_lower_forecast, n, delta, stops, least_rank, dkw_ranks)
        # With many rows the last steps of the search would gain a small fraction of one rank.
        return guided(sides_at, forecast_near, delta, start, tolerance=5e-3, least=0)

    found = search(_TYPICAL_CORRECTION if len(stops) > 1 else 0, least_rank=1)
    lower = found.sides[0]
    if lower is not None and found.parameter > 0 and found.level > 1 - delta + 0.002:
        # With few rows, one rank less at the largest α can cost so much that part of δ stays
        # unused. So hold that rank fixed, and lower the ranks of the other stops.
        return search(found.parameter, least_rank=n + 1 - int(np.count_nonzero(lower)))
    return found


def _lower_forecast(
    n: int, delta: float, stops: Floats, least_rank: int, most_ranks: Ints, near_correction: float
) -> Forecast:
    """Approximate the lower side's failure probability, for corrections near the one given.

    Ranks stay integers, because at a small α one rank makes a large difference to the level.
    """
    coverages, most_ranks = 1 - stops[::-1], most_ranks[::-1]
    near = np.clip(pac_ranks(n, stops[::-1], delta * math.exp(-near_correction)), 2, n)
    # As a normal quantile, a stop's local level is nearly linear in its rank.
    z_before, z = (
        -ndtri(np.clip(betainc(rank, n - rank + 1, coverages), 1e-300, 1 - 1e-15))
        for rank in (near - 1, near)
    )
    z_per_rank = np.maximum(z - z_before, 1e-9)

    def forecast(correction: float) -> float:
        ranks = near + np.ceil((-ndtri_exp(math.log(delta) - correction) - z) / z_per_rank)
        ranks = np.maximum(np.minimum(ranks, most_ranks), least_rank)
        # Of the stops that share a rank, the highest coverage decides.
        corner = ranks < np.append(ranks[1:], n + 1)
        return failure_forecast(coverages[corner], ndtr((near - ranks) * z_per_rank - z)[corner])

    return forecast


def separate_upper(n: int, delta: float, ranks: Ints) -> Floats:
    """An upper side at the given ranks that holds on its own with probability ≥ 1 − δ."""
    ranks = np.unique(ranks[ranks < n])
    share = (ranks + 1) / n

    def limits(correction: float) -> Floats:
        # Wilson's score limit gives only the shape. The search sets the level exactly.
        # The local level is kept as a logarithm, as it can underflow for small n and δ.
        z2 = ndtri_exp(min(math.log(delta) - correction, math.log(0.5))) ** 2
        half_width = np.sqrt(z2 * (share * (1 - share) + z2 / (4 * n)) / n)
        return (share + z2 / (2 * n) + half_width) / (1 + z2 / n)

    def sides_at(correction: float) -> Sides:
        return None, upper_steps(n, ranks, limits(correction))

    @cache
    def forecast(correction: float) -> float:
        corners = limits(correction)
        return failure_forecast(corners, betainc(n - ranks, ranks + 1, 1 - corners))

    if n <= _EXACT_SEARCH_UP_TO:
        found = narrowest(
            sides_at, delta, _TYPICAL_CORRECTION, tolerance=0.1, least=-2, slope=-0.75
        )
    else:
        found = guided(
            sides_at, lambda _: forecast, delta, _TYPICAL_CORRECTION, tolerance=0.1, least=-2
        )
    upper = found.sides[1]
    assert upper is not None
    return upper
