"""Precision at any prevalence, which is the share of rows that are positive.

Recall and the share of negatives that are flagged each concern one class, so neither depends on how
the classes are mixed. Bounds on those two therefore bound the precision at every mix at once.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import betainccinv

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import checked_delta
from simconf_core.bands.search import Sides, narrowest, upper_steps

# Each rank at which the negatives are bounded exceeds the last by one, and by one part in this.
RANK_PARTS = 50
# Each rank's own risk ends near that of all over this. Only the search's speed depends on it.
_TYPICAL_DIVISOR = 50


def geometric_ranks(end: int, parts: int) -> Ints:
    """From 0 to below `end`: every small rank, and then steps of one part in `parts`."""
    ranks, rank = [], 0
    while rank < end:
        ranks.append(rank)
        rank += 1 + rank // parts
    return np.array(ranks, dtype=int)


def most_flagged(flagged: Ints, negatives: int, risk: float) -> Floats:
    """Upper bounds on the share of negatives that are flagged, from counts of those that were.

    They hold at every threshold at once, but for a chance of `risk`.
    """
    ranks, bounds = _upper_band(negatives, checked_delta(risk))
    return bounds[np.searchsorted(ranks, flagged)]


@lru_cache(maxsize=256)
def _upper_band(negatives: int, risk: float) -> tuple[Ints, Floats]:
    """Clopper and Pearson's bound at each rank, at the level at which they just hold together.

    Where positives are rare only the far tail matters, so the ranks lie closest there.
    """
    ranks = geometric_ranks(negatives, RANK_PARTS)

    def sides_at(correction: float) -> Sides:
        bounds = betainccinv(ranks + 1, negatives - ranks, risk * math.exp(-correction))
        return None, upper_steps(negatives, ranks, bounds)

    if not negatives:
        return ranks, np.ones(1)
    upper = narrowest(sides_at, risk, math.log(_TYPICAL_DIVISOR), tolerance=0.05, least=0).sides[1]
    assert upper is not None
    return ranks, np.append(upper[ranks], 1.0)


def mixed(prevalence: float, of_positives: Floats, of_negatives: Floats) -> Floats:
    """A share of all rows, from that of each class."""
    return prevalence * of_positives + (1 - prevalence) * of_negatives


def precision_at(prevalence: float, recall: Floats, flagged_negatives: Floats) -> Floats:
    """It rises with the recall, and falls with the flagged negatives."""
    return prevalence * recall / mixed(prevalence, recall, flagged_negatives)
