"""The curve as it is shown to people, on the Explore page and in the report."""

from simconf_core import wording
from simconf_core.frames.times import interval_text
from simconf_core.plan import PREDICTION, target_columns
from simconf_core.planning import Role
from simconf_core.state import State
from simconf_core.wording import share_text


def size_column(state: State) -> tuple[str, str]:
    """The curve's column that stands for size, and its title. Bare scores have no size."""
    name = state.setup.size_name
    measured = name and (state.setup.task.has_target or state.evaluation.region)
    return ("mean_size", str(name)) if measured else ("threshold", "Threshold")


def _task(state: State) -> str:
    if state.guarantee.MEASURE != "coverage":
        return state.guarantee.TITLE
    return state.setup.task.title if state.plan.side == "both" else "A number: one limit"


def plan_lines(state: State) -> list[tuple[str, str]]:
    setup, plan, guarantee = state.setup, state.plan, state.guarantee
    names = [name for name in setup.inputs if name not in setup.width_columns]
    inputs = ", ".join(names[:30]) + (f" and {len(names) - 30:,} more" if len(names) > 30 else "")
    split = " / ".join(
        f"{setup.count(role):,}" for role in (Role.TRAIN, Role.CALIBRATION, Role.TEST)
    )
    low, high = plan.bounds or (None, None)
    how = "by unit, at random" if plan.unit else "at random"
    how = "in time order" if plan.time else how
    banded = bool(guarantee.bands)
    lines = {
        "Target": ", ".join(target_columns(plan)),
        "Task": _task(state),
        "Predictions" if setup.supplied else "Features": inputs,
        "Model": state.recipe.model_title,
        "Method": state.method_title if guarantee.GIVES_SETS else None,
        "Width": setup.width and setup.width.summary,
        "Training / calibration / test rows": split,
        "Split": f"by the column {plan.split}" if isinstance(plan.split, str) else how,
        "Each unit": plan.unit,
        "Time": plan.time,
        "Forecast made at": plan.origin,
        "Steps ahead": plan.horizon,
        "Each series": plan.series,
        "To be updated": plan.time and interval_text(plan.update_every, plan.time),
        "Right if within": None if plan.tolerance is None else f"{plan.tolerance:.12g}",
        "Class to flag": None if plan.positive is None else str(plan.positive),
        "Share of positives": plan.prevalence and share_text(plan.prevalence),
        "Limit": f"{plan.side} only" if plan.side != "both" and guarantee.GIVES_SETS else None,
        "Weighted by": plan.weight,
        "Random seed": str(plan.seed),
        "This plan's chance of failing, δ": f"{plan.delta:g}"
        if guarantee.STATES_CONFIDENCE
        else None,
        "This choice's share of δ": state.why_free and f"{state.choice.delta:.2g}",
        "Range of α": "{:g} to {:g}".format(*plan.alpha_range),
        "Confidence band": plan.band + (", one-sided" if plan.one_sided else "")
        if banded
        else None,
        "Exact level of the band": wording.floor_percent(guarantee.level, 3) if banded else None,
        "Promised within each": "range or label that is predicted"
        if plan.by == PREDICTION
        else plan.by,
        "Lowest possible value": None if low is None else f"{low:g}",
        "Highest possible value": None if high is None else f"{high:g}",
        "Empty sets": "allowed" if plan.allow_empty else None,
    }
    return [(name, value) for name, value in lines.items() if value]
