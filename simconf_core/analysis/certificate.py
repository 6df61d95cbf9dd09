"""The record of one decision, for a reviewer."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from simconf_core.plan import plan_as_json
from simconf_core.planning import Role
from simconf_core.state import State


def certificate(state: State, alpha: float) -> dict[str, Any]:
    setup, plan, guarantee = state.setup, state.plan, state.guarantee
    warnings = [*guarantee.shortfall(alpha), *state.attempt_cautions, *setup.notes, *state.warnings]
    return _strict(
        {
            "guarantee": state.sentence(alpha),
            "scope": guarantee.scope(),
            "alpha": alpha,
            "delta": plan.delta,
            "confidence": state.confidence,
            "alpha_range": plan.alpha_range,
            **guarantee.facts(alpha),
            "task": setup.task.name,
            "rows": {role.name.lower(): setup.count(role) for role in Role},
            **({"units": setup.unit_counts} if plan.unit else {}),
            "model": asdict(state.recipe),
            "inputs": setup.inputs,
            "plan": plan_as_json(plan),
            "attempts": len(state.attempts.value),
            "warnings": list(dict.fromkeys(warnings)),
            **state.origin.value,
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
