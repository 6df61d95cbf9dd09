"""Intervals as a ribbon, and beside a few rows."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, Ints
from simconf_core.frames.columns import is_date
from simconf_core.sets.intervals import Intervals
from simconf_core.state import State
from simconf_core.views.pictures.axes import Axis, along
from simconf_core.views.pictures.rows import (
    MOST_COLUMNS,
    held,
    rows_panel,
    sample,
    spread_out,
    tips,
    verdicts,
)
from simconf_core.views.pictures.stops import packed, runs

MOST_POINTS = 300
FEWEST_IN_A_MEAN = 10
_TOP = 255


def interval_pictures(state: State, alphas: Floats, rows: bool) -> dict[str, Any]:
    cutoffs = state.guarantee.cutoffs(alphas)
    if not rows:
        return {"panels": mean_ribbon(state, cutoffs)}
    return {"panels": [ribbon(state, cutoffs), interval_rows(state, cutoffs)]}


def ribbon(state: State, cutoffs: Floats) -> dict[str, Any]:
    """A sample of rows: each one's interval at every stop, its true value, and its columns."""
    chosen = sample(len(state.evaluation), MOST_POINTS)
    centre, ends = (
        cast(Intervals, state.evaluation.sets).centre[chosen],
        _ends(state, cutoffs, chosen),
    )
    truths, rows = state.evaluation.truth[chosen], state.evaluation_rows.iloc[chosen]
    up = Axis.around(np.append(truths, _usual(ends)))
    names = sorted(rows, key=lambda name: not is_date(rows[name]))[:MOST_COLUMNS]
    told = {"Prediction": centre, "True value": truths}
    role = state.setup.evaluation_role.name.lower()
    return _ribbon(f"Intervals of {len(chosen):,} {role} rows", ends, up) | {
        "truths": up.place(truths).round(1).tolist(),
        **tips(state, chosen, {name: map(wording.number, own) for name, own in told.items()}),
        "held": list(map(runs, held(state, cutoffs, chosen))),
        "across": [
            along("the prediction", pd.Series(centre), centre),
            *(along(name, rows[name], centre) for name in rows if name in names),
        ],
    }


def mean_ribbon(state: State, cutoffs: Floats) -> list[dict[str, Any]]:
    """The mean interval of rows with like predictions, from which no one row can be read."""
    chosen = sample(len(state.evaluation), 2 * MOST_POINTS)
    centre = cast(Intervals, state.evaluation.sets).centre[chosen]
    if (count := min(len(chosen) // FEWEST_IN_A_MEAN, 30)) < 2:
        return []
    bins, ends = np.array_split(np.argsort(centre), count), _ends(state, cutoffs, chosen)
    means = np.stack([ends[:, rows].mean(axis=1) for rows in bins], axis=1)
    middles = np.array([centre[rows].mean() for rows in bins])
    up = Axis.around(np.append(middles, _usual(means)))
    across = [along("the prediction", pd.Series(middles), middles)]
    return [_ribbon("The mean interval", means, up) | {"across": across}]


def interval_rows(state: State, cutoffs: Floats) -> dict[str, Any]:
    chosen = spread_out(cast(Intervals, state.evaluation.sets).centre, np.linspace(0.04, 0.96, 7))
    truths, ends = state.evaluation.truth[chosen], _ends(state, cutoffs, chosen)
    axis = Axis.around(np.append(truths, _usual(ends)))

    def place(values: Floats) -> Any:
        return np.nan_to_num(np.clip(axis.place(values), 0, 100)).round(1).tolist()

    spans = [
        {"kind": "span", "at": place(truth), "from": place(lower), "to": place(upper)}
        for truth, lower, upper in zip(truths, *ends, strict=True)
    ]
    texts = [list(map(wording.interval, *own)) for own in zip(*ends, strict=True)]
    return rows_panel(
        state,
        "Some rows, with the true value as a dot",
        chosen,
        [
            ("True value", "9%", map(wording.number, truths)),
            ("Its interval", "17%", texts),
            ("", "", spans),
            ("", "5.6rem", verdicts(held(state, cutoffs, chosen))),
        ],
    )


def _ends(state: State, cutoffs: Floats, chosen: Ints) -> Floats:
    """Lower and upper × row × stop. An empty interval has no ends."""
    own = cutoffs[state.evaluation.groups[chosen]].reshape(-1, 1)
    found = state.evaluation.sets.take(chosen.repeat(cutoffs.shape[1])).columns(own)
    return np.reshape([found["lower"], found["upper"]], (2, len(chosen), -1))


def _usual(ends: Floats) -> Floats:
    """The huge intervals of the smallest α must not flatten the rest."""
    return ends[:, :, ends.shape[2] // 10 :]


def _ribbon(title: str, ends: Floats, up: Axis) -> dict[str, Any]:
    levels = np.clip(up.place(ends), 0, 100) * _TOP / 100
    return {
        "kind": "ribbon",
        "main": True,
        "title": title,
        "ends": packed(np.nan_to_num(levels).round()),
        "up": up.marks(),
    }
