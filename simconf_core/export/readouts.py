"""The curve as it is shown to people, on the Explore page and in the report."""

import math

import pandas as pd

from simconf_core.analysis import wording
from simconf_core.analysis.record import Record
from simconf_core.export.charts import Chart, coverage_chart, size_chart
from simconf_core.planning.split import Role


def size_column(record: Record) -> tuple[str, str]:
    """The curve's column that stands for size, and its title. Bare scores have no size."""
    if record.setup.task == "scores" or (record.setup.task == "density" and not record.region):
        return "threshold", "Threshold"
    return "mean_size", wording.size_name(record.setup)


def both_charts(
    record: Record, curve: pd.DataFrame, baselines: pd.DataFrame | None = None
) -> tuple[Chart, Chart]:
    uncertified = record.rule.uncertified(curve["alpha"].to_numpy())
    return (
        coverage_chart(curve, uncertified, record.rule.bands[0].one_sided, baselines),
        size_chart(curve, uncertified, *size_column(record), baselines),
    )


def percent(share: float | None, decimals: int = 1) -> str:
    return "–" if share is None or math.isnan(share) else f"{share:.{decimals}%}"


def ceiling_percent(share: float, decimals: int = 1) -> str:
    """An upper bound is rounded up."""
    return percent(math.ceil(share * 10 ** (decimals + 2) - 1e-7) / 10 ** (decimals + 2), decimals)


def plan_lines(record: Record) -> list[tuple[str, str]]:
    setup, plan = record.setup, record.setup.plan
    inputs = ", ".join(setup.inputs[:30]) + (
        f" and {len(setup.inputs) - 30:,} more" if len(setup.inputs) > 30 else ""
    )
    split = " / ".join(
        f"{setup.count(role):,}" for role in (Role.TRAIN, Role.CALIBRATION, Role.TEST)
    )
    low, high = plan.bounds or (None, None)
    lines = {
        "Target": plan.target,
        "Task": "ready scores" if setup.task == "scores" else setup.task,
        "Predictions" if setup.supplied else "Features": inputs,
        "Model": record.recipe.title,
        "Training / calibration / test rows": split,
        "Split": f"by the column {plan.split}" if isinstance(plan.split, str) else "at random",
        "Seed": str(plan.seed),
        "δ": f"{plan.delta:g}",
        "Range of α": "{:g} to {:g}".format(*plan.alpha_range),
        "Band": plan.band + (", one-sided" if plan.one_sided else ""),
        "Exact level of the band": wording.floor_percent(record.rule.level, 3),
        "Certified within each": plan.by,
        "Lowest possible value": None if low is None else f"{low:g}",
        "Highest possible value": None if high is None else f"{high:g}",
        "Empty sets": "allowed" if plan.allow_empty else None,
    }
    return [(name, value) for name, value in lines.items() if value]
