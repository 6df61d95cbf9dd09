"""The range of α follows the goal, unless someone chose it."""

import copy
import json
from dataclasses import replace

import pytest

from simconf_core import Plan
from simconf_core.plan import plan_as_json, plan_fields, plan_from_json

USUAL = {"coverage": (0.001, 0.5), "answer": (0.001, 0.5), "flag": (0.01, 0.99)}
TRIPS = {
    "none": lambda plan: plan,
    "a copy": copy.deepcopy,
    "a draft": lambda plan: Plan(**plan_fields(plan)),
    "a file": lambda plan: plan_from_json(json.loads(json.dumps(plan_as_json(plan)))),
}


@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize("before", USUAL)
@pytest.mark.parametrize("after", USUAL)
def test_another_goal_gets_its_own_range_but_a_chosen_one_stays(trip, before, after):
    plan = TRIPS[trip](Plan("y", goal=before))
    assert plan.alpha_range == USUAL[before]
    assert replace(plan, goal=after) == Plan("y", goal=after)
    chosen = TRIPS[trip](Plan("y", goal=before, alpha_range=(0.05, 0.3)))
    assert replace(chosen, goal=after).alpha_range == (0.05, 0.3)


def test_the_usual_range_can_be_chosen_too():
    assert replace(Plan("y", alpha_range=(0.001, 0.5)), goal="flag").alpha_range == (0.001, 0.5)
