"""The curve as it is shown to people, on the Explore page and in the report."""

from simconf_core import wording
from simconf_core.analysis import Analysis
from simconf_core.analysis.groups import certified_groups
from simconf_core.frames.labels import label_text
from simconf_core.frames.times import interval_text
from simconf_core.planning import Role


def size_column(analysis: Analysis) -> tuple[str, str]:
    """The curve's column that stands for size, and its title. Bare scores have no size."""
    name = analysis.setup.task.size_name(analysis.setup)
    measured = name and (analysis.setup.task.has_target or analysis.region)
    return ("mean_size", str(name)) if measured else ("threshold", "Threshold")


def group_table(analysis: Analysis, alpha: float) -> tuple[list[str], list[tuple[str, ...]]]:
    """Titles and rows, the smallest group first."""
    if analysis.plan.time:
        tracked = analysis.rule.facts(analysis, alpha)["groups"]
        cutoffs = wording.rounded_up(group["cutoff"] for group in tracked)
        return ["Group", "Coverage so far, by batch", "Cut-off now"], [
            (label_text(group["group"]), wording.percent(group["weighted_coverage"]), cutoff)
            for group, cutoff in zip(tracked, cutoffs, strict=True)
        ]
    groups = certified_groups(analysis, alpha).sort_values("n")
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    columns = {
        "Group": map(label_text, groups["group"]),
        f"Calibration {analysis.setup.draw}s": map("{:,}".format, groups["n"]),
        "Rank": map("{:,}".format, groups["rank"]),
        "Threshold": wording.rounded_up(groups["threshold"]),
        "Cut-off": wording.rounded_up(groups["cutoff"]),
        "Certified coverage": [
            wording.floor_percent(share, decimals) if share < 1 else "too few rows: full set"
            for share in groups["coverage_lower"]
        ],
        "Test rows": map("{:,}".format, groups["test_rows"]),
        "Test coverage": map(wording.percent, groups["test_coverage"]),
    }
    return list(columns), list(zip(*columns.values(), strict=True))


def plan_lines(analysis: Analysis) -> list[tuple[str, str]]:
    setup, plan = analysis.setup, analysis.plan
    inputs = ", ".join(setup.inputs[:30]) + (
        f" and {len(setup.inputs) - 30:,} more" if len(setup.inputs) > 30 else ""
    )
    split = " / ".join(
        f"{setup.count(role):,}" for role in (Role.TRAIN, Role.CALIBRATION, Role.TEST)
    )
    low, high = plan.bounds or (None, None)
    how = "in time order" if plan.time else "by unit, at random" if plan.unit else "at random"
    banded = bool(analysis.rule.bands)
    lines = {
        "Target": plan.target,
        "Task": setup.task.title if plan.goal == "coverage" else analysis.task,
        "Predictions" if setup.supplied else "Features": inputs,
        "Model": analysis.recipe.title,
        "Training / calibration / test rows": split,
        "Split": f"by the column {plan.split}" if isinstance(plan.split, str) else how,
        "Each unit": plan.unit,
        "Time": plan.time,
        "To be updated": plan.time and interval_text(plan.update_every, plan.time),
        "Goal": getattr(setup.task, "goal_title", None),
        "Right if within": None if plan.tolerance is None else f"{plan.tolerance:.12g}",
        "Class to flag": None if plan.positive is None else str(plan.positive),
        "Seed": str(plan.seed),
        "δ": None if plan.time else f"{plan.delta:g}",
        "Range of α": "{:g} to {:g}".format(*plan.alpha_range),
        "Band": plan.band + (", one-sided" if plan.one_sided else "") if banded else None,
        "Exact level of the band": wording.floor_percent(analysis.rule.level, 3)
        if banded
        else None,
        "Within each": plan.by,
        "Lowest possible value": None if low is None else f"{low:g}",
        "Highest possible value": None if high is None else f"{high:g}",
        "Empty sets": "allowed" if plan.allow_empty else None,
    }
    return [(name, value) for name, value in lines.items() if value]
