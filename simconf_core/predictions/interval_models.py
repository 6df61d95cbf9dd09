"""Find every model of a numeric target in a table, from names and values together."""

from dataclasses import dataclass, field

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.errors import quoted
from simconf_core.frames.columns import folded
from simconf_core.predictions import names
from simconf_core.predictions.evidence import FEWEST_ROWS, Evidence, correlation, draws_note, same
from simconf_core.predictions.interval_names import INTERVAL, POINT, Part, coverage, part

USUAL_COVERAGE = 0.9
_INTERVAL_WORDS = INTERVAL | names.PREDICTION | names.vocabulary("conformal cp cqr mapie crepes")
Pair = tuple[Part, Part]


@dataclass
class Model:
    """`doubt` is why it must be asked about, even if there is no other."""

    roles: dict[str, str]
    doubt: str = ""
    remarks: list[str] = field(default_factory=list)


def find_models(evidence: Evidence) -> list[Model]:
    """In the order of their columns."""
    errors, target = evidence.errors(), evidence.target
    parts = [
        part(name, target)
        for name in evidence.values
        if name not in errors and not _is_ruled_out(evidence, name)
    ]
    pairs = _pairs(evidence, parts)
    points = _points(evidence, parts, pairs, set(errors.values()))
    models, placed = [], set()
    for point in points:
        roles = {"prediction": point.column} | _spread(evidence, point, parts, len(points) == 1)
        own = [pair for pair in pairs if _belongs(evidence, pair, point, points)]
        models += [_with_ends(evidence, roles, ends) for ends in _by_model(own)] or [Model(roles)]
        placed |= set(own)
    loose = [pair for pair in pairs if pair not in placed and _stands_alone(pair, parts, points)]
    models += [_with_ends(evidence, {}, ends) for ends in _by_model(loose)]
    order = list(evidence.values)
    models.sort(key=lambda model: min(map(order.index, model.roles.values())))
    return models or _unnamed(evidence, parts)


def _is_ruled_out(evidence: Evidence, name: str) -> bool:
    if evidence.is_bookkeeping(name) or names.says_error(name, evidence.target):
        return True
    if names.says_output(name):
        return _predicts_another(evidence, name)
    return same(evidence.values[name], evidence.truth)


def _predicts_another(evidence: Evidence, name: str) -> bool:
    """Pred_High is about High, where that is a column and not the target."""
    about = names.subject(name) - {"y"}
    if not about or about <= set(names.words(evidence.target)) or about & names.MODEL:
        return False
    others = (other for other in evidence.values if not names.says_output(other))
    return any(
        names.subject(other) - {"y"} == about and not same(evidence.values[other], evidence.truth)
        for other in others
    )


def _pairs(evidence: Evidence, parts: list[Part]) -> list[Pair]:
    found = []
    lowers, uppers = ([p for p in parts if p.role == role] for role in ("lower", "upper"))
    for model in dict.fromkeys(lower.model for lower in lowers):
        low, high = ([end for end in ends if end.model == model] for ends in (lowers, uppers))
        every = [(lower, upper) for lower in low for upper in high]
        matched = [(a, b) for a, b in every if coverage(a, b) or a.level is b.level is None]
        found += [(a, b) for a, b in matched or every if a.everyday == b.everyday]

    def ordered(lower: Part, upper: Part) -> bool:
        if coverage(lower, upper):
            return True  # Their names leave no doubt, however often they cross.
        widths = evidence.values[upper.column] - evidence.values[lower.column]
        return min((widths > 0).sum(), (widths < 0).sum()) <= 0.25 * np.isfinite(widths).sum()

    return [p for p in found if ordered(*p) and evidence.on_scale(p[0].column, p[1].column)]


def _points(
    evidence: Evidence, parts: list[Part], pairs: list[Pair], with_errors: set[str]
) -> list[Part]:
    # In Nixtla's tables, each model's column has just the model's name.
    nixtla = {"unique_id", "ds"} <= set(map(folded, evidence.rows.columns))
    forecasts_only = nixtla and "cutoff" in map(folded, evidence.rows.columns)
    with_levels = {lower.model for lower, _ in pairs if lower.level is not None}
    described = {p.model for p in parts if p.role == "spread"} | {p.model for p, _ in pairs}

    def is_named(found: Part) -> bool:
        name = found.column
        return (
            found.role == "prediction"
            or (bool(found.model) and found.model in with_levels)
            or (forecasts_only and folded(name) not in ("ds", "cutoff", "unique_id", "h"))
            or (names.says(name, names.MODEL) and not evidence.is_whole(name))
        )

    middles = [p for p in parts if p.role in ("prediction", "centre", "other")]
    middles = [p for p in middles if evidence.on_scale(p.column)]
    found = [p for p in middles if is_named(p)]
    found = found or [p for p in middles if p.column in with_errors]
    if not found:
        centres = [p for p in middles if p.role == "centre"]
        found = [p for p in centres if not p.model and (p.model in described or _is_sure(p))]
    kept: list[Part] = []
    for point in sorted(found, key=lambda p: p.role == "centre"):
        values = evidence.values[point.column]
        # A model's median is no second model, and nor is a copy of its prediction.
        twins = (
            (point.role == "centre" and other.model == point.model)
            or same(values, evidence.values[other.column])
            for other in kept
        )
        kept += [] if any(twins) else [point]
    return kept


def _is_sure(centre: Part) -> bool:
    return names.says(centre.column, POINT)


def _spread(evidence: Evidence, point: Part, parts: list[Part], alone: bool) -> dict[str, str]:
    """A feature such as rolling_std is no model's spread."""
    own = (point.model, frozenset()) if alone else (point.model,)
    found = [p.column for p in parts if p.role == "spread" and p.model in own]
    return {"spread": found[0]} if len(found) == 1 and evidence.filled(found[0]).min() >= 0 else {}


def _holds(evidence: Evidence, pair: Pair, values: Floats) -> float:
    """The share of rows in which the values lie between the ends."""
    low, high = np.sort(evidence.table([end.column for end in pair]), axis=1).T
    known = ~np.isnan(low + high + values)
    return float(((low <= values) & (values <= high))[known].mean()) if known.any() else 0.0


def _belongs(evidence: Evidence, pair: Pair, point: Part, points: list[Part]) -> bool:
    lower, around = pair[0], _holds(evidence, pair, evidence.values[point.column])
    if lower.everyday:
        # Measured extremes hold the target in every row, which a model's interval does not.
        bracket = (
            len(evidence.rows) >= FEWEST_ROWS and _holds(evidence, pair, evidence.truth) > 0.995
        )
        return lower.model == point.model and around >= 0.98 and not bracket
    if any(other.model == lower.model for other in points):
        return point.model == lower.model and (around >= 0.5 or bool(lower.model))
    return around >= 0.9 and not _is_component(lower, list(evidence.values))


def _is_component(end: Part, columns: list[str]) -> bool:
    """Prophet's trend_lower bounds its column trend, which is not the prediction."""
    bounds_another = any(set(names.words(name)) == end.model for name in columns)
    return bool(end.model) and end.level is None and bounds_another


def _stands_alone(pair: Pair, parts: list[Part], points: list[Part]) -> bool:
    columns = [found.column for found in parts]
    return not points or not (pair[0].everyday or _is_component(pair[0], columns))


def _by_model(pairs: list[Pair]) -> list[list[Pair]]:
    """Intervals at several levels are one model's. Those with no level each stand apart."""
    found: dict[object, list[Pair]] = {}
    for pair in pairs:
        found.setdefault(pair[0].model if pair[0].level else pair, []).append(pair)
    return list(found.values())


def _with_ends(evidence: Evidence, roles: dict[str, str], pairs: list[Pair]) -> Model:
    def distance(pair: Pair) -> tuple[float, float]:
        claimed = coverage(*pair) or 0.0
        return round(abs(claimed - USUAL_COVERAGE), 6), -claimed

    lower, upper = min(pairs, key=distance)
    model = Model(roles | {"lower": lower.column, "upper": upper.column})
    if len(pairs) > 1:
        model.remarks.append(f"Of its {len(pairs)} intervals, this is the nearest to 90%.")
    target = set(names.words(evidence.target)) - {"y"}
    apart = names.says(roles.get("prediction", ""), target) and not names.says(lower.column, target)
    # Bollinger bands hold a forecast too, but have a name of their own and another centre.
    foreign = bool(roles) and not (lower.level or names.says(lower.column, _INTERVAL_WORDS))
    if foreign:
        point, ends = roles["prediction"], evidence.table([lower.column, upper.column])
        slack = 0.02 * np.nanmedian(np.ptp(ends, axis=1))
        centred = same(ends.mean(axis=1), evidence.values[point], slack)
        foreign = not (centred or lower.model <= part(point, evidence.target).model)
    if foreign or (lower.everyday and (apart or not roles)):
        model.doubt = (
            f"{quoted([lower.column])} and {quoted([upper.column])} may be the ends of a model's "
            "interval, or just other measurements."
        )
    return model


def _unnamed(evidence: Evidence, parts: list[Part]) -> list[Model]:
    """With no name to go by, a column is taken unasked only if there is no other."""
    middles = [p for p in parts if p.role in ("prediction", "centre", "other")]
    if named := [p.column for p in middles if p.role == "prediction"]:
        doubt = (
            f"The values in {quoted(named)} are not on the scale of {evidence.target!r}. If they "
            "are logarithms or were standardised, turn them back first."
        )
        return [Model({"prediction": name}, doubt) for name in named]
    found = [p.column for p in middles if evidence.on_scale(p.column)]
    chances = [n for n in found if names.says(n, names.PROBABILITY) and evidence.is_share(n)]
    if chances and (draws := draws_note(evidence.frame[evidence.target])):
        doubt = f"{quoted(chances)} may be the probability of a win. {draws}"
        return [Model({"prediction": name}, doubt) for name in chances]
    if len(found) == len(middles) == 1:
        follows = correlation(evidence.values[found[0]], evidence.truth)[0]
        if len(evidence.values) == 1 or 0.5 < follows < 1:
            return [Model({"prediction": found[0]})]
    # A column of two values is seldom the prediction of a number, so it is offered last.
    found.sort(key=lambda name: len(np.unique(evidence.filled(name))) <= 2)
    doubt = (
        f"It is not clear which of {quoted(found)} hold predictions of {evidence.target!r}, as no "
        "name says so."
    )
    return [Model({"prediction": name}, doubt) for name in found]
