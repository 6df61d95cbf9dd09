"""All that differs between kinds of answer. The defaults suit rows with a score and no target."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Floats
from simconf_core.frames.labels import Labels
from simconf_core.predictions.supplied import Supplied, score_column
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.pictures.rows import held, rows_panel, spread_out, verdicts

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan
    from simconf_core.planning import Setup


class Task:
    name: str
    title: str
    scores: tuple[str, ...]
    # What is certified, with {} for the share.
    claim: str
    has_target = has_classes = takes_bounds = False
    # Scores that a plan may name, though "auto" does not try them.
    named_scores: tuple[str, ...] = ()
    # The fields of a plan that only this task reads.
    options: tuple[str, ...] = ()
    # The exported columns that are the same at every α.
    steady_columns: tuple[str, ...] = ("score",)
    # Whether `details` needs more of a scorer's result than `finish` keeps.
    details_need_model = False

    def faults(self, plan: Plan) -> dict[str, bool]:
        """Messages, each with whether the plan has that fault."""
        return {}

    def settle(self, setup: Setup) -> Setup:
        """The last word on a setup, once its labels and predictions are known."""
        return setup

    def blind_effect(self, plan: Plan) -> str:
        """What becomes of a row with no usable prediction, and of another model's row."""
        others = (
            f"The same goes for every row whose {column!r} is not {model!r}, as the guarantee is "
            "for that model alone."
            for column, model in (plan.predicted_by or {}).items()
        )
        return " ".join([self.blind_outcome(plan), *others])

    def blind_outcome(self, plan: Plan) -> str:
        full = "everything" if plan.bounds is None else "all values within the bounds"
        return f"Such a row's set holds {full}."

    def read_target(self, frame: pd.DataFrame, plan: Plan) -> tuple[Bools, Labels, list[str]]:
        """The rows whose truth is known, the classes, and notes."""
        return np.ones(len(frame), dtype=bool), Labels(()), []

    def truth(self, setup: Setup, rows: pd.DataFrame) -> np.ndarray:
        """The rows' targets, as the sets' `scores` takes them."""
        return np.zeros(len(rows))

    def known(self, truth: np.ndarray) -> Bools:
        return ~np.isnan(truth)

    def find_predictions(self, frame: pd.DataFrame, plan: Plan, labels: Labels) -> Supplied:
        return score_column(frame, plan)

    def slots(self, frame: pd.DataFrame, target: str) -> dict[str, str]:
        """The keys of `Plan.predictions`, with their titles."""
        return {"score": "Score"}

    def finish(self, setup: Setup, sets: Any) -> Any:
        """What is kept of a scorer's result."""
        return sets

    def details(self, sets: Any, cutoffs: Floats) -> dict[str, Any]:
        """More columns to export, from a scorer's result."""
        return {}

    def margin(self, setup: Setup, sets: Any, scores: Floats) -> Margin:
        return margin_for(scores, 0.0)

    def size_name(self, setup: Setup) -> str | None:
        """None if the sets have no size."""
        return None

    def cautions(self, analysis: Analysis) -> Iterable[str]:
        return ()

    def pictures(self, analysis: Analysis, alphas: Floats, rows: bool) -> dict[str, Any]:
        """Explore's `panels`, and any `goals` and `status`. Only with `rows` may they show rows."""
        if not rows:
            return {"panels": []}
        chosen = spread_out(analysis.shown_scores, [0.3, 0.6, 0.8, 0.88, 0.93, 0.97, 1])
        inside = held(analysis, analysis.rule.cutoffs(alphas), chosen)
        columns: list[Any] = [
            ("Score", "10%", wording.rounded_up(analysis.shown_scores[chosen])),
            ("", "", verdicts(inside, "inside", "✗ unusual")),
        ]
        title = "Some rows, from usual to unusual"
        return {"panels": [rows_panel(analysis, title, chosen, columns)]}
