"""The record of one decision, for a reviewer."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from simconf_core.analysis import sentences
from simconf_core.analysis.checks.cautions import too_few_rows
from simconf_core.analysis.curve import curve_at
from simconf_core.analysis.groups import certified_groups
from simconf_core.analysis.history import confidence
from simconf_core.planning import Role
from simconf_core.planning.plan import plan_as_json

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


def certificate(analysis: Analysis, alpha: float) -> dict[str, Any]:
    attempts = analysis.attempts
    setup, plan, rule = analysis.setup, analysis.plan, analysis.rule
    point = curve_at(analysis, np.array([alpha])).iloc[0]
    groups = certified_groups(analysis, alpha).to_dict("records")
    warnings = [
        *too_few_rows(analysis, alpha),
        sentences.attempts_caution(attempts),
        *analysis.notes,
    ]
    return _strict(
        {
            "guarantee": sentences.guarantee(analysis, alpha),
            "scope": sentences.SCOPE,
            "alpha": alpha,
            "delta": plan.delta,
            "confidence": confidence(attempts),
            "alpha_range": plan.alpha_range,
            "band": plan.band,
            "level": rule.level,
            "upper_bound_is_separate": rule.bands[0].one_sided,
            "n": len(analysis.calibration_scores),
            "rank": None if plan.by else groups[0]["rank"],
            "threshold": None if plan.by else point["threshold"],
            "cutoff": None if plan.by else groups[0]["cutoff"],
            "coverage_lower": point["coverage_lower"],
            "coverage_upper": point["coverage_upper"],
            "test_coverage": point["test_coverage"],
            "mean_size": point["mean_size"],
            "groups": groups if plan.by else None,
            "task": analysis.task,
            "rows": {role.name.lower(): setup.count(role) for role in Role},
            "model": asdict(analysis.recipe),
            "inputs": setup.inputs,
            "plan": plan_as_json(plan),
            "attempts": len(attempts),
            "warnings": list(dict.fromkeys(filter(None, warnings))),
            **analysis.origin,
        }
    )


def _strict(value: Any) -> Any:
    """Strict JSON has no NaN or infinity: they become null and "inf"."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
