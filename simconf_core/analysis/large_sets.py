"""Which columns go with large sets. It describes the test rows, and shows no cause."""

import numpy as np
import pandas as pd

from simconf_core.state import State
from simconf_core.state.group_estimates import GroupedRows

MOST_ROWS = 10_000
MOST_COLUMNS = 5
FEWEST_ROWS = 10
# A group must exceed the mean by this many standard errors, and by this share of it.
ERRORS, LEAST_EXCESS = 3, 0.03


def sampled_groups(state: State) -> GroupedRows:
    """Some test rows, in the groups of each column. They are the same at every α."""
    count = len(state.evaluation) if state.has_test_rows else 0
    drawn = np.sort(np.random.default_rng(0).permutation(count)[:MOST_ROWS])
    groupings = [state.groups_of(name) for name in state.searched_columns] if count else []
    rows = state.evaluation_rows.iloc[drawn]
    return GroupedRows(groupings, drawn, [groups.codes(rows) for groups in groupings], None)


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
        for groups, codes in zip(grouped.groupings, grouped.codes, strict=True):
            used = finite & groups.known(codes)
            if used.any() and (largest := _largest(sizes[used], codes[used])):
                at, rows, mean = largest
                found.append((groups.column, groups.names[at], rows, mean, sizes[finite].mean()))
    table = pd.DataFrame(found, columns=["column", "group", "rows", "mean_size", "overall"])
    table = table.sort_values("mean_size", ascending=False, kind="stable", ignore_index=True)
    return table.head(MOST_COLUMNS)


def _largest(sizes: np.ndarray, codes: np.ndarray) -> tuple[int, int, float] | None:
    counts = np.bincount(codes)
    means = np.bincount(codes, sizes) / counts.clip(1)
    needed = np.maximum(ERRORS * sizes.std() / np.sqrt(counts.clip(1)), LEAST_EXCESS * sizes.mean())
    if not (clear := (counts >= FEWEST_ROWS) & (means > sizes.mean() + needed)).any():
        return None
    at = int(np.where(clear, means, -np.inf).argmax())
    return at, int(counts[at]), float(means[at])
