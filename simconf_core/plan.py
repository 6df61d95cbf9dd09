"""The analyst's choices, checked as far as they can be without data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from simconf_core.bands import Band, make_band
from simconf_core.bands.alphas import (
    DEFAULT_DELTA,
    DEFAULT_RANGE,
    AlphaRange,
    checked_delta,
    checked_range,
)
from simconf_core.bands.catalog import DEFAULT_NU, check_band_options
from simconf_core.errors import InputError
from simconf_core.frames.times import checked_interval
from simconf_core.options import EFFORTS, GOALS, NAMED_MODELS, NAMED_TASKS, SCORES, SIDES, WIDTHS
from simconf_core.options import PREDICTION as PREDICTION
from simconf_core.plan_checks import (
    check_choice,
    check_is_no_booster,
    checked_bounds,
    checked_predicted_by,
    checked_predictions,
    checked_prevalence,
    checked_split,
    checked_target,
    checked_tolerance,
    column_names,
)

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


_UNSET_RANGE = _UsualRange(DEFAULT_RANGE)


@dataclass(frozen=True)
class Plan:
    """
    Everything that you decide before you look at results.

    α is not among it: you may pick that afterwards. A plan cannot be changed, so use
    `dataclasses.replace` to make another. Most tables need only the target.

    Parameters
    ----------
    target : str or list of str, optional
        The column to predict. A list of yes-or-no columns gives each row several labels. With no
        target, simconf finds the rows that are unusual.
    task : {"classification", "regression", "density"}, optional
        What the target holds. By default it is guessed: text, and up to 20 whole numbers that
        repeat, are classes.
    features : list of str, optional
        The columns to learn from, which may hold numbers, categories, dates or free text. By
        default they are all other columns but those that look like IDs.
    predictions : str, list of str or dict, optional
        The columns that hold your own model's output, so that simconf trains none. Give "auto" to
        have them found, or their names. A dict maps each class or label, or the roles "prediction",
        "spread", "lower" and "upper", to a column. The model must not have been trained or tuned on
        these rows.
    model : str or estimator, default="auto"
        The model to train: "forest", "extra_trees", "boosting", "linear", "quantile_forest" for
        numbers, or a scikit-learn estimator. "auto" compares several on the training rows. A
        FrozenEstimator is used as it is.
    score : str, default="auto"
        The shape of the sets: "lac", "aps" or "raps" for classes, and "absolute", "normalized",
        "cqr" or "dcp" for numbers. "given" says that `predictions` names a column of ready scores.
    split : tuple or str, optional
        The training, calibration and test rows, as three counts or three fractions. It may also
        name a column that holds "train", "calibration" and "test". With `unit`, it counts units. By
        default it depends on the size of the table.
    seed : int, default=0
        Fixes the split, the models and every random draw.
    delta : float, default=0.05
        The chance that the guarantee fails. The confidence is 1 − δ.
    band : str, default="tight"
        The bound that makes the guarantee hold for every α at once. `make_band` lists the choices.
    alpha_range : tuple of float, optional
        The smallest and the largest α that you may pick. By default it is (0.001, 0.5), or (0.01,
        0.99) for flags, and it follows the goal if you replace that.
    one_sided : bool, default=False
        Whether the band spends all of δ on its lower side, as "tight" always does. For one limit in
        place of an interval, see `side`.
    nu : float, default=1.5
        Tunes the band "dw".
    by : str, optional
        A column within each value of which the guarantee must hold. Name the target to certify each
        class. `PREDICTION` stands for ranges of the predicted number, or each predicted class.
    bounds : tuple, optional
        The lowest and the highest value that a numeric target can take, with None for an open end.
    allow_empty : bool, default=False
        Whether a set may be empty, as it can be under the textbook scores.
    effort : {"quick", "default", "thorough"}, default="default"
        How hard the model "auto" looks for small sets.
    unit : str, optional
        The column of the patient, customer or machine that gives several rows. The guarantee is
        then for a row of a new one.
    time : str, optional
        The column that orders the rows, if you will predict later ones. Coverage is then kept in
        the long run by `Analysis.update`, and no confidence is stated.
    update_every : int or str, optional
        With `time`, how often you will update: a period such as "week" or "14 days", or a number of
        time values.
    goal : {"coverage", "answer", "flag", "recall"}, default="coverage"
        What is promised: sets that hold the truth; answers that are right, with the doubtful rows
        passed on; flags that catch one class; or, for several labels, sets that hold most of the
        true ones.
    tolerance : float, optional
        For answers about a number, how close an answer must be to count as right.
    positive : object, optional
        For flags, the class to flag. It is guessed where it is obvious, as with yes and no.
    predicted_by : dict, optional
        Takes one model's rows from a table that stacks those of several, as in {"model": "forest"}.
    free_choices : bool, default=False
        Whether to certify a whole list of groupings, goals and models, so that you can pick among
        them with `Analysis.choose` after looking.
    origin : str, optional
        For forecasts, the column that says when each was made.
    horizon : str, optional
        For forecasts with no `origin`, the column that says how many steps ahead each is.
    series : str, optional
        For forecasts, the column of the shop, item or other series.
    width : {"constant", "prediction", "auto"}, default="constant"
        What the width around your own predicted number may depend on, where that helps: nothing,
        the prediction, or also other columns.
    prevalence : float, optional
        For flags, the share of positives where they are used. By default it is the table's own.
    weight : str, optional
        The column of each row's known weight. The guarantee is then for the weighted population.
    side : {"both", "upper", "lower"}, default="both"
        For a number, whether to give an interval or only one limit.
    logits : bool, default=False
        Whether your own predictions of classes or labels are logits.

    See Also
    --------
    analyze : Carry a plan out on a table.
    preview : Compare plans at no cost in confidence.

    Examples
    --------
    >>> import simconf_core as sc
    >>> for_each_class = sc.Plan("churn", predictions={"Yes": "risk"}, by="churn")
    >>> stock_levels = sc.Plan("demand", side="upper", bounds=(0, None))
    >>> sc.Plan("fraud", goal="flag").alpha_range
    (0.01, 0.99)
    """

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
        check_choice("task", self.task, (None, *NAMED_TASKS))
        check_choice("score", self.score, ("auto", *SCORES))
        check_is_no_booster(self.model)
        if not (hasattr(self.model, "fit") and not isinstance(self.model, type)):
            check_choice(
                "model", self.model, ("auto", *NAMED_MODELS), ", or a scikit-learn estimator"
            )
        check_choice("effort", self.effort, EFFORTS)
        check_choice("width", self.width, WIDTHS)
        check_choice("side", self.side, SIDES)
        check_choice("goal", self.goal, tuple(GOALS))
        check_band_options(self.band, self.nu)
        if not isinstance(self.seed, Integral) or not 0 <= int(self.seed) < 2**32:
            raise InputError(f"seed must be a whole number from 0 to 2³² − 1; got {self.seed!r}.")
        unset = isinstance(self.alpha_range, _UsualRange)
        settled = {
            **{name: str(v) for name in COLUMN_FIELDS if (v := getattr(self, name)) is not None},
            "target": checked_target(self.target),
            "update_every": checked_interval(self.update_every),
            "tolerance": checked_tolerance(self.tolerance),
            "prevalence": checked_prevalence(self.prevalence),
            "positive": self.positive.item()
            if isinstance(self.positive, np.generic)
            else self.positive,
            "features": None if self.features is None else column_names(self.features),
            "predictions": checked_predictions(self.predictions),
            "predicted_by": checked_predicted_by(self.predicted_by),
            "split": checked_split(self.split),
            "seed": int(self.seed),
            "delta": checked_delta(self.delta),
            "alpha_range": _UsualRange(GOALS[self.goal])
            if unset
            else checked_range(self.alpha_range),
            "one_sided": bool(self.one_sided),
            "nu": float(self.nu),
            "bounds": checked_bounds(self.bounds),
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
