"""Intervals or limits as a ribbon, and beside a few rows."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, Ints
from simconf_core.frames.columns import is_date
from simconf_core.sets.intervals import Intervals
from simconf_core.state import State
from simconf_core.views.interval_words import ends_texts, shown_ends, words_of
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
    centre, ends = _sets(state).centre[chosen], _ends(state, cutoffs, chosen)
    words = words_of(_sets(state))
    truths, rows = state.evaluation.truth[chosen], state.evaluation_rows.iloc[chosen]
    up = Axis.around(np.append(truths, _usual(ends)))
    names = sorted(rows, key=lambda name: not is_date(rows[name]))[:MOST_COLUMNS]
    told = {words.centre.capitalize(): centre, "True value": truths}
    role = state.setup.evaluation_role.name.lower()
    title = f"{words.noun.capitalize()}s of {len(chosen):,} {role} rows"
    return _ribbon(title, ends, up) | {
        "truths": up.place(truths).round(1).tolist(),
        **tips(state, chosen, {name: map(wording.number, own) for name, own in told.items()}),
        "held": list(map(runs, held(state, cutoffs, chosen))),
        "across": [
            along(f"the {words.centre}", pd.Series(centre), centre),
            *(along(name, rows[name], centre) for name in rows if name in names),
        ],
    }


def mean_ribbon(state: State, cutoffs: Floats) -> list[dict[str, Any]]:
    """The mean interval of rows with like predictions, from which no one row can be read."""
    chosen = sample(len(state.evaluation), 2 * MOST_POINTS)
    centre, words = _sets(state).centre[chosen], words_of(_sets(state))
    if (count := min(len(chosen) // FEWEST_IN_A_MEAN, 30)) < 2:
        return []
    bins, ends = np.array_split(np.argsort(centre), count), _ends(state, cutoffs, chosen)
    means = np.stack([ends[:, rows].mean(axis=1) for rows in bins], axis=1)
    middles = np.array([centre[rows].mean() for rows in bins])
    up = Axis.around(np.append(middles, _usual(means)))
    across = [along(f"the {words.centre}", pd.Series(middles), middles)]
    return [_ribbon(f"The mean {words.noun}", means, up) | {"across": across}]


def interval_rows(state: State, cutoffs: Floats) -> dict[str, Any]:
    chosen = spread_out(_sets(state).centre, np.linspace(0.04, 0.96, 7))
    truths, ends = state.evaluation.truth[chosen], _ends(state, cutoffs, chosen)
    axis = Axis.around(np.append(truths, _usual(ends)))

    def place(values: Floats) -> Any:
        return np.nan_to_num(np.clip(axis.place(values), 0, 100)).round(1).tolist()

    spans = [
        {"kind": "span", "at": place(truth), "from": place(lower), "to": place(upper)}
        for truth, lower, upper in zip(truths, *ends, strict=True)
    ]
    texts = [ends_texts(_sets(state), own) for own in ends.swapaxes(0, 1)]
    return rows_panel(
        state,
        "Some rows, with the true value as a dot",
        chosen,
        [
            ("True value", "9%", map(wording.number, truths)),
            (f"Its {words_of(_sets(state)).noun}", "17%", texts),
            ("", "", spans),
            ("", "5.6rem", verdicts(held(state, cutoffs, chosen))),
        ],
    )


def _ends(state: State, cutoffs: Floats, chosen: Ints) -> Floats:
    """Lower and upper × row × stop. An empty interval has no ends."""
    own = cutoffs[state.evaluation.groups[chosen]].reshape(-1, 1)
    ends = shown_ends(_sets(state).take(chosen.repeat(cutoffs.shape[1])), own)
    return ends.reshape(2, len(chosen), -1)


def _sets(state: State) -> Intervals:
    return cast(Intervals, state.evaluation.sets)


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
