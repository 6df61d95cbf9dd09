"""Each kind of rule as a tree of numbers and arrays, and back, with a check that it is whole."""

import math
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from simconf_core.analysis.rule import BandRule, build_rule, group_sizes
from simconf_core.analysis.tracking import Tracking
from simconf_core.arrays import Floats
from simconf_core.bands import Band
from simconf_core.bands.ladder import rung_ranks
from simconf_core.frames.labels import Labels
from simconf_core.planning import Role, Setup
from simconf_core.sets.rounding import Margin
from simconf_core.tasks.decision import Decision
from simconf_core.tasks.rule import Rule

_BAND_FIELDS = ("delta", "one_sided", "level", "lower", "upper", "kappa")


def rule_tree(rule: Rule) -> dict[str, Any]:
    saved = [field.name for field in fields(rule) if field.metadata.get("saved", True)]
    state = {name: getattr(rule, name) for name in saved if name not in ("plan", "groups")}
    bands = {band.n: band for band in rule.bands}.values()
    margin = state.pop("margin", None)
    return {
        "groups": rule.groups.values,
        "margin": margin and asdict(margin),
        "bands": [{name: getattr(band, name) for name in _BAND_FIELDS} for band in bands],
        "rule": {"sizes": rule.sizes} if isinstance(rule, BandRule) else state,
    }


def rule_from(contents: dict[str, Any], setup: Setup, scores: Floats) -> Rule:
    plan, groups, state = setup.plan, Labels(tuple(contents["groups"])), contents["rule"]
    parts = [*(state or {}).items(), *(part for band in contents["bands"] for part in band.items())]
    if any(name != "sizes" and _has_nan(value) for name, value in parts):
        raise ValueError("its thresholds have gaps")
    if isinstance(setup.task, Decision):
        ladder = setup.task.ladder(plan, groups, **state)
        shapes = {array.shape for array in state.values()}
        counts = np.array([0 * ladder.hits, ladder.hits, ladder.rows])
        if (
            shapes != {rung_ranks(len(scores)).shape}
            or (np.diff(counts, axis=0) < 0).any()
            or ladder.rows[-1] != len(scores)
        ):
            raise ValueError("its thresholds do not fit together")
        return ladder
    margin = Margin(**contents["margin"])
    if not (np.isfinite(scores).all() and (margin.cut(scores) >= scores).all()):
        raise ValueError("its scores or their margin make no sense")
    if plan.time:
        return _checked(Tracking(plan, groups, margin, **state))
    if not contents["bands"]:
        raise ValueError("it has no band")
    bands = [
        Band(plan.band, delta, plan.alpha_range, one_sided, level, lower, upper, kappa)
        for delta, one_sided, level, lower, upper, kappa in (
            map(band.__getitem__, _BAND_FIELDS) for band in contents["bands"]
        )
    ]
    # Without the rows, the scores are kept group after group.
    rowless = setup.frame.empty
    codes = (
        np.repeat(range(len(groups)), state["sizes"]) if rowless else group_sizes(setup, groups)[0]
    )
    if len(codes) != setup.count(Role.CALIBRATION):
        raise ValueError("its groups do not fit together")
    rule = build_rule(plan, scores, codes, groups, margin, {band.n: band for band in bands})
    # The certificate takes its confidence from the plan, and its thresholds from the bands.
    if math.prod(1 - band.delta for band in rule.bands) < 1 - plan.delta - 1e-9:
        raise ValueError("its bands were made for another delta")
    return rule


def _has_nan(value: Any) -> bool:
    return isinstance(value, float | np.ndarray) and bool(np.isnan(value).any())


def _checked(rule: Tracking) -> Tracking:
    table, past = (len(rule.groups), len(rule.stops)), (len(rule.rows), 2, len(rule.stops))
    arrays = (
        rule.start,
        rule.now,
        rule.weighted_misses,
        rule.weights,
        rule.ends,
        rule.misses,
        rule.sizes,
    )
    shapes = [table, table, table, table[:1], past[:1], past, past]
    if (
        [array.shape for array in arrays] != shapes
        or not np.isfinite(rule.now).all()
        or not rule.step > 0
    ):
        raise ValueError("its tracked thresholds do not fit together")
    return rule
