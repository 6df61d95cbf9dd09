"""A region that holds the usual rows, where their density is high."""

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.plan import Plan
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task


class Density(Task):
    name, title, scores = "density", "Unusual rows: a density", ("density",)
    claim = "this region holds at least {} of new rows"

    def check_plan(self, plan: Plan) -> None:
        if plan.target is not None or plan.predictions is not None:
            raise InputError("The density task takes no target and no predictions. Leave them out.")

    def margin(self, sets: RowSets, scores: Floats, derived: bool) -> Margin:
        return margin_for(scores, 10.0)  # A density's log moves several times as fast as a row.

    def size_name(self, features: int) -> str:
        return {1: "Region length", 2: "Region area"}.get(features, "Region volume")
