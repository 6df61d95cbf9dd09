"""A region that holds the usual rows, where their density is high."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.frames.columns import numbers
from simconf_core.sets.region import TAIL_POINTS
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task, stops_inside

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.planning import Plan, Setup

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

    def examples(self, analysis: Analysis, alphas: Floats) -> dict[str, Any]:
        found, region = super().examples(analysis, alphas), analysis.region
        if region is None or analysis.plan.by is not None:
            return found
        cutoffs, inner = analysis.rule.cutoffs(alphas)[0], slice(TAIL_POINTS, -TAIL_POINTS)
        axes = dict(zip(analysis.setup.features, (a[inner] for a in region.axes), strict=True))
        scores = region.scores[(inner,) * len(axes)]
        rows = analysis.shown_rows.iloc[:MOST_POINTS]
        places = [(numbers(rows[name]) - axis[0]) / np.ptp(axis) for name, axis in axes.items()]
        if len(places) == 1:  # Points on a line are spread out upwards, to tell them apart.
            places.append(np.random.default_rng(0).uniform(0.1, 0.9, len(rows)))
        inside = stops_inside(analysis.shown_scores[:MOST_POINTS], cutoffs)
        points = np.column_stack([*places, inside])
        found["region"] = {
            "width": len(scores),
            "cells": stops_inside(
                scores.reshape(len(scores), -1).T[::-1].ravel(), cutoffs
            ).tolist(),
            "points": points[np.isfinite(points).all(axis=1)].round(4).tolist(),
            "axes": [[wording.number(a[0]), n, wording.number(a[-1])] for n, a in axes.items()],
        }
        return found
