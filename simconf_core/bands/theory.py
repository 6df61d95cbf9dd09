"""The quantities in the paper's theorems, for distinct scores, at each of a band's stops."""

import math

import numpy as np
import pandas as pd
from scipy.special import betaincc

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import alpha_stops
from simconf_core.bands.band import Band, stop_ranks
from simconf_core.bands.catalog import DEFAULT_NU
from simconf_core.bands.closed_form import dkw_margin
from simconf_core.bands.inversion import dw_correction


def over_coverage(n: int, ranks: Ints, alphas: Floats) -> Floats:
    """Expected coverage beyond 1 − α."""
    return ranks / (n + 1) - (1 - alphas)


def fixed_alpha_level(n: int, ranks: Ints, alphas: Floats) -> Floats:
    """The exact probability that coverage reaches 1 − α, for one α."""
    finite = np.minimum(ranks, n)
    return np.where(ranks > n, 1.0, betaincc(finite, n - finite + 1, 1 - alphas))


def band_theory(band: Band, nu: float = DEFAULT_NU) -> pd.DataFrame:
    """One row for each stop. The paper gives bounds only for the two-sided `dkw` and `dw`."""
    n, alphas, ranks = band.n, alpha_stops(band.alpha_range), stop_ranks(band)
    slack_bound = failure_bound = np.full(len(alphas), np.nan)
    if band.method == "dkw" and not band.one_sided:
        slack_bound, failure_bound = _dkw_bounds(band, alphas)
    elif band.method == "dw" and not band.one_sided:
        slack_bound, failure_bound = _dw_bounds(band, alphas, ranks, nu)
    return pd.DataFrame(
        {
            "alpha": alphas,
            "rank": ranks,
            "over_coverage": over_coverage(n, ranks, alphas),
            "slack": band.upper[np.minimum(ranks, n)] - (1 - alphas),
            "slack_bound": slack_bound,
            "fixed_alpha_level": fixed_alpha_level(n, ranks, alphas),
            "fixed_alpha_bound": 1 - failure_bound,
        }
    )


def _least_favourable(alphas: Floats, shift: float) -> Floats:
    """The three cases of the paper's κ: α up to ½, then ½, then α − Δ."""
    return np.clip(0.5, alphas - shift, alphas)


def _dkw_bounds(band: Band, alphas: Floats) -> tuple[Floats, Floats]:
    """The paper's bounds on the slack, and on the probability of failing at one fixed α."""
    margin = dkw_margin(band.n, band.delta)
    worst = _least_favourable(alphas, 2 * margin / 3 + 1 / (3 * band.n))
    slack = np.full(len(alphas), 2 * margin + 1 / band.n)
    return slack, (band.delta / 2) ** (1 / (4 * worst * (1 - worst)))


def _dw_bounds(band: Band, alphas: Floats, ranks: Ints, nu: float) -> tuple[Floats, Floats]:
    """The same two bounds, for the Dümbgen–Wellner band."""
    n, kappa = band.n, band.kappa or -math.inf
    widths = band.upper - band.lower
    finite = np.minimum(ranks, n)
    slack = np.where(ranks > n, np.nan, widths[finite] + widths[finite - 1] + 1 / n)
    shift = float(np.max(np.arange(2, n + 2) / n - band.lower[1:]))
    return slack, np.exp(-dw_correction(_least_favourable(alphas, shift), nu) - kappa)
