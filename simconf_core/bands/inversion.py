"""Bands that invert a goodness-of-fit statistic, with exact critical values κ.

A statistic takes the empirical share p and a true coverage u ≤ p, and grows as u falls. Each is
symmetric under (p, u) → (1 − p, 1 − u), which gives the upper side.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import rel_entr

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.closed_form import mirrored
from simconf_core.bands.search import (
    CandidateBand,
    Sides,
    boundary,
    least_ranks,
    lower_steps,
    narrowest,
)

Statistic = Callable[[Floats, Floats], Floats]

EVERY_RANK_UP_TO = 20_000


def bernoulli_divergence(a: Floats, b: Floats) -> Floats:
    return rel_entr(a, b) + rel_entr(1 - a, 1 - b)


def dw_correction(t: Floats, nu: float) -> Floats:
    """C(t) + ν·D(t) of Dümbgen and Wellner."""
    c = np.log(1 - np.log(4 * t * (1 - t)))
    return c + nu * np.log1p(c * c)


def inverted_band(
    method: str, n: int, delta: float, stops: Floats, nu: float, one_sided: bool
) -> CandidateBand:
    """The band that inverts the statistic named `method`. Its `parameter` is κ."""
    statistic, kappa_of = _statistic(method, n, nu)
    # A two-sided band is symmetric, so it also keeps the mirror images of the stops.
    coverages = 1 - stops if one_sided else np.union1d(stops, (1 - stops).round(12))

    def lower_at(ranks: Ints, kappa: float) -> Floats:
        share = ranks / n
        return boundary(lambda u: statistic(share, u) >= kappa, np.zeros(len(share)), share)

    def ranks_at(kappa: float) -> Ints:
        """The ranks that the stops need. For large n, only these are computed."""

        def suffices(rank: Ints) -> Bools:
            share = np.minimum(rank / n, 1)
            return (share >= coverages) & (statistic(share, coverages) >= kappa)

        ranks = least_ranks(suffices, np.ones(len(coverages), int), np.full(len(coverages), n + 1))
        # A stop may find no rank, as where the statistic ignores p = 1. Rank n is kept for it.
        return np.unique(np.minimum(ranks, n))

    def sides_at(parameter: float) -> Sides:
        kappa = kappa_of(parameter)
        ranks = np.arange(1, n + 1) if n <= EVERY_RANK_UP_TO else ranks_at(kappa)
        lower = lower_steps(n, ranks, lower_at(ranks, kappa))
        if one_sided:
            # The band need not hold outside the range of α, so it spends no δ there.
            return np.where(lower >= 1 - stops[-1], np.minimum(lower, 1 - stops[0]), 0), None
        return lower, mirrored(lower)

    with np.errstate(divide="ignore", invalid="ignore"):
        tolerance = 1e-6 if n <= EVERY_RANK_UP_TO and not one_sided else 1e-3
        found = narrowest(sides_at, delta, 1.4 - math.log(delta), tolerance, least=-5)
    return found._replace(parameter=kappa_of(found.parameter))


def _statistic(method: str, n: int, nu: float) -> tuple[Statistic, Callable[[float], float]]:
    """The statistic, and κ as a function of a parameter that suits the search."""

    def berk_jones(p: Floats, u: Floats) -> Floats:
        return n * bernoulli_divergence(p, u)

    def dw(p: Floats, u: Floats) -> Floats:
        return berk_jones(p, u) - dw_correction(np.clip(0.5, u, p), nu)

    def dkw(p: Floats, u: Floats) -> Floats:
        return math.sqrt(n) * (p - u)

    def anderson_darling(p: Floats, u: Floats) -> Floats:
        return dkw(p, u) / np.sqrt(u * (1 - u))

    def eicker(p: Floats, u: Floats) -> Floats:
        return np.where(p < 1, dkw(p, u) / np.sqrt(p * (1 - p)), -np.inf)

    statistics: dict[str, tuple[Statistic, Callable[[float], float]]] = {
        "berk-jones": (berk_jones, float),
        "dw": (dw, float),
        "dkw": (dkw, lambda x: math.exp(x / 8) * 0.7),
        "anderson-darling": (anderson_darling, lambda x: math.exp(x / 2) * 0.7),
        "eicker": (eicker, lambda x: math.exp(x / 6) * 2),
    }
    return statistics[method]
