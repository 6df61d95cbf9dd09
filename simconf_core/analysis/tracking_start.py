"""Where tracked thresholds start, how far they step, and their way through the test rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from simconf_core.analysis.rule import BandRule
from simconf_core.analysis.tracking import FULL_BATCH, Sizer, Tracking, replayed_batches
from simconf_core.arrays import Floats
from simconf_core.bands.alphas import alpha_stops
from simconf_core.frames.times import is_dated, time_values
from simconf_core.planning import Role, Setup
from simconf_core.sets.rounding import ALWAYS_INSIDE

STEP_SHARE = 0.05


def start_tracking(
    setup: Setup, rule: BandRule, scores: Floats, score: str, shown: Any, sizer: Sizer
) -> Tracking:
    """From the calibrated thresholds, or the largest score, through the test rows."""
    plan, stops = setup.plan, alpha_stops(setup.plan.alpha_range)
    real = _real(scores)
    start = rule.thresholds(stops)[:-1].clip(real.min(), real.max())
    low, high = np.quantile(real, [0.1, 0.9])
    distance = score in ("absolute", "normalized", "dcp")
    if setup.labels:  # Mostly 0 on easy data, where the range of a probability stands in.
        scale = high if high > 0.1 else 1.0
    else:
        spreads = (high * distance, high - low, np.ptp(real), abs(high))
        scale = next((s for s in spreads if s > 1e-9 * rule.margin.reach), 1.0)
    keeps_top, nothing = setup.labels and not plan.allow_empty, np.empty(0)
    tracking = Tracking(
        plan,
        rule.groups,
        rule.margin,
        step=STEP_SHARE * float(scale),
        floor=0.0 if distance or keeps_top else -np.inf,
        lowest=-STEP_SHARE * scale * FULL_BATCH if keeps_top else -np.inf,
        highest=np.nan,
        start=start,
        now=start,
        weighted_misses=nothing,
        weights=nothing,
        ends=nothing,
        rows=nothing,
        misses=nothing,
        sizes=nothing,
        first=np.nan,
        last=np.nan,
        dated=is_dated(setup.frame[plan.time]),
    )
    return restarted(setup, tracking, scores, shown, sizer)


def restarted(setup: Setup, rule: Tracking, scores: Floats, shown: Any, sizer: Sizer) -> Tracking:
    """The rule before any update: from its starting thresholds, through the test rows."""
    times = time_values(setup.frame[setup.plan.time].iloc[setup.used])
    past = (0, 2, len(rule.stops))
    rule = replace(
        rule,
        highest=float(_real(scores).max()),
        now=rule.start,
        weighted_misses=np.zeros_like(rule.start),
        weights=np.zeros(len(rule.start)),
        ends=np.empty(0),
        rows=np.empty(0),
        misses=np.empty(past),
        sizes=np.empty(past),
        first=float(times.min()),
        last=float(times.max()),
        batches=0,
    )
    if not setup.count(Role.TEST):
        return rule
    tested = shown.scores(setup.truths[setup.roles == Role.TEST])
    return rule.moved(
        shown, tested, rule.codes(setup.rows(Role.TEST)), *replayed_batches(setup), sizer
    )


def _real(scores: Floats) -> Floats:
    real = scores[scores > ALWAYS_INSIDE / 2]
    return real if len(real) else np.zeros(1)
