"""A threshold for scores that the analyst has computed."""

from simconf_core.errors import InputError
from simconf_core.plan import Plan
from simconf_core.tasks.base import Task


class ReadyScores(Task):
    name, title, scores = "scores", "Thresholds for ready scores", ("given",)
    claim = "the score is at most this threshold for at least {} of new rows"

    def check_plan(self, plan: Plan) -> None:
        if plan.predictions is None:
            raise InputError(
                "The score 'given' needs the column that holds the scores (predictions)."
            )
