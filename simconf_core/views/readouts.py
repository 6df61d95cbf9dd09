"""The curve as it is shown to people, on the Explore page and in the report."""

import pandas as pd

from simconf_core import wording
from simconf_core.analysis import Analysis
from simconf_core.analysis.groups import certified_groups
from simconf_core.frames.labels import label_text
from simconf_core.planning import Role
from simconf_core.views.charts import Chart, coverage_chart, size_chart


def size_column(analysis: Analysis) -> tuple[str, str]:
    """The curve's column that stands for size, and its title. Bare scores have no size."""
    name = analysis.setup.task.size_name(analysis.setup)
    measured = name and (analysis.setup.task.has_target or analysis.region)
    return ("mean_size", str(name)) if measured else ("threshold", "Threshold")


def both_charts(
    analysis: Analysis, curve: pd.DataFrame, baselines: pd.DataFrame | None = None
) -> tuple[Chart, Chart]:
    uncertified = analysis.rule.uncertified(curve["alpha"].to_numpy())
    return (
        coverage_chart(curve, uncertified, analysis.rule.bands[0].one_sided, baselines),
        size_chart(curve, uncertified, *size_column(analysis), baselines),
    )


def group_table(analysis: Analysis, alpha: float) -> tuple[list[str], list[tuple[str, ...]]]:
    """Titles and rows, the smallest group first."""
    groups = certified_groups(analysis, alpha).sort_values("n")
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    columns = {
        "Group": map(label_text, groups["group"]),
        "Calibration rows": map("{:,}".format, groups["n"]),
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
    lines = {
        "Target": plan.target,
        "Task": setup.task.title,
        "Predictions" if setup.supplied else "Features": inputs,
        "Model": analysis.recipe.title,
        "Training / calibration / test rows": split,
        "Split": f"by the column {plan.split}" if isinstance(plan.split, str) else "at random",
        "Seed": str(plan.seed),
        "δ": f"{plan.delta:g}",
        "Range of α": "{:g} to {:g}".format(*plan.alpha_range),
        "Band": plan.band + (", one-sided" if plan.one_sided else ""),
        "Exact level of the band": wording.floor_percent(analysis.rule.level, 3),
        "Certified within each": plan.by,
        "Lowest possible value": None if low is None else f"{low:g}",
        "Highest possible value": None if high is None else f"{high:g}",
        "Empty sets": "allowed" if plan.allow_empty else None,
    }
    return [(name, value) for name, value in lines.items() if value]
