"""An analyst's words for a plan's choices. Python and the command keep their short names."""

from typing import Any

from simconf_core import wording
from simconf_core.guarantees import OF_GOAL
from simconf_core.models.recipe import MODEL_TITLES
from simconf_core.plan import PREDICTION
from simconf_core.planning import Role, Setup
from simconf_core.tasks import sides

AUTOMATIC = "Automatic: the smallest sets"
WIDTH_TITLES = {
    "auto": "Varies, where that helps",
    "prediction": "Varies only with the prediction",
    "constant": "The same for every row",
}
SIDE_TITLES = {
    "both": "Both: from … to …",
    "upper": "Upper only: at most …",
    "lower": "Lower only: at least …",
}
_BAND_TITLES = {
    "tight": "Tight",
    "dw": "Dümbgen–Wellner",
    "dkw": "Dvoretzky–Kiefer–Wolfowitz",
}
# For the fields whose value can stand as it is.
_FIELD_TITLES = {
    "seed": "seed",
    "unit": "one unit for each",
    "tolerance": "right if within",
    "positive": "flagging",
    "prevalence": "a share of positives of",
    "weight": "weighted by",
    "nu": "ν",
}


def confidence_title(delta: float) -> str:
    return f"{wording.plain_percent(1 - delta)} (δ = {delta:g})"


def band_title(band: str) -> str:
    return _BAND_TITLES.get(band) or band.title().replace("-", "–")


def group_title(name: str | None) -> str:
    if name == PREDICTION:
        return "Within each range or class of the prediction"
    return "On average over all rows" if name is None else f"Within each value of {name}"


def weight_title(name: str | None) -> str:
    return "Equally" if name is None else f"By the weights in {name}"


def model_title(model: Any) -> str:
    if not isinstance(model, str):
        return "Your estimator"
    return AUTOMATIC if model == "auto" else MODEL_TITLES[model].capitalize()


def score_title(score: str, side: str) -> str:
    return sides.score_title(score, side).capitalize()


def choices_in_words(setup: Setup) -> dict[str, str]:
    """A phrase for each choice by which two plans for one target can differ."""
    plan = setup.plan
    low, high = plan.bounds or (None, None)
    ends = [f"{side} {end:g}" for side, end in (("from", low), ("up to", high)) if end is not None]
    train, calibration, test = (setup.count(role) for role in list(Role)[:3])
    model = "automatic model" if plan.model == "auto" else model_title(plan.model).lower()
    score = "automatic shape" if plan.score == "auto" else sides.score_title(plan.score, plan.side)
    return {
        "goal": OF_GOAL[plan.goal].TITLE.lower(),
        "by": "over all rows" if plan.by is None else f"for each {plan.by}",
        "model": ", ".join(setup.inputs[:3]) if setup.supplied else model,
        "predicted_by": ", ".join((plan.predicted_by or {}).values()),
        "score": score,
        "width": f"a width that {setup.width.summary}" if setup.width else "one width",
        "side": "two limits" if plan.side == "both" else f"the {plan.side} limit only",
        "logits": "logits" if plan.logits else "",
        "effort": f"{plan.effort} effort",
        "features": "" if setup.supplied else f"{len(setup.features):,} features",
        "split": f"{train:,} rows to train, {calibration:,} to calibrate, {test:,} to test",
        "delta": f"{wording.plain_percent(1 - plan.delta)} confidence",
        "band": f"{'one-sided ' if plan.one_sided else ''}{band_title(plan.band)} band",
        "alpha_range": "α from {:g} to {:g}".format(*plan.alpha_range),
        "bounds": " ".join(ends) or "no bounds",
        "allow_empty": "empty sets allowed" if plan.allow_empty else "no empty sets",
        "free_choices": "choices left free" if plan.free_choices else "choices fixed",
    } | {
        field: "" if (value := getattr(plan, field)) is None else f"{title} {value}"
        for field, title in _FIELD_TITLES.items()
    }
