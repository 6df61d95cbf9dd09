"""Warn of a plan that misreads a table of forecasts, as by ignoring its origins or its series."""

from collections.abc import Iterator

from simconf_core.plan import Plan, is_forecast
from simconf_core.planning import Setup
from simconf_core.planning.backtests import Backtest, find_backtest, quantile_column

_RANDOM_SPLIT = (
    "The plan takes the rows as drawn at random, so the guarantee may fail for later forecasts."
)


def ignored_forecasts(setup: Setup) -> str | None:
    """One warning for all the columns that the plan should name."""
    plan = setup.plan
    if not setup.task.has_target or (plan.series and (plan.origin or plan.horizon)):
        return None
    found = find_backtest(setup.frame, plan)
    # New series are independent draws, whatever their origins.
    if found is None or (plan.unit and (plan.unit == found.series or not found.when)):
        return None
    fields = _missing_fields(found, plan, setup.task.has_classes)
    if set(fields) <= {"time"} and not (fields and found.when):
        return None
    effects = _effects(found, fields) if plan.time else _RANDOM_SPLIT
    settings = ", ".join(f"{field}={column!r}" for field, column in fields.items())
    flags = ", ".join(f"--{field}" for field in fields)
    instead = " in place of unit" if plan.unit else ""
    return (
        f"{_finding(found, fields)} {effects} Say so under “Later rows” on the Calibrate page, or "
        f"set {settings}{instead} in the plan ({flags})."
    )


def quantile_rows(setup: Setup) -> Iterator[str]:
    """Forecast hubs write such tables."""
    if not is_forecast(setup.plan) or not (name := quantile_column(setup.frame)):
        return
    if name != setup.plan.by:
        yield (
            f"Each forecast seems to take several rows, one for each {name!r}, and each row is "
            "read as a forecast of its own. Put a lower and an upper quantile side by side in two "
            "columns, or keep only the rows of the median."
        )


def _missing_fields(found: Backtest, plan: Plan, has_classes: bool) -> dict[str, str]:
    """The fields that the plan lacks, and that would change its result."""
    fields = found.fields
    if found.time == plan.time:
        del fields["time"]
        one_step = not (found.late or found.ahead)
        if plan.origin or plan.horizon or one_step:
            fields.pop("origin", None)
            fields.pop("horizon", None)
    # Sets of labels need no scale.
    if plan.series or plan.by == found.series or has_classes:
        fields.pop("series", None)
    return fields


def _finding(found: Backtest, fields: dict[str, str]) -> str:
    meanings = {
        "origin": f"says when the forecast for each {found.time!r} was made",
        "horizon": f"says how many steps before its {found.time!r} each forecast was made",
        "series": "names each row's series",
    }
    said = (f"{fields[field]!r} {words}" for field, words in meanings.items() if field in fields)
    return f"It seems that {', and that '.join(said)}."


def _effects(found: Backtest, fields: dict[str, str]) -> str:
    """For a plan of later rows."""
    effects = []
    if "origin" in fields or "horizon" in fields:
        late = "judges forecasts by truths that arrived after they were made"
        effects += [late] if found.late or "time" in fields else []
        effects.append("treats all horizons alike")
    if "series" in fields:
        effects.append("puts all series on one scale, however their errors differ")
    listed = " and ".join(filter(None, [", ".join(effects[:-1]), effects[-1]]))
    return f"The plan ignores that, so it {listed}."
