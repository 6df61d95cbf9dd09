"""An analysis with all that new rows need, and none of the table."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from simconf_core.analysis.curve import estimates
from simconf_core.analysis.rule import BandRule
from simconf_core.bands.alphas import alpha_stops
from simconf_core.errors import InputError
from simconf_core.models.stored import kept_rows
from simconf_core.planning import Role
from simconf_core.tables.reading import reading_of, record

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


def check_needs_no_rows(analysis: Analysis) -> None:
    if not isinstance(analysis.plan.model, str):
        raise InputError(
            "A saved file cannot hold your own estimator, and needs the rows to fit or check it "
            "again. Save with the rows, or analyse the estimator's predictions instead."
        )


def what_is_kept(analysis: Analysis) -> str:
    kept = [
        "the columns' names, kinds and orders of magnitude",
        "the sorted calibration scores",
        "the notes and warnings",
    ]
    kept += ["the classes"] * bool(analysis.setup.labels) + ["the groups"] * bool(analysis.plan.by)
    kept += ["a hash of each unit's ID, from which a short ID can be guessed"] * bool(
        analysis.plan.unit
    )
    kept += kept_rows(analysis.model.scorer) if analysis.model.scorer else []
    return f"It does not hold your table. It does keep {'; '.join(kept)}. " + (
        "Without the rows, it cannot test whether new rows have shifted, or be refitted."
    )


def without_rows(analysis: Analysis) -> Analysis:
    check_needs_no_rows(analysis)
    setup, rule, none = analysis.setup, analysis.rule, np.arange(0)
    scores, summary = np.sort(analysis.calibration_scores), None
    if isinstance(rule, BandRule):
        scores = np.concatenate([own.scores for own in rule.calibrations if own])
        summary = estimates(analysis, alpha_stops(setup.plan.alpha_range))
    frame = setup.frame.iloc[none].reset_index(drop=True)
    frame.attrs = {}
    record(frame, reading_of(setup.frame))
    return replace(
        analysis,
        setup=replace(
            setup, frame=frame, roles=setup.roles[none], counts=list(map(setup.count, Role))
        ),
        calibration_scores=scores,
        training_scores=np.empty(0),
        shown=analysis.shown.take(none),
        unlabelled=analysis.shown.take(none),
        later=(),
        summary=summary,
        earlier=analysis.attempts,
        counted=True,
        stated_units=analysis.unit_keys,
        stated_warnings=analysis.findings,
        stated_origin=analysis.origin,
    )
