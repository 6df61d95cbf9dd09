"""A region that holds the usual rows, where their density is high."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.frames.columns import numbers
from simconf_core.sets.region import TAIL_POINTS, Region
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task
from simconf_core.tasks.pictures.axes import Axis
from simconf_core.tasks.pictures.rows import held, sample
from simconf_core.tasks.pictures.stops import runs

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan
    from simconf_core.planning import Setup

MOST_POINTS = 500


class Density(Task):
    name, title, scores = "density", "Unusual rows: a density", ("density",)
    claim = "this region holds at least {} of new rows"

    def faults(self, plan: Plan) -> dict[str, bool]:
        message = "The density task takes no target and no predictions. Leave them out."
        return {message: plan.target is not None or plan.predictions is not None}

    def margin(self, setup: Setup, sets: Any, scores: Floats) -> Margin:
        return margin_for(scores, 10.0)  # A density's log moves several times as fast as a row.

    def size_name(self, setup: Setup) -> str:
        return {1: "Region length", 2: "Region area"}.get(len(setup.features), "Region volume")

    def pictures(self, analysis: Analysis, alphas: Floats, rows: bool) -> dict[str, Any]:
        found = super().pictures(analysis, alphas, rows)
        # The region has an island around each lone training row, so it too shows rows.
        if rows and analysis.region and analysis.plan.by is None:
            found["panels"].append(_map(analysis, analysis.region, analysis.rule.cutoffs(alphas)))
        return found


def _map(analysis: Analysis, region: Region, cutoffs: Floats) -> dict[str, Any]:
    names, inner = analysis.setup.features, slice(TAIL_POINTS, -TAIL_POINTS)
    axes = [Axis(float(own[inner][0]), float(own[inner][-1])) for own in region.axes]
    scores = region.scores[(inner,) * len(axes)]
    chosen = sample(len(analysis.shown), MOST_POINTS)
    rows = analysis.shown_rows.iloc[chosen]
    places = [axis.place(numbers(rows[name])) for name, axis in zip(names, axes, strict=True)]
    if len(places) == 1:  # Points on a line are spread out upwards, to tell them apart.
        places.append(np.random.default_rng(0).uniform(10, 90, len(rows)))
    points = zip(np.column_stack(places).round(1), held(analysis, cutoffs, chosen), strict=True)
    levels = np.unique(cutoffs[0])
    return {
        "kind": "region",
        "main": True,
        "title": "The region, and some rows",
        "width": len(scores),
        # A cell is inside while its level is at most the stop's reach.
        "cells": np.searchsorted(levels, scores.reshape(len(scores), -1).T[::-1].ravel()).tolist(),
        "reach": np.searchsorted(levels, cutoffs[0]).tolist(),
        "points": [[*at.tolist(), runs(own)] for at, own in points if np.isfinite(at).all()],
        "across": axes[0].marks(),
        "up": axes[1].marks() if len(axes) > 1 else [],
        "axis": " across, ".join(names) + " upwards" * (len(names) > 1),
    }
