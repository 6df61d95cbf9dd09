"""Work out which columns hold a prediction of a number, its spread, or its quantiles."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import folded

if TYPE_CHECKING:
    from simconf_core.planning.plan import Plan
ROLE_NAMES = {
    "lower": r"(.*[_.])?(lower|low|lo|lwr|lb)([_.].*)?|(.*[_.])?[qp]_?(0?\.[0-4]\d*|0\d+|5|10|25)",
    "upper": r"(.*[_.])?(upper|high|hi|upr|ub)([_.].*)?|(.*[_.])?[qp]_?(0?\.[6-9]\d*|[79]\d+)",
    "spread": r"(.*[_.])?(spread|sigma|std|sd|stddev|se|scale|uncertainty)",
    "prediction": r"(.*[_ ])?(\.?preds?|predict(ions?|ed)?|y_?hat|y_?pred|forecast|fitted|point|"
    r"prob|proba|probability|score|p|mu)(_label|_mean|_value)?|(pred|predicted|prediction)[_ (].*",
}
# The roles that each score needs. The one that adapts most to each row is preferred.
_NEEDS = {
    "cqr": ("lower", "upper"),
    "normalized": ("prediction", "spread"),
    "absolute": ("prediction",),
}


def named(role: str, columns: Sequence[str]) -> list[str]:
    """A column takes the first role that its name fits, so pred_lower is no point prediction."""

    def role_of(name: str) -> str | None:
        return next((r for r, form in ROLE_NAMES.items() if re.fullmatch(form, folded(name))), None)

    return [name for name in columns if role_of(name) == role]


def find(plan: Plan, columns: list[str]) -> tuple[str, tuple[str, ...]]:
    """The score that the columns suit, and the columns that it reads."""
    roles = _roles(plan, columns)
    scores = list(_NEEDS) if plan.score == "auto" else [plan.score]
    if plan.score == "auto" and plan.predictions != "auto" and len(columns) > 1:
        scores.remove("absolute")  # It would silently drop a column that was asked for.
    for score in scores:
        if set(_NEEDS[score]) <= set(roles):
            return score, tuple(roles[role] for role in _NEEDS[score])
    raise InputError(
        f"It is not clear which of {quoted(columns) or 'the columns'} hold predictions of "
        f"{plan.target!r}{'' if plan.score == 'auto' else f' for the score {plan.score!r}'}. "
        "Name a 'prediction' (score absolute), a 'prediction' and a 'spread' (normalized), or a "
        "'lower' and an 'upper' quantile (cqr): under 'Change the mapping' on the Data page, as "
        "--predictions ROLE=COLUMN, or as predictions={role: column}."
    )


def _roles(plan: Plan, columns: list[str]) -> dict[str, str]:
    """Each role that exactly one column plays."""
    if isinstance(plan.predictions, Mapping):
        return dict(zip(map(str, plan.predictions), columns, strict=True))
    if len(columns) == 1:
        return {"prediction": columns[0]}
    roles = {role: found[0] for role in ROLE_NAMES if len(found := named(role, columns)) == 1}
    needed = _NEEDS.get(plan.score, ())
    if plan.predictions != "auto" and len(columns) == len(needed):
        # The columns that their names do not place fill the other roles, in the order given.
        roles = {role: roles[role] for role in needed if role in roles}
        rest = (name for name in columns if name not in roles.values())
        return {role: roles.get(role) or next(rest) for role in needed}
    return roles
