"""Ranks of the methods that hold for one α fixed in advance. They are for comparison only."""

import math

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.tight import pac_ranks

BASELINE_TITLES = {
    "training": "Training-score quantile",
    "split": "Split conformal",
    "pac-hoeffding": "One-α PAC, Hoeffding",
    "pac-binomial": "One-α PAC, exact",
}


def quantile_ranks(count: int, alphas: Floats) -> Ints:
    """⌈count × (1 − α)⌉, computed in integers. In floats, ⌈75 × 0.68⌉ would be 52, not 51."""
    scale = 10**12
    return np.array([count - count * round(alpha * scale) // scale for alpha in alphas.tolist()])


def baseline_ranks(n: int, alphas: Floats, delta: float) -> dict[str, Ints]:
    """Ranks among n calibration scores, or n + 1 where none is enough."""
    split = quantile_ranks(n + 1, alphas)
    hoeffding = split + math.ceil(math.sqrt(n * math.log(1 / delta) / 2))
    return {
        "split": split,
        "pac-hoeffding": np.minimum(hoeffding, n + 1),
        "pac-binomial": pac_ranks(n, alphas, delta),
    }
