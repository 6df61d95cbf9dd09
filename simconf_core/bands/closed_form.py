"""Bands with a closed form, from the DKW and Simes inequalities."""

import math

import numpy as np
from scipy.special import gammaln

from simconf_core.arrays import Floats


def mirrored(lower: Floats) -> Floats:
    """The upper side that matches a lower side, as U and 1 − U have the same law."""
    return 1 - lower[::-1]


def dkw_margin(n: int, delta: float) -> float:
    """The half-width of the two-sided Dvoretzky–Kiefer–Wolfowitz band, with Massart's constant."""
    return math.sqrt(math.log(2 / delta) / (2 * n))


def dkw_lower(n: int, delta: float) -> Floats:
    return np.maximum(np.arange(n + 1) / n - dkw_margin(n, delta), 0)


def simes_lower(n: int, delta: float) -> Floats:
    """(δ·C(j, k) / C(n, k))^(1/k) for j ≥ k = ⌊n/2⌋, from the generalized Simes inequality."""
    k = max(n // 2, 1)
    counts = np.arange(k, n + 1)
    log_falling = gammaln(counts + 1) - gammaln(counts - k + 1)
    lower = np.zeros(n + 1)
    # For independent scores the inequality is an equality, so step back from rounding error.
    lower[k:] = np.exp((math.log(delta) + log_falling - log_falling[-1]) / k) * (1 - 1e-12)
    return lower
