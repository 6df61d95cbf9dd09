"""What every fitted score offers, and the record of how it was chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from simconf_core.sets import Sets

# Called with the share done and what is under way. It may raise, to cancel.
Progress = Callable[[float, str], None]

MODEL_TITLES = {
    "forest": "random forest",
    "extra_trees": "extra trees",
    "boosting": "gradient boosting",
    "linear": "linear model",
    "estimator": "your estimator",
    "kernel": "kernel density",
    "supplied": "your predictions",
}


class Scorer(Protocol):
    def sets(self, inputs: pd.DataFrame) -> Sets:
        """Each row's nested sets. They depend on that row alone."""


@dataclass(frozen=True)
class Recipe:
    """Enough, with the training rows and the seed, to fit the same score again."""

    model: str
    score: str
    leaf: int | None = None
    # Mean set size on validation folds, where there was a choice to make.
    size: float | None = None

    @property
    def title(self) -> str:
        leaf = f" (leaf size {self.leaf})" if self.leaf else ""
        return f"{MODEL_TITLES[self.model]}{leaf} with the {self.score} score"


def silent(_share: float, _doing: str) -> None:
    """The progress of a caller who is not watching."""


def within(progress: Progress, start: float, stop: float) -> Progress:
    return lambda share, doing: progress(start + share * (stop - start), doing)
