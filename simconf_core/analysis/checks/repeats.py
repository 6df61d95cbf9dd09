"""Recognise predictions in which each case appears several times, as from repeated folds."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simconf_core.arrays import Ints
from simconf_core.plan import target_columns
from simconf_core.planning import Setup

# With this many values, counts share a divisor by chance once in a million tables.
FEWEST_CASES = 20
MOST_REPEATS = 100
MOST_DESIGNED_COUNTS = 3
MOST_COLUMNS = 50
_ROUND = re.compile(
    r"(?i)(.*[\W_])?(rep|repeat|repetition|iter|iteration|run|seed)s?[\W_]?(id|\d+)?"
)


def repeated_cases(setup: Setup) -> Iterator[str]:
    if setup.supplied is None or not (targets := list(target_columns(setup.plan))):
        return
    rows = setup.frame.iloc[setup.used]
    truth = rows.groupby(targets, sort=False, dropna=False).ngroup().to_numpy()
    others = [name for name in rows if name not in setup.measured][:MOST_COLUMNS]
    signs = {
        "the target's values come round again in the same order": _in_order(truth),
        **{f"each value of {name!r} does": _by_case(rows[name], truth) for name in others},
        **{f"each {name!r} has the same targets": _by_round(rows[name], truth) for name in others},
    }
    if setup.task.takes_bounds:
        signs[f"each value of {targets[0]!r} does"] = _by_value(setup.truths[setup.used])
    sign, times = max(signs.items(), key=lambda found: found[1])
    if times > 1:
        yield (
            f"The rows repeat: each case seems to appear {times} times, as {sign}. Repeated "
            f"cross-validation gives such a file. About {len(rows) // times:,} cases then count as "
            f"{len(rows):,} independent rows, and the guarantee is overstated. Keep one repeat."
        )


def _shared_divisor(counts: Ints) -> int:
    """The largest number that divides nearly all of the counts. A file may lack a few rows."""
    if len(counts) < FEWEST_CASES:
        return 1
    values, weights = np.unique(counts, return_counts=True)
    allowed = (len(counts) - FEWEST_CASES) // 10
    divisors = range(MOST_REPEATS, 0, -1)
    return next(k for k in divisors if weights[values % k > 0].sum() <= allowed)


def _by_value(values: np.ndarray) -> int:
    """A design fills a grid, such as of doses, with a few round counts.

    Rounded measurements fill a grid too, but their counts are of many sizes.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < FEWEST_CASES:
        return 1
    gaps = np.diff(distinct)
    times, on_grid = _shared_divisor(counts), np.mean(gaps < 1.01 * gaps.min()) > 0.8
    sizes = len(np.unique(counts[counts % times == 0]))
    return 1 if on_grid and sizes <= MOST_DESIGNED_COUNTS else times


def _by_case(column: pd.Series, truth: Ints) -> int:
    """A column that names the case fixes the target, and is not just another name for it."""
    cases = pd.factorize(column, use_na_sentinel=False)[0]
    times = _shared_divisor(np.bincount(cases))
    if times == 1 or cases.max() == truth.max():
        return 1
    return times if (truth[np.unique(cases, return_index=True)[1]][cases] == truth).all() else 1


def _by_round(column: pd.Series, truth: Ints) -> int:
    """Stratified folds have equal targets too, so here the name must say that it repeats."""
    if not _ROUND.fullmatch(str(column.name)) or not 1 < column.nunique() <= MOST_REPEATS:
        return 1
    rounds = [np.sort(own) for _, own in pd.Series(truth).groupby(column.to_numpy())]
    same = all(np.array_equal(own, rounds[0]) for own in rounds)
    return len(rounds) if same and len(rounds[0]) >= FEWEST_CASES else 1


def _in_order(truth: Ints) -> int:
    """Copies in a row or copies of the whole, of a sequence that is not itself a pattern."""
    for times in range(MOST_REPEATS, 1, -1):
        if len(truth) % times == 0:
            for copies in (truth.reshape(times, -1), truth.reshape(-1, times).T):
                if (copies[0] == copies[1]).all() and (copies == copies[0]).all():
                    return times if _is_irregular(copies[0]) else 1
    return 1


def _is_irregular(sequence: Ints) -> bool:
    changes = np.count_nonzero(np.diff(sequence))
    return bool(
        changes >= FEWEST_CASES and np.diff(sequence).min() < 0 and changes > 2 * sequence.max()
    )
