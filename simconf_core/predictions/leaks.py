"""Notice a column that was computed from the target, and so is not known for a new row."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, chdtri

from simconf_core.arrays import Floats, Ints
from simconf_core.frames.columns import is_number, numbers
from simconf_core.predictions import names

_BINS = 8
# The share of the variance of the errors' signs that a column may explain, beyond chance.
_MOST_EXPLAINED = 0.03
# Of honest errors, the share under a small part of their median size is about half of that part.
_SMALL, _HONEST_SHARE = 0.3, 0.5
_SIGNIFICANCE = 0.01
_VERDICTS = names.vocabulary("hit miss missed outlier")


def sounds_derived(name: str, target: str) -> bool:
    """Such as 'abs_error', 'actual', or 'price_band' for the target 'price'."""
    if names.says_error(name, target) or names.says(name, names.TRUTH | _VERDICTS):
        return True
    about = names.subject(target)
    return bool(about) and about <= set(names.words(name)) and not names.says_output(name)


def follows_outcome(column: pd.Series, predictions: Floats, errors: Floats, spread: Floats) -> bool:
    """Whether it knows what only the truth can tell: an error's sign, or that it is large.

    A column that is known beforehand can make errors large, but some of them still fall near 0.
    One that shows where the model is biased is taken for a leak too, which is the safe mistake.
    """
    groupings = [pd.factorize(column, use_na_sentinel=False)[0]]
    if is_number(column):
        # A copy of the target follows the prediction, and only its departures show the errors.
        ranks, own = _centred_ranks(numbers(column)), _centred_ranks(predictions)
        groupings = [_bins(ranks), _bins(ranks - own * (ranks @ own) / (own @ own or 1))]
    if any(_tells_sign(codes, np.sign(errors)) for codes in groupings):
        return True
    relative = errors / np.where(predictions == 0, 1, predictions)
    forms = (errors, errors / spread, relative)
    return any(_seldom_small(groupings[0], np.abs(form)) for form in forms)


def _centred_ranks(values: Floats) -> Floats:
    ranks = pd.Series(values).rank(na_option="top").to_numpy()
    return ranks - ranks.mean()


def _bins(values: Floats) -> Ints:
    """Of about equal size. The least value and the greatest have their own, if they repeat."""
    edges = np.unique(np.quantile(values, np.arange(1, _BINS) / _BINS))
    codes = np.searchsorted(edges, values) + np.searchsorted(edges, values, side="right")
    # A lone row on an edge is no group.
    return np.where(np.bincount(codes)[codes] > 1, codes, codes + codes % 2)


def _tells_sign(codes: Ints, signs: Floats) -> bool:
    codes = np.unique_inverse(codes)[1]
    counts, signs = np.bincount(codes), signs - signs.mean()
    explained = (np.bincount(codes, signs) ** 2 / counts).sum() / (signs @ signs or 1)
    return bool(explained > _MOST_EXPLAINED + chdtri(len(counts) - 1, _SIGNIFICANCE) / len(codes))


def _seldom_small(codes: Ints, sizes: Floats) -> bool:
    """Whether the groups with the largest errors have less than an honest share near 0.

    Less is under a quarter of that share, or under it by more than chance. The next group joins
    one that is tiny. A flag for close hits leaves a narrower gap, which ends where the errors of
    its own group do.
    """
    medians = pd.Series(sizes).groupby(codes).transform("median").to_numpy()
    worst = medians >= np.quantile(medians, 0.98)
    small, honest = sizes <= _SMALL * medians, _HONEST_SHARE * _SMALL
    for own in (small[worst], small[medians >= np.quantile(medians, 0.75)]):
        if own.mean() < honest / 4 or bdtr(own.sum(), len(own), honest) < _SIGNIFICANCE:
            return True
    gap = np.quantile(sizes[medians == medians.min()], 0.9)
    expected = _HONEST_SHARE * np.minimum(gap / np.maximum(medians[worst], gap or 1), _SMALL).sum()
    return bool(expected >= 8 and np.count_nonzero(sizes[worst] <= gap) < expected / 4)
