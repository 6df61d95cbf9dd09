"""A threshold for scores that the analyst has computed."""

from typing import Any

from simconf_core.tasks.base import Task


class ReadyScores(Task):
    name, title, scores = "scores", "Thresholds for ready scores", ("given",)
    claim = "the score is at most this threshold for at least {} of new rows"

    def faults(self, plan: Any) -> dict[str, bool]:
        message = "The score 'given' needs the column that holds the scores (predictions)."
        return {message: plan.predictions is None}
