"""The record of which model and score were chosen, and the words for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from simconf_core.tasks.sides import score_title

MODEL_TITLES = {
    "forest": "random forest",
    "extra_trees": "extra trees",
    "boosting": "gradient boosting",
    "linear": "linear model",
    "lasso": "sparse linear model",
    "quantile_forest": "quantile forest",
    "network": "neural network",
    "kernel_ridge": "kernel regression",
    "blend": "blend of models",
    "per_label": "model chosen for each label",
    "estimator": "your estimator",
    "kernel": "kernel density",
    "supplied": "your predictions",
}


@dataclass(frozen=True)
class Part:
    """One model of a blend."""

    model: str
    leaf: int | None
    rounds: int | None
    weight: float
    log: bool = False


@dataclass(frozen=True)
class Recipe:
    """Enough, with the training rows and the seed, to fit the same score again.

    The names of its fields, and of those of `Part`, are the names in a saved file.
    """

    model: str
    score: str
    leaf: int | None = None
    # Mean set size on validation folds, where there was a choice to make.
    size: float | None = None
    # The rounds of boosting, if not the usual number.
    rounds: int | None = None
    # A list, so that it comes back from JSON as it was.
    parts: list[Part] | None = field(default=None, hash=False)
    # Whether the model predicts the target's logarithm.
    log: bool = False
    # The share of an interval's misses that is meant to fall below it.
    share_below: float = 0.5
    # Probabilities are raised to it and scaled to sum to 1.
    power: float = 1.0
    # Whether the spread learns from rounded errors.
    rounded_errors: bool = False

    def __post_init__(self) -> None:
        if self.parts is not None:
            parts = [part if isinstance(part, Part) else Part(**part) for part in self.parts]
            object.__setattr__(self, "parts", parts)

    @property
    def plain_model(self) -> str:
        return MODEL_TITLES[self.model]

    @property
    def model_title(self) -> str:
        """The model, with all that sets it apart from another of its kind."""
        details = []
        if self.leaf:
            details.append(f"leaf size {self.leaf}")
        if self.rounds:
            details.append(f"{self.rounds} rounds")
        if self.log:
            details.append("log scale")
        if self.share_below != 0.5:
            details.append("leaning upwards" if self.share_below > 0.5 else "leaning downwards")
        if self.power != 1:
            details.append("calibrated")
        return f"{self.plain_model} ({', '.join(details)})" if details else self.plain_model

    def title_for(self, side: str) -> str:
        return f"{self.model_title}, for {score_title(self.score, side)}"


def winner_sentence(tried: Sequence[Recipe], side: str = "both") -> str:
    """What was chosen, and why, for an analyst."""
    won = tried[0]
    what = _description(won)
    if len(tried) == 1:
        return f"Used {what}."
    if len({recipe.score for recipe in tried}) > 1:
        what += f", for {score_title(won.score, side)}"
    least = min(recipe.size or 0 for recipe in tried)
    why = "gave the smallest sets" if (won.size or 0) <= least else "did best overall"
    return f"Chose {what}: of {len(tried)} compared on the training rows, it {why}."


def _description(recipe: Recipe) -> str:
    name = recipe.plain_model
    if recipe.parts:
        *others, last = (
            f"{_with_scale(MODEL_TITLES[part.model], part.log)} ({part.weight:.0%})"
            for part in recipe.parts
        )
        name = f"a blend of {', '.join(others)} and {last}"
    elif recipe.model not in ("estimator", "supplied", "boosting", "extra_trees"):
        name = f"a {name}"
    words = _with_scale(name, recipe.log)
    if recipe.power != 1:
        words += ", with calibrated probabilities"
    if recipe.share_below != 0.5:
        side = "below" if recipe.share_below > 0.5 else "above"
        words += f", with intervals that leave more of their misses {side}"
    return words


def _with_scale(name: str, log: bool) -> str:
    return f"{name} on a log scale" if log else name
