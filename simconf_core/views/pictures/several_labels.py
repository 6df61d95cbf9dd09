"""Sets for rows with several labels: how large they are, and how each label fares."""

from typing import Any, cast

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.errors import counted
from simconf_core.guarantees.coverage import weight_within
from simconf_core.guarantees.several_labels import EveryLabel
from simconf_core.plan import target_columns
from simconf_core.sets import SeveralLabelSets
from simconf_core.state import State
from simconf_core.views.pictures.labels import FEWEST_ROWS_TO_NAME, share_bar
from simconf_core.views.pictures.rows import cell_text
from simconf_core.views.pictures.stops import per_stop
from simconf_core.views.stops import STARTING_ALPHA
from simconf_core.wording import percent

MOST_SIZES = 8
MOST_LABELS = 10


def several_label_pictures(state: State, alphas: Floats, rows: bool) -> dict[str, Any]:
    sizes = [
        [name, per_stop(map(percent, own)), share_bar(own)]
        for name, own in size_shares(state, alphas).items()
    ]
    table = {"kind": "table", "main": True, "widths": ["32%", "4.5rem", ""], "rows": sizes}
    return {
        "panels": [
            table | {"title": "How large the sets are", "headings": ["Size", "Rows", ""]},
            _recalls(state, alphas, 1 if rows else FEWEST_ROWS_TO_NAME),
        ]
    }


def size_shares(state: State, alphas: Floats) -> dict[str, Floats]:
    """For a few ranges of size, the share of the rows at each α."""
    sample, cutoffs = state.evaluation, state.guarantee.cutoffs(alphas)
    table, weights = cast(SeveralLabelSets, sample.sets).table, sample.size_weights
    labels = table.shape[1]
    starts = np.unique(np.linspace(1, labels + 1, MOST_SIZES, endpoint=False, dtype=int))
    # A set has k labels or more from its kth least score on.
    entries = np.sort(table, axis=1)[:, starts - 1].T
    at_least = [weight_within(own, sample.groups, weights, cutoffs) for own in entries]
    shares = np.abs(np.diff(np.array(at_least) / weights.sum(), axis=0, prepend=1, append=0))
    spans = zip(starts, [*(starts[1:] - 1), labels], strict=True)
    names = [f"{a} to {b}" if a < b else counted(a, "label") for a, b in spans]
    return dict(zip(["Empty", *names], shares, strict=True))


def _recalls(state: State, alphas: Floats, fewest: int) -> dict[str, Any]:
    guarantee, names = cast(EveryLabel, state.guarantee), target_columns(state.plan)
    found = guarantee.by_label(alphas)
    # The list keeps its order while α moves.
    usual = found.recall[:, np.abs(alphas - STARTING_ALPHA).argmin()]
    listed = [at for at in np.argsort(usual, kind="stable") if found.rows[at] >= fewest]
    title = "Recall of each label (estimate)"
    if len(listed) > MOST_LABELS:
        title = f"The {MOST_LABELS} labels that are missed most (estimate)"
    rows = [
        [
            cell_text(names[at]),
            f"{found.rows[at]:,}",
            per_stop(map(percent, found.recall[at])),
            share_bar(np.nan_to_num(found.recall[at])),
        ]
        for at in listed[:MOST_LABELS]
    ]
    return {
        "kind": "table",
        "main": True,
        "title": title,
        "headings": ["Label", "Test rows", "Recall", ""],
        "widths": ["32%", "5.5rem", "4.5rem", ""],
        "rows": rows,
    }
