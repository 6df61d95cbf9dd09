"""A quick estimate of how often a side of a band fails. It steers a search and certifies nothing.

On a logit scale the standardised empirical process is close to Ornstein–Uhlenbeck. Its chance of
passing a high level is the chance at each corner of the band, times the number of fresh chances
that the corner adds: Pickands' function, thinned by Siegmund's factor for watching only at corners.
"""

import math

import numpy as np
from scipy.special import logit, ndtr, ndtri

from simconf_core.arrays import Floats


def failure_forecast(corners: Floats, local: Floats) -> float:
    """`corners` are ascending coverages, and `local` the chance of failing at each one alone."""
    live = (local > 0) & (corners > 0) & (corners < 1)
    corners, local = corners[live], local[live]
    if not len(local):
        return 0.0
    gaps = np.maximum(np.diff(logit(corners)) * ndtri(np.minimum(local[1:], 0.3)) ** 2 / 2, 1e-12)
    elapsed = np.append(0, gaps.cumsum())
    root = np.sqrt(elapsed / 2)
    pickands = (2 + elapsed) * ndtr(root) + 2 * root * _density(root)
    half = np.sqrt(gaps / 2)
    below = ndtr(half)
    siegmund = (below - 0.5) / half / (half * below + _density(half))
    return -math.expm1(-local[0] - local[1:] @ (siegmund * np.diff(pickands)))


def _density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
