"""The record of one decision, for a reviewer."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from simconf_core.analysis import wording
from simconf_core.analysis.cautions import too_few_rows
from simconf_core.analysis.curve import curve_at
from simconf_core.analysis.groups import certified_groups
from simconf_core.analysis.history import Attempt, confidence
from simconf_core.analysis.record import Record
from simconf_core.planning.plan import plan_as_json
from simconf_core.planning.split import Role


def guarantee(record: Record, alpha: float, attempts: Sequence[Attempt]) -> str:
    """The certificate's sentence. It needs no estimates, which take seconds on a large table."""
    lower, _ = record.rule.coverage(record.rule.thresholds_at(alpha)[:, None])
    return wording.guarantee(record.setup, attempts, float(lower.min()))


def certificate(
    record: Record,
    alpha: float,
    attempts: Sequence[Attempt],
    notes: Sequence[str],
    origin: dict[str, Any],
) -> dict[str, Any]:
    setup, plan, rule = record.setup, record.setup.plan, record.rule
    point = curve_at(record, np.array([alpha])).iloc[0]
    groups = certified_groups(record, alpha).to_dict("records")
    warnings = [*too_few_rows(record, alpha), wording.attempts_caution(attempts), *notes]
    return _strict(
        {
            "guarantee": guarantee(record, alpha, attempts),
            "scope": wording.SCOPE,
            "alpha": alpha,
            "delta": plan.delta,
            "confidence": confidence(attempts),
            "alpha_range": plan.alpha_range,
            "band": plan.band,
            "level": rule.level,
            "upper_bound_is_separate": rule.bands[0].one_sided,
            "n": len(record.calibration_scores),
            "rank": None if plan.by else groups[0]["rank"],
            "threshold": None if plan.by else point["threshold"],
            "cutoff": None if plan.by else groups[0]["cutoff"],
            "coverage_lower": point["coverage_lower"],
            "coverage_upper": point["coverage_upper"],
            "test_coverage": point["test_coverage"],
            "mean_size": point["mean_size"],
            "groups": groups if plan.by else None,
            "task": setup.task,
            "rows": {role.name.lower(): setup.count(role) for role in Role},
            "model": asdict(record.recipe),
            "inputs": setup.inputs,
            "plan": plan_as_json(plan),
            "attempts": len(attempts),
            "warnings": list(dict.fromkeys(filter(None, warnings))),
            **origin,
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
