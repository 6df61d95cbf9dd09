"""What is predicted. The defaults suit rows that have a score and no target."""

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats
from simconf_core.frames.labels import Labels
from simconf_core.plan import Plan
from simconf_core.predictions.reading import Supplied, Use
from simconf_core.predictions.supplied import score_column
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import Margin, margin_for


class Task:
    name: str
    title: str
    scores: tuple[str, ...]
    # What it means for a set to hold the truth, with {} for the share of rows.
    claim: str
    has_target = has_classes = takes_bounds = False
    # Whether a row has one predicted class or number, by which rows can be grouped or answered.
    predicts_one = False
    # Whether its sets are lists of labels, which come from their probabilities.
    lists_labels = False
    # The exported columns that are the same at every α.
    steady_columns: tuple[str, ...] = ("score",)

    def check_plan(self, plan: Plan) -> None:
        """Raise InputError for a plan that does not suit the task."""

    def read_target(self, frame: pd.DataFrame, plan: Plan) -> tuple[Bools, Labels, list[str]]:
        """The rows whose truth is known, the classes, and notes."""
        return np.ones(len(frame), dtype=bool), Labels(()), []

    def truth(self, rows: pd.DataFrame, plan: Plan, labels: Labels) -> np.ndarray:
        """The rows' targets, as the sets' `scores` takes them."""
        return np.zeros(len(rows))

    def known(self, truth: np.ndarray) -> Bools:
        return ~np.isnan(truth)

    def summary(self, truth: np.ndarray) -> np.ndarray:
        """One value for each row's truth."""
        return truth

    def find_predictions(
        self, frame: pd.DataFrame, plan: Plan, labels: Labels, use: Use
    ) -> Supplied:
        return score_column(frame, plan)

    def slots(self, frame: pd.DataFrame, plan: Plan) -> dict[str, str]:
        """The keys of `Plan.predictions`, with their titles."""
        return {"score": "Score"}

    def margin(self, sets: RowSets, scores: Floats, derived: bool) -> Margin:
        """How far rounding can move these scores. See `Subject.derives_probabilities`."""
        return margin_for(scores, 0.0)

    def size_name(self, features: int) -> str | None:
        """None if the sets have no size."""
        return None
