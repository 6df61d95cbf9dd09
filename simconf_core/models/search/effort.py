"""The counts that bound the work of a fit."""

from dataclasses import dataclass, replace

from simconf_core.conventions import Conventions
from simconf_core.plan import Plan


@dataclass(frozen=True)
class Effort:
    trial_rows: int
    tuning_rows: int
    network_steps: float
    trial_trees: int = 50
    most_trees: int = 200
    spread_trees: int = 60
    # The most leaves of each. Up to 64 can be found without walking the tree.
    spread_leaves: int | None = None
    # On the folds, one round of boosting stands for this many.
    trial_pace: float = 1
    # Whether trees for a few classes are grown as trees for numbers. See `Growth`.
    on_indicators: bool = False


_EFFORTS = {
    "quick": Effort(trial_rows=5000, tuning_rows=200, network_steps=0.5),
    "default": Effort(trial_rows=20_000, tuning_rows=400, network_steps=1),
    "thorough": Effort(trial_rows=40_000, tuning_rows=1000, network_steps=3),
}


def effort_of(plan: Plan, conventions: Conventions) -> Effort:
    """`auto` fits many models and blends several, so each can be smaller than a named one."""
    effort = _EFFORTS[plan.effort]
    if plan.model != "auto" or plan.effort == "thorough" or not conventions.lean_auto:
        return effort
    return replace(
        effort,
        trial_trees=25,
        most_trees=100,
        spread_trees=40,
        spread_leaves=64,
        trial_pace=2.5,
        on_indicators=True,
    )
