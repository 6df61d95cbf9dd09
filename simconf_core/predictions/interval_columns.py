"""Settle which columns hold a prediction of a number, its spread, or its quantiles, or ask."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import folded, is_number
from simconf_core.plan import Plan
from simconf_core.predictions.evidence import Evidence
from simconf_core.predictions.interval_ends import side_of
from simconf_core.predictions.interval_models import IntervalModel, find_models
from simconf_core.predictions.interval_names import parse_name
from simconf_core.predictions.reading import (
    KIND_SCORES,
    ROLES,
    SeveralModels,
    Supplied,
    Unclear,
    several_models_question,
)

# Columns that the analyst lists are predictions for sure, so a hint in a name is enough.
ROLE_NAMES = {
    "lower": r"(.*[_.])?(lower|low|lo|lwr|lb)([_.].*)?|(.*[_.])?[qp]_?(0?\.[0-4]\d*|0\d+|5|10|25)",
    "upper": r"(.*[_.])?(upper|high|hi|upr|ub)([_.].*)?|(.*[_.])?[qp]_?(0?\.[6-9]\d*|[79]\d+)",
    "spread": r"(.*[_.])?(spread|sigma|std|sd|stddev|se|scale|uncertainty)",
    "prediction": r"(.*[_ ])?(\.?preds?|predict(ions?|ed)?|y_?hat|y_?pred|forecast|fitted|point|"
    r"prob|proba|probability|score|p|mu)(_label|_mean|_value)?|(pred|predicted|prediction)[_ (].*",
}
# In order of preference: the first adapts its width most to each row.
_KINDS = ("quantiles", "spread", "point")
_SIDES = ("upper", "lower")


def find(frame: pd.DataFrame, plan: Plan, columns: list[str]) -> Supplied:
    """Read `columns` as the plan asks, or else by names and values. Raise `Unclear` if in doubt."""
    try:
        return _find(frame, plan, columns, plan.side)
    except SeveralModels:
        raise
    except Unclear:
        # Only where nothing else can be read does a lone quantile set the side.
        if not (lone := _lone_quantiles(frame, plan, columns)):
            raise
    side, column = next(iter(lone.items()))
    if plan.side != "both":
        raise InputError(
            f"side={plan.side!r} needs a prediction or the {plan.side} quantile, and {column!r} is "
            f"the {side} one. Set side to {side!r}, or name another column (predictions)."
        )
    if len(lone) > 1:
        raise Unclear(
            f"{quoted(lone.values())} look like quantiles of different models.",
            [Supplied(side, (column,)) for side, column in lone.items()],
            "role",
        )
    return _find(frame, plan, columns, side).with_remarks(
        f"One quantile gives one limit, so each row gets only its {side} limit (side={side!r})."
    )


def _find(frame: pd.DataFrame, plan: Plan, columns: list[str], side: str) -> Supplied:
    kinds = list(_KINDS if side == "both" else (side, *_KINDS[1:]))
    kinds = [kind for kind in kinds if plan.score in ("auto", KIND_SCORES[kind])]
    if plan.predictions != "auto":
        if plan.score == "auto" and len(columns) > 1:
            kinds.remove("point")  # It would silently drop a column that was asked for.
        if found := next(_readings(_requested_roles(plan, columns), kinds), None):
            return found
    if not isinstance(plan.predictions, Mapping):
        models = find_models(_evidence(frame, plan, columns), side)
        if found := _recognised(models, plan, kinds):
            return found
    pair = "a 'lower' and an 'upper' quantile (cqr). One of those alone gives one limit (side)"
    quantiles = pair if side == "both" else f"the {side!r} quantile (cqr)"
    raise Unclear(
        f"It is not clear which of {quoted(columns) or 'the columns'} hold predictions of "
        f"{plan.target!r}{'' if plan.score == 'auto' else f' for the score {plan.score!r}'}. "
        "It takes a 'prediction' (score absolute), a 'prediction' and a 'spread' (normalized), or "
        f"{quantiles}.",
        keys="role",
    )


def _evidence(frame: pd.DataFrame, plan: Plan, columns: list[str]) -> Evidence:
    return Evidence(frame, str(plan.target), [name for name in columns if is_number(frame[name])])


def _lone_quantiles(frame: pd.DataFrame, plan: Plan, columns: list[str]) -> dict[str, str]:
    """For each side that the plan does not ask for, a quantile that has no partner."""
    sides = [side for side in _SIDES if side != plan.side]
    if plan.score not in ("auto", "cqr"):
        return {}
    if isinstance(plan.predictions, Mapping):
        models = [_requested_roles(plan, columns)]
    elif plan.side == "both" and plan.predictions != "auto":
        return {}  # A list with one quantile may just lack the other.
    else:
        evidence = _evidence(frame, plan, columns)
        models = [model.roles for side in sides for model in find_models(evidence, side)]
    return {
        side: roles[side]
        for roles in models
        for side in sides
        if side in roles and set(roles) <= set(ROLES[side])
    }


def _readings(roles: dict[str, str], kinds: list[str]) -> Iterator[Supplied]:
    """A reading for each of the `kinds` whose roles all have a column."""
    for kind in kinds:
        if kind in _SIDES and kind in roles:  # It can do without the prediction.
            yield Supplied(kind, tuple(roles[role] for role in ROLES[kind] if role in roles))
        elif set(ROLES[kind]) <= set(roles):
            found = Supplied(kind, tuple(roles[role] for role in ROLES[kind]))
            if kind == "quantiles" and "prediction" in roles:
                found = found.with_remarks(
                    f"{roles['prediction']!r} is not read, so point_prediction is the middle of "
                    "the two quantiles."
                )
            yield found


def _recognised(models: list[IntervalModel], plan: Plan, kinds: list[str]) -> Supplied | None:
    """The reading of the table's one model, or None. Several models or a doubt raise `Unclear`."""
    options = {}
    for model in models:
        if readings := list(_readings(model.roles, kinds)):
            options[readings[0]] = model, readings
    if not options:
        return None
    first, (model, readings) = next(iter(options.items()))
    if model.doubt and len(options) > 1:
        raise Unclear(model.doubt, list(options), "role")
    if model.doubt and plan.predictions == "auto":
        raise Unclear(model.doubt, readings[::-1], "role")
    if len(options) > 1:
        raise several_models_question(list(options), f"predictions of {plan.target!r}", "role")
    return first.with_remarks(*model.remarks) if KIND_SCORES[first.kind] == "cqr" else first


def _requested_roles(plan: Plan, columns: list[str]) -> dict[str, str]:
    """The column for each role, among the columns that the plan names."""
    if isinstance(plan.predictions, Mapping):
        return dict(zip(map(str, plan.predictions), columns, strict=True))
    if len(columns) == 1:
        is_end = (
            plan.score == "cqr" or side_of(parse_name(columns[0], str(plan.target))) == plan.side
        )
        return {plan.side if is_end and plan.score != "absolute" else "prediction": columns[0]}
    columns_by_role = {
        role: [name for name in columns if _role(name) == role] for role in ROLE_NAMES
    }
    roles = {role: found[0] for role, found in columns_by_role.items() if len(found) == 1}
    needed = next((ROLES[kind] for kind in _KINDS if KIND_SCORES[kind] == plan.score), ())
    if len(columns) == len(needed):
        # The columns that their names do not place fill the other roles, in the order given.
        roles = {role: roles[role] for role in needed if role in roles}
        rest = (name for name in columns if name not in roles.values())
        return {role: roles.get(role) or next(rest) for role in needed}
    return roles


def _role(name: str) -> str | None:
    """The first role that the name fits, so that pred_lower is a lower end and not a prediction."""
    return next((r for r, form in ROLE_NAMES.items() if re.fullmatch(form, folded(name))), None)
