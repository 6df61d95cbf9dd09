"""Evidence that rows miss more often than a bound allows. It may be looked at after every row."""

import numpy as np
from scipy.special import logsumexp

from simconf_core.arrays import Bools, Floats

# How much the odds of a miss may have risen.
ODDS_RATIOS = np.array([1.25, 1.5, 2, 3, 5, 10])[:, None]
# By Ville's inequality, the evidence against a true bound reaches this with a chance of 5% at most.
RINGS_AT = 20.0


def log_evidence(missed: Bools, allowed: float) -> Floats:
    """The log of a supermartingale that starts at 1, while rows miss with chance ≤ `allowed`.

    It mixes the likelihood ratios of a change at each row i, weighted by 1 / (i (i + 1)).
    """
    place = np.arange(1.0, len(missed) + 1)
    factors = missed * np.log(ODDS_RATIOS) - np.log1p((ODDS_RATIOS - 1) * allowed)
    after = factors.cumsum(axis=1)
    begun = np.logaddexp.accumulate(factors - after - np.log(place * (place + 1)), axis=1)
    return np.logaddexp(logsumexp(after + begun, axis=0, b=1 / len(ODDS_RATIOS)), -np.log1p(place))


def log_evidence_in_any_order(missed: Bools, allowed: float) -> float:
    """The last value of a supermartingale that depends only on how many rows missed."""
    ratios = ODDS_RATIOS[:, 0]
    each = missed.sum() * np.log(ratios) - len(missed) * np.log1p((ratios - 1) * allowed)
    return float(logsumexp(each, b=1 / len(ratios)))


def likeliest_start(missed: Bools, allowed: float) -> int:
    """The row from which misses have most exceeded what is allowed."""
    return int(np.append(0, (missed - 1.25 * allowed).cumsum())[:-1].argmin())
