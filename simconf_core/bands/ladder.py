"""Bounds on the share that is right among the most confident rows, at a few ranks at once.

That share need not rise with the confidence, so no band for a CDF covers it.
"""

import numpy as np
from scipy.special import betaincinv

from simconf_core.arrays import Floats, Ints

RUNGS = 60


def rung_ranks(n: int) -> Ints:
    """How many rows each rung lets through at most. They lie closer at the confident end."""
    steps = np.arange(1, RUNGS + 1)
    return np.unique(-(-n * steps**2 // RUNGS**2))


def least_share(hits: np.ndarray, rows: np.ndarray, risk: float) -> Floats:
    """Clopper and Pearson's lower bound, which fails with a chance of at most `risk`."""
    return np.where(hits > 0, betaincinv(hits, rows - hits + 1, risk), 0.0)
