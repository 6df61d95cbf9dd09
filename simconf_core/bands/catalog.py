"""Build a band by name."""

import math
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.bands.alphas import (
    DEFAULT_DELTA,
    DEFAULT_RANGE,
    AlphaRange,
    alpha_stops,
    checked_delta,
    checked_range,
)
from simconf_core.bands.band import Band
from simconf_core.bands.closed_form import dkw_lower, dkw_margin, mirrored, simes_lower
from simconf_core.bands.crossing import holding_probability
from simconf_core.bands.inversion import EVERY_RANK_UP_TO, inverted_band
from simconf_core.bands.rivera_walther import rivera_walther_band
from simconf_core.bands.search import CandidateBand, Sides, lower_steps, narrowest, upper_steps
from simconf_core.bands.tight import tight_lower
from simconf_core.errors import InputError, quoted
from simconf_core.options import BAND_NAMES

DEFAULT_NU = 1.5


def make_band(
    n: int,
    delta: float = DEFAULT_DELTA,
    method: str = "tight",
    alpha_range: AlphaRange = DEFAULT_RANGE,
    *,
    band: str | None = None,
    nu: float = DEFAULT_NU,
    one_sided: bool = False,
) -> Band:
    """
    Build the confidence band for a number of calibration scores.

    A band bounds the coverage of every threshold at once, with probability at least 1 − δ. It
    depends on no data, so you can compare bands freely.

    Parameters
    ----------
    n : int
        The number of calibration scores.
    delta : float, default=0.05
        The chance that the guarantee fails.
    method : str, default="tight"
        One of "tight", "dw", "dkw", "berk-jones", "anderson-darling", "eicker", "simes" and
        "rivera-walther".
    alpha_range : tuple of float, default=(0.001, 0.5)
        The smallest and the largest α that you may pick.
    band : str, optional
        Another name for `method`, which `Plan` and `calibrate` use.
    nu : float, default=1.5
        Tunes the band "dw".
    one_sided : bool, default=False
        Whether to spend all of δ on the lower side, as "tight" always does.

    Returns
    -------
    Band
        The band.

    See Also
    --------
    calibrate : Apply one to scores.

    Examples
    --------
    >>> import simconf_core as sc
    >>> sc.make_band(1000, band="dkw").rank(0.1)
    943
    """
    if not isinstance(n, Integral) or isinstance(n, bool) or n < 1:
        raise InputError(f"n must be a whole number of calibration scores, at least 1; got {n!r}.")
    if band is not None and method not in ("tight", band):
        raise InputError(f"band and method are one argument; got {band!r} and {method!r}.")
    method = method if band is None else band
    check_band_options(method, nu)
    one_sided = bool(one_sided) or method == "tight"
    return cached_band(
        int(n), checked_delta(delta), method, checked_range(alpha_range), float(nu), one_sided
    )


def check_band_options(method: object, nu: object) -> None:
    if method not in BAND_NAMES:
        raise InputError(f"There is no band {method!r}. Choose one of {quoted(BAND_NAMES)}.")
    if not isinstance(nu, Real) or not 0.75 < float(nu) < math.inf:
        raise InputError(f"nu must be a number above 0.75; got {nu!r}.")


@lru_cache(maxsize=128)
def cached_band(
    n: int, delta: float, method: str, alpha_range: AlphaRange, nu: float, one_sided: bool
) -> Band:
    """Build a band from checked arguments. A band whose level is below 1 − δ is never returned."""
    stops = alpha_stops(alpha_range)
    lower: Floats | None
    upper: Floats | None
    kappa = None
    if method == "tight":
        _, (lower, upper), level = tight_lower(n, delta, stops)
    elif method == "simes":
        _, (lower, upper), level = _simes_band(n, delta, stops, one_sided)
    elif method == "rivera-walther":
        lower, upper, kappa = rivera_walther_band(n, delta)
        upper = None if one_sided else upper
        level = holding_probability(lower, upper)
    elif method == "dkw" and not one_sided:
        lower = dkw_lower(n, delta)
        upper = mirrored(lower)
        level = holding_probability(lower, upper) if n <= EVERY_RANK_UP_TO else _ks_level(n, delta)
    else:
        kappa, (lower, upper), level = inverted_band(method, n, delta, stops, nu, one_sided)
    if lower is None or level < 1 - delta:
        raise ArithmeticError(f"The {method} band holds with probability {level}, below 1 − δ.")
    return Band(method, delta, alpha_range, one_sided, level, lower, upper, kappa)


def _simes_band(n: int, delta: float, stops: Floats, one_sided: bool) -> CandidateBand:
    """The Simes band. Its level is exactly 1 − δ, so δ is reduced if rounding leaves it short."""

    def sides_at(log_reduction: float) -> Sides:
        return _simes_sides(n, delta * math.exp(-log_reduction), stops, one_sided)

    return narrowest(sides_at, delta, start=0, tolerance=1e-4, least=0)


def _simes_sides(n: int, delta: float, stops: Floats, one_sided: bool) -> Sides:
    lower = simes_lower(n, delta if one_sided else delta / 2)
    upper = mirrored(lower)
    if n > EVERY_RANK_UP_TO:  # Fewer ranks keep the exact level affordable.
        ranks = np.minimum(np.searchsorted(lower, 1 - stops), n)
        lower, upper = lower_steps(n, ranks, lower[ranks]), upper_steps(n, ranks, upper[ranks])
    return lower, None if one_sided else upper


def _ks_level(n: int, delta: float) -> float:
    """The exact level of the two-sided DKW band, from the Kolmogorov–Smirnov distribution."""
    from scipy.stats import kstwo  # Slow to import, and needed only here.

    return float(kstwo.cdf(dkw_margin(n, delta), n))
