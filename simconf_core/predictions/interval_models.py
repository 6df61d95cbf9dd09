"""Find every model of a numeric target in a table, from names and values together."""

from dataclasses import dataclass, field

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.errors import quoted
from simconf_core.frames.columns import folded
from simconf_core.predictions import names
from simconf_core.predictions.evidence import (
    FEWEST_ROWS,
    Evidence,
    draws_note,
    nearly_equal,
    rank_correlation,
)
from simconf_core.predictions.interval_ends import borne_out_ends, nominal_share
from simconf_core.predictions.interval_names import (
    INTERVAL,
    POINT,
    ParsedName,
    nominal_coverage,
    parse_name,
)

USUAL_COVERAGE = 0.9
_INTERVAL_WORDS = INTERVAL | names.PREDICTION | names.vocabulary("conformal cp cqr mapie crepes")
Pair = tuple[ParsedName, ParsedName]


@dataclass
class IntervalModel:
    """One model's column for each role. `doubt` is a reason to ask before using it."""

    roles: dict[str, str]
    doubt: str = ""
    remarks: list[str] = field(default_factory=list)


def find_models(evidence: Evidence, side: str = "both") -> list[IntervalModel]:
    """The table's models, in the order of their columns. For a limit, one quantile makes one."""
    errors, target = evidence.residual_columns(), evidence.target
    parsed_names = [
        parse_name(name, target)
        for name in evidence.values
        if name not in errors and not _is_ruled_out(evidence, name)
    ]
    pairs = _pairs(evidence, parsed_names)
    points = _points(evidence, parsed_names, pairs, set(errors.values()))
    models, attached = [], set()
    for point in points:
        roles = {"prediction": point.column}
        if spread := _spread(evidence, point, parsed_names, alone=len(points) == 1):
            roles["spread"] = spread
        own = [pair for pair in pairs if _belongs(evidence, pair, point, points)]
        if own:
            models += [_with_interval(evidence, roles, ends) for ends in _by_model(own)]
        else:
            models.append(IntervalModel(roles))
        attached |= set(own)
    unattached = [
        pair for pair in pairs if pair not in attached and _stands_alone(pair, parsed_names, points)
    ]
    models += [_with_interval(evidence, {}, ends) for ends in _by_model(unattached)]
    paired = {end.model for pair in pairs for end in pair}
    lone = [
        end
        for end in borne_out_ends(evidence, parsed_names)
        if end.role == side and end.model not in paired
    ]
    for model in dict.fromkeys(end.model for end in lone):
        _add_quantile(models, points, [end for end in lone if end.model == model])
    order = list(evidence.values)
    models.sort(key=lambda model: min(map(order.index, model.roles.values())))
    return models or _last_resort(evidence, parsed_names)


def _is_ruled_out(evidence: Evidence, name: str) -> bool:
    """Whether the column is bookkeeping, an error, a copy of the target, or predicts another."""
    if evidence.is_bookkeeping(name) or names.says_error(name, evidence.target):
        return True
    if names.says_output(name):
        return _predicts_another(evidence, name)
    return nearly_equal(evidence.values[name], evidence.truth)


def _predicts_another(evidence: Evidence, name: str) -> bool:
    """Whether it predicts a column other than the target, as Pred_High does beside High."""
    about = names.subject(name) - {"y"}
    if not about or about <= set(names.words(evidence.target)) or about & names.MODEL:
        return False
    others = (other for other in evidence.values if not names.says_output(other))
    return any(
        names.subject(other) - {"y"} == about
        and not nearly_equal(evidence.values[other], evidence.truth)
        for other in others
    )


def _pairs(evidence: Evidence, parsed_names: list[ParsedName]) -> list[Pair]:
    """The lower and upper ends that belong together, and lie on the target's scale."""
    found = []
    lowers, uppers = ([p for p in parsed_names if p.role == role] for role in ("lower", "upper"))
    for model in dict.fromkeys(lower.model for lower in lowers):
        low, high = ([end for end in ends if end.model == model] for ends in (lowers, uppers))
        every = [(lower, upper) for lower in low for upper in high]
        matched = [(a, b) for a, b in every if nominal_coverage(a, b) or a.level is b.level is None]
        found += [
            (a, b) for a, b in matched or every if a.may_be_measurement == b.may_be_measurement
        ]

    def ordered(lower: ParsedName, upper: ParsedName) -> bool:
        if nominal_coverage(lower, upper):
            return True  # Their names leave no doubt, however often they cross.
        widths = evidence.values[upper.column] - evidence.values[lower.column]
        return min((widths > 0).sum(), (widths < 0).sum()) <= 0.25 * np.isfinite(widths).sum()

    return [p for p in found if ordered(*p) and evidence.on_target_scale(p[0].column, p[1].column)]


def _points(
    evidence: Evidence, parsed_names: list[ParsedName], pairs: list[Pair], with_errors: set[str]
) -> list[ParsedName]:
    """The point predictions, one for each model. `with_errors` have a column of residuals."""
    # In Nixtla's tables, each model's column has just the model's name.
    nixtla = {"unique_id", "ds"} <= set(map(folded, evidence.rows.columns))
    forecasts_only = nixtla and "cutoff" in map(folded, evidence.rows.columns)
    with_levels = {lower.model for lower, _ in pairs if lower.level is not None}
    described = {p.model for p in parsed_names if p.role == "spread"} | {p.model for p, _ in pairs}

    def is_named(found: ParsedName) -> bool:
        name = found.column
        return (
            found.role == "prediction"
            or (bool(found.model) and found.model in with_levels)
            or (forecasts_only and folded(name) not in ("ds", "cutoff", "unique_id", "h"))
            or (names.says(name, names.MODEL) and not evidence.is_integer(name))
        )

    point_candidates = [p for p in parsed_names if p.role in ("prediction", "centre", "other")]
    point_candidates = [p for p in point_candidates if evidence.on_target_scale(p.column)]
    found = [p for p in point_candidates if is_named(p)]
    found = found or [p for p in point_candidates if p.column in with_errors]
    if not found:
        centres = [p for p in point_candidates if p.role == "centre"]
        found = [
            p
            for p in centres
            if not p.model and (p.model in described or names.says(p.column, POINT))
        ]
    kept: list[ParsedName] = []
    for point in sorted(found, key=lambda p: p.role == "centre"):
        values = evidence.values[point.column]
        # Neither a model's median nor a copy of its prediction is a second model.
        duplicates = (
            (point.role == "centre" and other.model == point.model)
            or nearly_equal(values, evidence.values[other.column])
            for other in kept
        )
        if not any(duplicates):
            kept.append(point)
    return kept


def _spread(
    evidence: Evidence, point: ParsedName, parsed_names: list[ParsedName], alone: bool
) -> str | None:
    """The column of the point's spread, if it has just one. A feature like rolling_std is not."""
    own = (point.model, frozenset()) if alone else (point.model,)
    found = [p.column for p in parsed_names if p.role == "spread" and p.model in own]
    if len(found) == 1 and evidence.non_missing(found[0]).min() >= 0:
        return found[0]
    return None


def _share_inside(evidence: Evidence, pair: Pair, values: Floats) -> float:
    """The share of rows in which the values lie between the ends."""
    low, high = np.sort(evidence.table([end.column for end in pair]), axis=1).T
    complete = ~np.isnan(low + high + values)
    return float(((low <= values) & (values <= high))[complete].mean()) if complete.any() else 0.0


def _belongs(evidence: Evidence, pair: Pair, point: ParsedName, points: list[ParsedName]) -> bool:
    """Whether the pair is an interval around this point prediction."""
    lower, share_inside = pair[0], _share_inside(evidence, pair, evidence.values[point.column])
    if lower.may_be_measurement:
        # A measured low and high contain the target in every row. A model's interval does not.
        always_covers = (
            len(evidence.rows) >= FEWEST_ROWS
            and _share_inside(evidence, pair, evidence.truth) > 0.995
        )
        return lower.model == point.model and share_inside >= 0.98 and not always_covers
    if any(other.model == lower.model for other in points):
        return point.model == lower.model and (share_inside >= 0.5 or bool(lower.model))
    return share_inside >= 0.9 and not _is_component(lower, list(evidence.values))


def _is_component(end: ParsedName, columns: list[str]) -> bool:
    """Prophet's trend_lower bounds its column trend, which is not the prediction."""
    bounds_another = any(set(names.words(name)) == end.model for name in columns)
    return bool(end.model) and end.level is None and bounds_another


def _stands_alone(pair: Pair, parsed_names: list[ParsedName], points: list[ParsedName]) -> bool:
    """Whether a pair that belongs to no point prediction is a model of its own."""
    columns = [found.column for found in parsed_names]
    return not points or not (pair[0].may_be_measurement or _is_component(pair[0], columns))


def _by_model(pairs: list[Pair]) -> list[list[Pair]]:
    """Group the pairs by model. A pair whose names state no level is a group of its own."""
    found: dict[object, list[Pair]] = {}
    for pair in pairs:
        found.setdefault(pair[0].model if pair[0].level else pair, []).append(pair)
    return list(found.values())


def _with_interval(evidence: Evidence, roles: dict[str, str], pairs: list[Pair]) -> IntervalModel:
    """The model with these roles, and with the pair whose nominal coverage is nearest to 90%."""

    def distance(pair: Pair) -> tuple[float, float]:
        claimed = nominal_coverage(*pair) or 0.0
        return round(abs(claimed - USUAL_COVERAGE), 6), -claimed

    lower, upper = min(pairs, key=distance)
    model = IntervalModel(roles | {"lower": lower.column, "upper": upper.column})
    if len(pairs) > 1:
        model.remarks.append(f"Of its {len(pairs)} intervals, this is the nearest to 90%.")
    target = set(names.words(evidence.target)) - {"y"}
    point_names_target = names.says(roles.get("prediction", ""), target)
    only_point_names_target = point_names_target and not names.says(lower.column, target)
    # Bollinger bands may contain a forecast too, but have their own name and another centre.
    unrelated = bool(roles) and not (lower.level or names.says(lower.column, _INTERVAL_WORDS))
    if unrelated:
        point, ends = roles["prediction"], evidence.table([lower.column, upper.column])
        slack = 0.02 * np.nanmedian(np.ptp(ends, axis=1))
        centred = nearly_equal(ends.mean(axis=1), evidence.values[point], slack)
        unrelated = not (centred or lower.model <= parse_name(point, evidence.target).model)
    if unrelated or (lower.may_be_measurement and (only_point_names_target or not roles)):
        model.doubt = (
            f"{quoted([lower.column])} and {quoted([upper.column])} may be the ends of a model's "
            "interval, or just other measurements."
        )
    return model


def _add_quantile(
    models: list[IntervalModel], points: list[ParsedName], ends: list[ParsedName]
) -> None:
    """Of one model's quantiles the nearest to 90%, beside its prediction if it has one."""
    end = min(ends, key=lambda end: round(abs((nominal_share(end) or 0) - USUAL_COVERAGE), 6))
    own = [p.column for p in points if p.model == end.model or not (end.model or points[1:])]
    free = (m for m in models if m.roles.get("prediction") in own and end.role not in m.roles)
    if not (model := next(free, None)):
        models.append(model := IntervalModel({}))
    model.roles = model.roles | {end.role: end.column}
    if len(ends) > 1:
        model.remarks.append(f"Of its {len(ends)} quantiles, this is the nearest to 90%.")


def _last_resort(evidence: Evidence, parsed_names: list[ParsedName]) -> list[IntervalModel]:
    """The models left when no name is clear. Only a sole candidate is taken without asking."""
    point_candidates = [p for p in parsed_names if p.role in ("prediction", "centre", "other")]
    if named := [p.column for p in point_candidates if p.role == "prediction"]:
        doubt = (
            f"The values in {quoted(named)} are not on the scale of {evidence.target!r}. If they "
            "are logarithms or were standardised, turn them back first."
        )
        return [IntervalModel({"prediction": name}, doubt) for name in named]
    found = [p.column for p in point_candidates if evidence.on_target_scale(p.column)]
    probabilities = [
        n for n in found if names.says(n, names.PROBABILITY) and evidence.is_proportion(n)
    ]
    if probabilities and (draws := draws_note(evidence.frame[evidence.target])):
        doubt = f"{quoted(probabilities)} may be the probability of a win. {draws}"
        return [IntervalModel({"prediction": name}, doubt) for name in probabilities]
    if len(found) == len(point_candidates) == 1:
        spearman = rank_correlation(evidence.values[found[0]], evidence.truth)[0]
        if len(evidence.values) == 1 or 0.5 < spearman < 1:
            return [IntervalModel({"prediction": found[0]})]
    # A column of two values is seldom the prediction of a number, so it is offered last.
    found.sort(key=lambda name: len(np.unique(evidence.non_missing(name))) <= 2)
    doubt = (
        f"It is not clear which of {quoted(found)} hold predictions of {evidence.target!r}, as no "
        "name says so."
    )
    return [IntervalModel({"prediction": name}, doubt) for name in found]
