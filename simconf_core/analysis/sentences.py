"""The guarantee in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simconf_core.analysis.history import Attempt, confidence
from simconf_core.errors import quoted
from simconf_core.plan import Plan
from simconf_core.planning import Setup
from simconf_core.wording import plain_percent

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
SCOPE = (
    "The guarantee holds for every α in the range at once, so α may be picked after looking. It "
    "is about new rows on average, drawn like the calibration rows: not about one row, nor about "
    "rows picked by their sets. Mean size and test coverage are estimates."
)


def claim(setup: Setup, attempts: Sequence[Attempt]) -> tuple[str, str]:
    """The sentence, before and after its coverage."""
    sentence = setup.task.claim
    if setup.plan.unit:
        each = f"a row of a new {setup.draw} at least {{}} of the time"
        sentence = sentence.replace("at least {} of new rows", each)
    before, after = sentence.split("{}")
    by = setup.plan.by
    if by is not None and by == setup.plan.target and setup.labels:
        after += f" in each of the {len(setup.labels):,} classes that the table has"
    elif by is not None:
        after += f" in every group of {quoted([by])}"
    return f"With {plain_percent(confidence(attempts))} confidence, {before}", after


def everything(plan: Plan) -> str:
    return "everything" if plan.bounds is None else "all values within the bounds"


def ending(plan: Plan, coverage: float) -> str:
    """No band certifies 100%. Only an infinite threshold does."""
    if coverage < 1:
        return "."
    if plan.bounds is None:
        return ", but only by holding everything."
    return ", but only if no value lies outside the bounds that you set: they span that range."


def guarantee(analysis: Analysis, alpha: float) -> str:
    return "".join(analysis.rule.sentence(analysis, alpha))


def attempts_caution(attempts: Sequence[Attempt]) -> str | None:
    if len(attempts) < 2:
        return None
    count, deltas = len(attempts), {attempt["delta"] for attempt in attempts}
    spent = f"{count} × {deltas.pop():g}" if len(deltas) == 1 else "the sum of their δ"
    return (
        f"There have been {count} attempts on this data. Only α is free to pick, so picking among "
        f"them leaves a confidence of 1 − {spent} = {plain_percent(confidence(attempts))}, "
        "provided that the later plans were not built from the calibration rows. To keep more, "
        "use a smaller δ from the start, or calibrate your final plan on fresh rows."
    )
