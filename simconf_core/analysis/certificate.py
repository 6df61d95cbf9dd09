"""The record of one decision, for a reviewer."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from simconf_core.analysis import groups
from simconf_core.plan import plan_as_json
from simconf_core.planning import Role
from simconf_core.state import State


def certificate(state: State, alpha: float) -> dict[str, Any]:
    setup, plan, guarantee = state.setup, state.plan, state.guarantee
    found = state.weak_groups(np.array([alpha]))
    weak = found.table(0) if found else None
    warnings = [*guarantee.shortfall(alpha), *state.attempt_cautions, *setup.notes]
    warnings += state.warnings_at_any_alpha
    warnings += [] if weak is None else groups.weak_group_notes(state, weak, alpha)
    return strict_json(
        {
            "guarantee": state.sentence(alpha),
            "scope": state.scope,
            "alpha": alpha,
            "delta": plan.delta,
            "confidence": state.confidence,
            "alpha_range": plan.alpha_range,
            **guarantee.facts(alpha),
            "weak_groups": None if weak is None else weak.to_dict("records"),
            **({"choice": _choice(state)} if state.why_free else {}),
            "task": setup.task.name,
            "rows": {role.name.lower(): setup.count(role) for role in Role},
            **({"units": setup.unit_counts} if plan.unit else {}),
            **({"weights": asdict(setup.weighting)} if setup.weighting else {}),
            "model": asdict(state.recipe),
            "inputs": setup.inputs,
            "plan": plan_as_json(plan),
            "attempts": len(state.attempts.value),
            "warnings": list(dict.fromkeys(warnings)),
            **state.origin.value,
        }
    )


def _choice(state: State) -> dict[str, Any]:
    listed = len(state.choices.value.entries)
    return asdict(state.choice) | {"listed": listed, "why_free": state.why_free}


def strict_json(value: Any) -> Any:
    """Strict JSON has no NaN or infinity: they become null and "inf"."""
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
