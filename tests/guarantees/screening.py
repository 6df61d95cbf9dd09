"""Two classes whose scores are normal, so every threshold's true rates are known."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

import simconf_core as sc
from simconf_core.analysis import state_of

APART = 2.5


def table(rows, share, seed, apart=APART, step=None):
    """With `step`, the scores are rounded down to its multiples, and so tie."""
    random = np.random.default_rng(seed)
    y = random.random(rows) < share
    x = random.normal(size=rows) + apart * y
    return pd.DataFrame({"p": expit(np.floor(x / step) * step if step else x), "y": y.astype(int)})


def flags(frame, **plan):
    return sc.analyze(frame, sc.Plan("y", predictions={1: "p"}, goal="flag", **plan))


def true_rates(analysis, apart=APART, step=None):
    """At each stop, the shares of all positives and of all negatives that are flagged."""
    guarantee = state_of(analysis).guarantee
    cut = logit(guarantee.cutoffs(guarantee.stops)[0].clip(0, 1))
    cut = (np.floor(cut / step) + 1) * step if step else cut
    return ndtr(apart - cut), ndtr(-cut)


def precision(share, recall, negatives):
    return share * recall / (share * recall + (1 - share) * negatives)
