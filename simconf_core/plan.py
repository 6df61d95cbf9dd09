"""The analyst's choices, checked as far as they can be without data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core.bands import Band, make_band
from simconf_core.bands.alphas import (
    DEFAULT_DELTA,
    DEFAULT_RANGE,
    AlphaRange,
    checked_delta,
    checked_range,
)
from simconf_core.bands.catalog import DEFAULT_NU, check_band_options
from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import label_key
from simconf_core.frames.times import checked_interval
from simconf_core.options import EFFORTS, GOALS, NAMED_MODELS, NAMED_TASKS, SCORES, SIDES, WIDTHS
from simconf_core.options import PREDICTION as PREDICTION

# What each score gives, for people. Its name in code is for a plan, and for the audit trail.
SCORE_TITLES = {
    "lac": "sets of the likeliest labels",
    "aps": "sets that adapt to hard rows",
    "raps": "sets that adapt, but are seldom large",
    "absolute": "intervals of one width",
    "normalized": "intervals that are wider where errors are larger",
    "cqr": "intervals from two predicted quantiles",
    "dcp": "intervals from the predicted distribution",
    "density": "the region where rows are densest",
    "given": "a threshold on your own scores",
}
# With free choices, the plan's own entry keeps this share of δ.
OWN_SHARE = 0.8
FORECAST_FIELDS = ("origin", "horizon", "series")
COLUMN_FIELDS = ("target", "by", "unit", "time", "weight", *FORECAST_FIELDS)
ONE_TARGET = (
    "simconf takes one number or class at a time. Make an analysis for each target, with a model "
    "that has one output."
)


class _UsualRange(tuple[float, float]):
    """A range of α that nobody chose, so that a copy of the plan with another goal gets its own."""


class _LabelColumns(tuple[str, ...]):
    """A target of several labels. Any other tuple is the name of one column."""


_UNSET_RANGE = _UsualRange(DEFAULT_RANGE)


@dataclass(frozen=True)
class Plan:
    """All that is decided before looking at results. α stays free, and so may a list of choices."""

    target: str | Sequence[str] | None = None
    _: KW_ONLY
    task: str | None = None
    features: Sequence[str] | None = None
    predictions: str | Sequence[str] | Mapping[Any, str] | None = None
    model: Any = "auto"
    score: str = "auto"
    split: str | Sequence[float] | None = None
    seed: int = 0
    delta: float = DEFAULT_DELTA
    band: str = "tight"
    alpha_range: AlphaRange = _UNSET_RANGE
    one_sided: bool = False
    nu: float = DEFAULT_NU
    by: str | None = None
    bounds: tuple[float | None, float | None] | None = None
    allow_empty: bool = False
    effort: str = "default"
    unit: str | None = None
    time: str | None = None
    update_every: int | str | None = None
    goal: str = "coverage"
    tolerance: float | None = None
    positive: Any = None
    predicted_by: Mapping[str, Any] | None = None
    free_choices: bool = False
    origin: str | None = None
    horizon: str | None = None
    series: str | None = None
    width: str = "constant"
    prevalence: float | None = None
    weight: str | None = None
    side: str = "both"
    logits: bool = False

    def __post_init__(self) -> None:
        _check_choice("task", self.task, (None, *NAMED_TASKS))
        _check_choice("score", self.score, ("auto", *SCORES))
        _check_is_no_booster(self.model)
        if not (hasattr(self.model, "fit") and not isinstance(self.model, type)):
            _check_choice(
                "model", self.model, ("auto", *NAMED_MODELS), ", or a scikit-learn estimator"
            )
        _check_choice("effort", self.effort, EFFORTS)
        _check_choice("width", self.width, WIDTHS)
        _check_choice("side", self.side, SIDES)
        _check_choice("goal", self.goal, tuple(GOALS))
        check_band_options(self.band, self.nu)
        if not isinstance(self.seed, Integral) or not 0 <= int(self.seed) < 2**32:
            raise InputError(f"seed must be a whole number from 0 to 2³² − 1; got {self.seed!r}.")
        unset = isinstance(self.alpha_range, _UsualRange)
        settled = {
            **{name: str(v) for name in COLUMN_FIELDS if (v := getattr(self, name)) is not None},
            "target": _checked_target(self.target),
            "update_every": checked_interval(self.update_every),
            "tolerance": _checked_tolerance(self.tolerance),
            "prevalence": checked_prevalence(self.prevalence),
            "positive": self.positive.item()
            if isinstance(self.positive, np.generic)
            else self.positive,
            "features": None if self.features is None else _names(self.features),
            "predictions": _checked_predictions(self.predictions),
            "predicted_by": _checked_predicted_by(self.predicted_by),
            "split": _checked_split(self.split),
            "seed": int(self.seed),
            "delta": checked_delta(self.delta),
            "alpha_range": _UsualRange(GOALS[self.goal])
            if unset
            else checked_range(self.alpha_range),
            "one_sided": bool(self.one_sided),
            "nu": float(self.nu),
            "bounds": _checked_bounds(self.bounds),
            "allow_empty": bool(self.allow_empty),
            "free_choices": bool(self.free_choices),
            "logits": bool(self.logits),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)


def is_frozen(model: Any) -> bool:
    """Whether fitting leaves it as it is: a FrozenEstimator, or a pipeline of them."""
    if any(kind.__name__ == "FrozenEstimator" for kind in type(model).__mro__):
        return True
    steps = [step for _, step in getattr(model, "steps", ()) if not isinstance(step, str | None)]
    return bool(steps) and all(map(is_frozen, steps))


def holds_frozen(model: Any) -> bool:
    """Whether any part of it was fitted before, on rows that simconf cannot know."""
    parts = model.get_params().values() if hasattr(model, "get_params") else ()
    return any(map(is_frozen, [model, *parts]))


def trains(plan: Plan) -> bool:
    return plan.predictions is None and not is_frozen(plan.model)


def target_columns(plan: Plan) -> tuple[str, ...]:
    if plan.target is None:
        return ()
    return (plan.target,) if isinstance(plan.target, str) else tuple(plan.target)


def has_several_labels(plan: Plan) -> bool:
    return len(target_columns(plan)) > 1


def target_title(plan: Plan) -> str:
    """The target's name, or the first few of its labels."""
    names = target_columns(plan)
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def is_forecast(plan: Plan) -> bool:
    return any(getattr(plan, name) for name in FORECAST_FIELDS)


def timing_columns(plan: Plan) -> list[str]:
    """Those that say which series and time a row is about, and when it was predicted."""
    return list(filter(None, [plan.time, plan.origin, plan.horizon, plan.series]))


def own_delta(plan: Plan) -> float:
    """The δ of the plan's own choice. With time, none is spent."""
    return OWN_SHARE * plan.delta if plan.free_choices and not plan.time else plan.delta


def at_delta(plan: Plan, delta: float) -> Plan:
    """The plan of one choice alone, at its share of δ."""
    return plan if delta == plan.delta else replace(plan, delta=delta, free_choices=False)


def delta_of_each(delta: float, groups: int) -> float:
    """Groups share no rows, so their bounds are independent and their levels multiply."""
    return delta if groups == 1 else -math.expm1(math.log1p(-delta) / groups)


def plan_band(plan: Plan, n: int, groups: int = 1) -> Band:
    """The band for one of several groups, which hold together with probability 1 − δ."""
    delta = delta_of_each(own_delta(plan), groups)
    return make_band(n, delta, plan.band, plan.alpha_range, nu=plan.nu, one_sided=plan.one_sided)


def plan_fields(plan: Plan) -> dict[str, Any]:
    """Unlike dataclasses.asdict, it does not copy an estimator."""
    return {field.name: getattr(plan, field.name) for field in fields(plan)}


def plan_as_json(plan: Plan) -> dict[str, Any]:
    """The fields that format 1 lacked are left out while unset, so its plans read as before."""
    later = fields(plan)[list(plan_fields(plan)).index("allow_empty") + 1 :]
    unset = {field.name for field in later if getattr(plan, field.name) == field.default}
    values = {name: value for name, value in plan_fields(plan).items() if name not in unset}
    if not isinstance(plan.model, str):
        values["model"] = {"estimator": _describe(plan.model)}
    if isinstance(plan.predictions, Mapping):
        values["predictions"] = {str(key): name for key, name in plan.predictions.items()}
    return {name: list(v) if isinstance(v, tuple) else v for name, v in values.items()}


def plan_from_json(entry: Mapping[str, Any]) -> Plan:
    """A file does not say who chose its range of α, so the goal's usual one counts as unset."""
    plan = Plan(**entry)
    return replace(plan, alpha_range=_UNSET_RANGE) if plan.alpha_range == GOALS[plan.goal] else plan


def _describe(estimator: Any) -> str:
    """Equal for equal estimators, and different where a setting differs."""
    if type(estimator).__repr__ is object.__repr__:
        # The default repr holds a memory address, and no settings.
        settings = getattr(estimator, "__dict__", {}).items()
        plain = (f"{k}={v!r}" for k, v in settings if isinstance(v, Real | str | None))
        return f"{type(estimator).__name__}({', '.join(plain)})"
    try:
        text = estimator.__repr__(N_CHAR_MAX=1_000_000)  # scikit-learn cuts a long one short.
    except TypeError:
        text = repr(estimator)
    return " ".join(text.split())


def _checked_target(target: Any) -> Any:
    if target is None or isinstance(target, _LabelColumns):
        return target
    if isinstance(target, str | tuple) or not isinstance(target, Iterable):
        return str(target)
    # A column's values, or a set, whose order would change from run to run.
    if isinstance(target, pd.Series | Mapping | set) or not (names := _names(target)):
        raise InputError("target must be the name of a column, or a list of names.")
    return _LabelColumns(names) if len(names) > 1 else names[0]


def _check_is_no_booster(model: Any) -> None:
    if type(getattr(model, "estimator", model)).__name__ == "Booster":
        raise InputError(
            "The model is a native booster, which is no scikit-learn estimator. Put its output in "
            "the table and name those columns as predictions, or pass the library's estimator, "
            "such as XGBRegressor or LGBMClassifier."
        )


def _check_choice(name: str, value: Any, choices: tuple[str | None, ...], more: str = "") -> None:
    if not isinstance(value, str | None) or value not in choices:
        named = quoted(filter(None, choices), most=len(choices))
        raise InputError(f"There is no {name} {value!r}. Choose one of {named}{more}.")


def _names(columns: Any) -> tuple[str, ...]:
    several = isinstance(columns, Iterable) and not isinstance(columns, str)
    return tuple(dict.fromkeys(map(str, columns if several else [columns])))


def _checked_predictions(predictions: Any) -> Any:
    if predictions is None or isinstance(predictions, str):
        return predictions
    if isinstance(predictions, Mapping):
        columns: Any = {key: str(name) for key, name in predictions.items()}
    else:
        columns = _names(predictions)
    if not columns:
        raise InputError("predictions names no column. Name one or more, or give 'auto'.")
    return columns


def _checked_predicted_by(predicted_by: Any) -> dict[str, str] | None:
    if predicted_by is None:
        return None
    if isinstance(predicted_by, Mapping) and len(predicted_by) == 1:
        ((column, model),) = predicted_by.items()
        if pd.api.types.is_scalar(model) and label_key(model):
            return {str(column): str(model)}
    raise InputError(
        "predicted_by must name one column and one model in it, such as {'model': 'forest'}; "
        f"got {predicted_by!r}."
    )


def _checked_split(split: Any) -> Any:
    if split is None or isinstance(split, str):
        return split
    parts: list[Any] = list(split) if isinstance(split, Iterable) else []
    if len(parts) == 3 and all(isinstance(p, Real) and 0 <= float(p) < math.inf for p in parts):
        if all(part == int(part) for part in parts) and sum(parts) > 1:
            return tuple(map(int, parts))
        if sum(parts) <= 1 + 1e-9:
            return tuple(map(float, parts))
    raise InputError(
        "split must be three row counts, or three fractions that sum to at most 1, for "
        f"(train, calibration, test), or the name of a column; got {split!r}."
    )


def _checked_tolerance(tolerance: Any) -> float | None:
    if tolerance is not None and not (
        isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf
    ):
        raise InputError(f"tolerance must be a number, 0 or more; got {tolerance!r}.")
    return None if tolerance is None else float(tolerance)


def checked_prevalence(prevalence: Any) -> float | None:
    if prevalence is not None and not (
        isinstance(prevalence, Real) and 0 < cast(float, prevalence) < 1
    ):
        raise InputError(
            "prevalence must be a share above 0 and below 1, such as 0.01 for 1%; got "
            f"{prevalence!r}."
        )
    return None if prevalence is None else float(prevalence)


def _checked_bounds(bounds: Any) -> Any:
    if bounds is None:
        return None
    try:
        low, high = bounds
        low, high = (
            float(-math.inf if low is None else low),
            float(math.inf if high is None else high),
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        raise InputError(
            f"bounds must be (lowest, highest), with None for an open end; got {bounds!r}."
        )
    ends = tuple(None if math.isinf(end) else end for end in (low, high))
    return None if ends == (None, None) else ends
