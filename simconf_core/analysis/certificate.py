"""The record of one decision, for a reviewer."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from simconf_core.analysis import sentences
from simconf_core.plan import plan_as_json
from simconf_core.planning import Role

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


def certificate(analysis: Analysis, alpha: float) -> dict[str, Any]:
    setup, plan, rule = analysis.setup, analysis.plan, analysis.rule
    tried = sentences.attempts_caution(analysis.attempts) if rule.states_confidence else None
    warnings = [*rule.shortfall(analysis, alpha), tried, *analysis.notes]
    return _strict(
        {
            "guarantee": sentences.guarantee(analysis, alpha),
            "scope": rule.scope(),
            "alpha": alpha,
            "delta": plan.delta,
            "confidence": analysis.confidence,
            "alpha_range": plan.alpha_range,
            **rule.facts(analysis, alpha),
            "task": analysis.task,
            "rows": {role.name.lower(): setup.count(role) for role in Role},
            **({"units": analysis.unit_counts} if plan.unit else {}),
            "model": asdict(analysis.recipe),
            "inputs": setup.inputs,
            "plan": plan_as_json(plan),
            "attempts": len(analysis.attempts),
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
