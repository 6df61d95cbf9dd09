"""Which columns go with large sets. It describes the test rows, and shows no cause."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from simconf_core.analysis.groups import plain_grouping
from simconf_core.arrays import Floats, Ints
from simconf_core.plan import PREDICTION
from simconf_core.state import State
from simconf_core.state.group_estimates import GroupedRows

# Of a table with more cells than this, a sample of the rows is read.
MOST_CELLS = 500_000
MOST_COLUMNS = 5
FEWEST_ROWS = 10
# The chance that some group is shown although its column has nothing to do with the size.
FALSE_FINDING = 0.1
# A group must also exceed the mean by this share of it.
LEAST_EXCESS = 0.03


def has_large_sets(state: State) -> bool:
    """Without a prediction a row's size is its limit, and a high one is no less sure for that."""
    supplied = state.setup.supplied
    has_prediction = supplied.has_prediction if supplied else True
    return state.has_test_rows and state.setup.task.has_target and has_prediction


def sampled_groups(state: State) -> GroupedRows:
    """Some test rows, in the groups of each column. They are the same at every α."""
    if not has_large_sets(state):
        return GroupedRows([], np.empty(0, dtype=int), [], None)
    by_prediction = state.guarantee.GIVES_SETS and state.setup.task.predicts_one
    columns = [*state.searched_columns, *([PREDICTION] if by_prediction else [])]
    order = np.random.default_rng(0).permutation(len(state.evaluation))
    drawn = np.sort(order[: MOST_CELLS // max(len(columns), 5)])
    rows, sets = state.evaluation_rows.iloc[drawn], state.evaluation.sets.take(drawn)
    found = [plain_grouping(state, name, rows, sets) for name in columns]
    return GroupedRows([own for own, _ in found], drawn, [codes for _, codes in found], None)


def large_sets(state: State, grouped: GroupedRows, alpha: float) -> pd.DataFrame:
    """Of each column, the group with the largest sets, if they are clearly larger than `overall`.

    For a decision, the size is the share of rows that go to a person. Infinite sets are left out.
    """
    found = []
    if grouped.groupings:
        sets, guarantee = state.evaluation.sets, state.guarantee
        measure = sets.sizes_at if guarantee.GIVES_SETS else sets.uncertain
        sizes = measure(guarantee.evaluation_cutoffs(alpha))[grouped.positions].astype(float)
        finite = np.isfinite(sizes)
        errors = -ndtri(FALSE_FINDING / max(len(grouped.names), 1))
        for groups, codes in zip(grouped.groupings, grouped.codes, strict=True):
            used = finite & groups.known(codes)
            if used.any() and (largest := _largest(sizes[used], codes[used], errors)):
                at, rows, mean = largest
                found.append((groups.column, groups.names[at], rows, mean, sizes[finite].mean()))
    table = pd.DataFrame(found, columns=["column", "group", "rows", "mean_size", "overall"])
    table = table.sort_values("mean_size", ascending=False, kind="stable", ignore_index=True)
    return table.head(MOST_COLUMNS)


def _largest(sizes: Floats, codes: Ints, errors: float) -> tuple[int, int, float] | None:
    """Of the groups whose mean lies so many standard errors above that of all rows."""
    counts = np.bincount(codes)
    means = np.bincount(codes, sizes) / counts.clip(1)
    error = sizes.std() * np.sqrt(1 / counts.clip(1) - 1 / len(sizes))
    needed = np.maximum(errors * error, LEAST_EXCESS * abs(sizes.mean()))
    if not (clear := (counts >= FEWEST_ROWS) & (means > sizes.mean() + needed)).any():
        return None
    at = int(np.where(clear, means, -np.inf).argmax())
    return at, int(counts[at]), float(means[at])
