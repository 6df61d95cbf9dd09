"""Split the training rows into folds for validation. More rows need fewer folds."""

import numpy as np

from simconf_core.arrays import Ints

# The rows to fit, and the rows held out.
Fold = tuple[Ints, Ints]
_TIME_BLOCKS = 12
_CROSS_FOLDS = 5


def make_folds(
    rows: int, most: int, thorough: bool, seed: int, units: Ints | None, times: Ints | None
) -> list[Fold]:
    """Folds of at most `most` rows in all. Units stay whole, and held-out times are later."""
    order = np.random.default_rng([seed, 1]).permutation(rows)
    chosen = order[:most]
    count = 5 if len(chosen) <= 1000 else 3
    single = not thorough and (len(chosen) > 4000 or len(chosen) < rows)
    if times is not None and (folds := _forward_folds(chosen, times)):
        return folds
    if units is not None and len(distinct := np.unique(units[chosen])) > 1:
        shuffled = np.random.default_rng([seed, 3]).permutation(distinct)
        unit_groups = np.array_split(shuffled, min(count, len(shuffled)))
        parts = [chosen[np.isin(units[chosen], group)] for group in unit_groups]
        single = single and len(shuffled) >= 100  # A third of a few units tells too little.
    else:
        parts = np.array_split(chosen, min(count, len(chosen)))
    return [(np.setdiff1d(chosen, part), part) for part in parts[: 1 if single else None]]


def cross_folds(rows: int, seed: int, units: Ints | None, times: Ints | None) -> list[Fold]:
    """Folds that hold out every row once, or with times all but the earliest.

    A held-out row stands to the others as a new row will: it is of another unit, or later.
    """
    every = np.arange(rows)
    if times is not None and len(np.unique(blocks := _stretches(times))) > 1:
        return [(every[blocks < at], every[blocks == at]) for at in np.unique(blocks)[1:]]
    owners = np.unique_inverse(units)[1] if units is not None and units.any() else every
    parts = np.random.default_rng([seed, 7]).permutation(owners.max() + 1)[owners] % _CROSS_FOLDS
    return [(every[parts != at], every[parts == at]) for at in np.unique(parts)]


def blocks_of(rows: Ints, units: Ints | None, times: Ints | None) -> Ints | None:
    """Each row's unit or stretch of time. Errors within one block may be correlated."""
    if units is not None:
        return units[rows]
    return None if times is None else _stretches(times[rows])


def _stretches(times: Ints) -> Ints:
    return np.searchsorted(np.sort(times), times) * _TIME_BLOCKS // len(times)


def _forward_folds(rows: Ints, times: Ints) -> list[Fold]:
    """Stretches of the later rows, each checked with a fit to all before it."""
    row_times = times[rows]
    later = np.unique(row_times)[1:]
    if not len(later):
        return []
    wanted = np.quantile(row_times, [0.4, 0.6, 0.8] if len(rows) <= 4000 else [0.5, 0.75])
    starts = np.unique(later[np.searchsorted(later, wanted).clip(max=len(later) - 1)])
    return [
        (np.sort(rows[row_times < start]), rows[(start <= row_times) & (row_times < stop)])
        for start, stop in zip(starts, [*starts[1:], np.inf], strict=True)
    ]
