"""What simconf promises. Each promise is one module, and one entry of `GUARANTEES`."""

from simconf_core.guarantees.answers import Answers
from simconf_core.guarantees.answers_by_label import AnswersByLabel
from simconf_core.guarantees.base import Guarantee
from simconf_core.guarantees.coverage import Coverage
from simconf_core.guarantees.flags import Flags
from simconf_core.guarantees.several_labels import EveryLabel, Recall
from simconf_core.guarantees.tracking import Forecasts, Tracking
from simconf_core.plan import GOALS, Plan

__all__ = ["GUARANTEES", "OF_GOAL", "Guarantee", "guarantee_for"]

GUARANTEES: tuple[type[Guarantee], ...] = (
    Coverage,
    Tracking,
    Forecasts,
    Answers,
    AnswersByLabel,
    Flags,
    EveryLabel,
    Recall,
)
# For each goal, the first that serves it.
OF_GOAL = {goal: next(kind for kind in GUARANTEES if goal == kind.GOAL) for goal in GOALS}


def guarantee_for(plan: Plan) -> type[Guarantee]:
    return next(kind for kind in GUARANTEES if kind.serves(plan))
