"""The columns that a plan gives another job than being learnt from."""

from dataclasses import replace

from simconf_core.plan import Plan


def role_columns(plan: Plan) -> set[str]:
    """Without a target, the groups are no measurement either."""
    by = plan.by if plan.target is None else None
    named = (plan.unit, plan.split, plan.origin, plan.weight, by)
    return {name for name in named if isinstance(name, str)}


def without_role_columns(plan: Plan) -> Plan:
    """For features that were listed before the rest of the plan was, as in the dashboard."""
    if plan.features is None:
        return plan
    taken = role_columns(plan)
    return replace(plan, features=[name for name in plan.features if name not in taken])
