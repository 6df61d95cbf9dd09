"""What every fitted score offers, and the record of how it was chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import pandas as pd

from simconf_core.sets import Sets

MODEL_TITLES = {
    "forest": "random forest",
    "extra_trees": "extra trees",
    "boosting": "gradient boosting",
    "linear": "linear model",
    "quantile_forest": "quantile forest",
    "network": "neural network",
    "kernel_ridge": "kernel regression",
    "blend": "blend of models",
    "estimator": "your estimator",
    "kernel": "kernel density",
    "supplied": "your predictions",
}
_ON_LOGS = " on a log scale"


class Scorer(Protocol):
    def sets(self, inputs: pd.DataFrame) -> Sets:
        """Each row's nested sets. They depend on that row alone."""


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
    """Enough, with the training rows and the seed, to fit the same score again."""

    model: str
    score: str
    leaf: int | None = None
    # Mean set size on validation folds, where there was a choice to make.
    size: float | None = None
    # Those of boosting, if not the usual number.
    rounds: int | None = None
    # A list, so that it comes back from JSON as it was.
    parts: list[Part] | None = field(default=None, hash=False)
    # Whether the model predicts the target's logarithm.
    log: bool = False
    # The share of an interval's misses that is meant to fall below it.
    share_below: float = 0.5
    # Probabilities are raised to it and scaled to sum to 1.
    power: float = 1.0
    # Whether the spread learns from rounded errors. Formats 1 and 2 never did.
    rounded_errors: bool = False

    def __post_init__(self) -> None:
        if self.parts is not None:
            given: list[Any] = self.parts
            parts = [part if isinstance(part, Part) else Part(**part) for part in given]
            object.__setattr__(self, "parts", parts)

    @property
    def model_title(self) -> str:
        """The model, with all that sets it apart from another of its kind."""
        lean = "upwards" if self.share_below > 0.5 else "downwards"
        details = {
            f"leaf size {self.leaf}": self.leaf,
            f"{self.rounds} rounds": self.rounds,
            "log scale": self.log,
            f"leaning {lean}": self.share_below != 0.5,
            "calibrated": self.power != 1,
        }
        named = ", ".join(detail for detail, holds in details.items() if holds)
        return MODEL_TITLES[self.model] + (f" ({named})" if named else "")

    @property
    def title(self) -> str:
        return f"{self.model_title} with the {self.score} score"


def winner_sentence(tried: Sequence[Recipe]) -> str:
    """What was chosen, and why, for an analyst."""
    won = tried[0]
    name = MODEL_TITLES[won.model]
    if won.parts:
        *most, last = (
            f"{MODEL_TITLES[p.model]}{_ON_LOGS * p.log} ({p.weight:.0%})" for p in won.parts
        )
        name = f"a blend of {', '.join(most)} and {last}"
    elif won.model not in ("estimator", "supplied", "boosting", "extra_trees"):
        name = f"a {name}"
    how = {
        "with calibrated probabilities": won.power != 1,
        "with intervals that leave more of their misses above": won.share_below < 0.5,
        "with intervals that leave more of their misses below": won.share_below > 0.5,
    }
    what = ", ".join([name + _ON_LOGS * won.log, *(words for words, holds in how.items() if holds)])
    if len(tried) == 1:
        return f"Used {what}, and the {won.score} score."
    least = min(recipe.size or 0 for recipe in tried)
    why = "gave the smallest sets" if (won.size or 0) <= least else "did best overall"
    return (
        f"Chose {what}, and the {won.score} score: of {len(tried)} compared on the training rows, "
        f"it {why}."
    )
