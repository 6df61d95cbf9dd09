"""Tables for one limit."""

import numpy as np
import pandas as pd

SIGNS = {"upper": 1, "lower": -1}


def stock(rows=1200, seed=0):
    """Demand whose errors are skewed and grow with it, and what a model says of it."""
    random = np.random.default_rng(seed)
    level, shop = random.uniform(50, 150, rows), random.choice(["north", "south"], rows)
    spread = level / 10
    return pd.DataFrame(
        {
            "level": level,
            "shop": shop,
            "pred": level,
            "sd": spread,
            "q05": level - (1 + np.log(0.95)) * spread,
            "q95": level - (1 + np.log(0.05)) * spread,
            "y": level + spread * (random.exponential(size=rows) - 1),
        }
    ).round(2)


def lone(column="q95", rows=1200, seed=0):
    """The target comes first, so that it is not the usual guess."""
    return stock(rows, seed)[["y", column]].rename(columns={"y": "demand"})
