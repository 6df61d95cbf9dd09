"""A quick approximation of the probability that one side of a band fails.

It only guides the search for a band. The band's level is always computed exactly.

On a logit scale, the standardised empirical process is close to an Ornstein–Uhlenbeck process. The
expected number of crossings is a sum over the band's corners, where it steps up. Each corner adds
its pointwise failure probability times the increase in Pickands' function, with Siegmund's
correction for observing the process at discrete times.
"""

import math

import numpy as np
from scipy.special import logit, ndtr, ndtri

from simconf_core.arrays import Floats


def failure_forecast(corners: Floats, pointwise: Floats) -> float:
    """`corners` are ascending coverages, and `pointwise` is the failure probability at each."""
    usable = (pointwise > 0) & (corners > 0) & (corners < 1)
    corners, pointwise = corners[usable], pointwise[usable]
    if not len(pointwise):
        return 0.0
    gaps = np.maximum(
        np.diff(logit(corners)) * ndtri(np.minimum(pointwise[1:], 0.3)) ** 2 / 2, 1e-12
    )
    elapsed = np.append(0, gaps.cumsum())
    root = np.sqrt(elapsed / 2)
    pickands = (2 + elapsed) * ndtr(root) + 2 * root * _normal_pdf(root)
    half = np.sqrt(gaps / 2)
    below = ndtr(half)
    siegmund = (below - 0.5) / half / (half * below + _normal_pdf(half))
    return -math.expm1(-pointwise[0] - pointwise[1:] @ (siegmund * np.diff(pickands)))


def _normal_pdf(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
