"""Rows that are inside or outside: a few of them, and a density's region."""

from typing import Any

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.frames.columns import numbers
from simconf_core.sets.region import TAIL_POINTS, Region
from simconf_core.state import State
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.rows import held, rows_panel, sample, spread_out, tips, verdicts
from simconf_core.views.pictures.stops import runs

MOST_POINTS = 500


def level_pictures(state: State, alphas: Floats, rows: bool) -> dict[str, Any]:
    # The region has an island around each lone training row, so it too shows rows.
    if not rows:
        return {"panels": []}
    cutoffs, scores = state.guarantee.cutoffs(alphas), state.evaluation.scores
    chosen = spread_out(scores, [0.3, 0.6, 0.8, 0.88, 0.93, 0.97, 1])
    columns: list[Any] = [
        ("Score", "10%", wording.rounded_up(scores[chosen])),
        ("", "", verdicts(held(state, cutoffs, chosen), "inside", "✗ unusual")),
    ]
    panels = [rows_panel(state, "Some rows, from usual to unusual", chosen, columns)]
    if state.evaluation.region and state.plan.by is None:
        panels.append(_map(state, state.evaluation.region, cutoffs))
    return {"panels": panels}


def _map(state: State, region: Region, cutoffs: Floats) -> dict[str, Any]:
    names, inner = state.setup.features, slice(TAIL_POINTS, -TAIL_POINTS)
    axes = [Axis(float(own[inner][0]), float(own[inner][-1])) for own in region.axes]
    scores = region.scores[(inner,) * len(axes)]
    chosen = sample(len(state.evaluation), MOST_POINTS)
    rows = state.evaluation_rows.iloc[chosen]
    places = [axis.place(numbers(rows[name])) for name, axis in zip(names, axes, strict=True)]
    if len(places) == 1:  # Points on a line are spread out upwards, to tell them apart.
        places.append(np.random.default_rng(0).uniform(10, 90, len(rows)))
    drawn = np.isfinite(spots := np.column_stack(places).round(1)).all(axis=1)
    points = zip(spots[drawn], held(state, cutoffs, chosen[drawn]), strict=True)
    levels = np.unique(cutoffs[0])
    return {
        "kind": "region",
        "main": True,
        "title": "The region, and some rows",
        "width": len(scores),
        # A cell is inside while its level is at most the stop's reach.
        "cells": np.searchsorted(levels, scores.reshape(len(scores), -1).T[::-1].ravel()).tolist(),
        "reach": np.searchsorted(levels, cutoffs[0]).tolist(),
        "points": [[*at.tolist(), runs(own)] for at, own in points],
        **tips(state, chosen[drawn], {}),
        "across": axes[0].marks(),
        "up": axes[1].marks() if len(axes) > 1 else [],
        "axis": " across, ".join(names) + " upwards" * (len(names) > 1),
    }
