"""What docs/python.md says of scores and audits holds for each kind of plan."""

import numpy as np
import pytest

import simconf_core as sc
from tests import samples
from tests.guarantees.decisions import drawn
from tests.samples import holds, quietly, supplied

FRAME = samples.predictions(2000).assign(patient=np.arange(2000) // 2, day=np.arange(2000) // 9)
NEW = samples.predictions(500, seed=1)
SETTINGS = ("delta", "band", "alpha_range", "nu", "one_sided")


@pytest.mark.parametrize(
    "plan",
    [
        {},
        {"unit": "patient"},
        {"by": "group"},
        {"band": "dw", "one_sided": True, "nu": 1.2, "delta": 0.2, "alpha_range": (0.05, 0.3)},
    ],
)
def test_calibrate_gives_the_certificates_thresholds(plan):
    analysis = supplied(FRAME, "pred", **plan)
    facts, rows = analysis.certificate(0.1), analysis.rows("calibration")
    settings = {name: getattr(analysis.plan, name) for name in SETTINGS}
    groups = facts["groups"] or [facts]
    settings["delta"] = 1 - (1 - settings["delta"]) ** (1 / len(groups))
    for group in groups:
        own = rows[rows["group"] == group["group"]] if "by" in plan else rows
        assert sc.calibrate(analysis.scores(own), **settings).threshold(0.1) == group["threshold"]


@pytest.mark.parametrize("plan", [{}, {"by": "group"}, {"time": "day"}])
def test_a_set_holds_the_target_when_its_score_is_at_most_the_cutoff(plan):
    analysis = supplied(FRAME, "pred", **plan)
    facts = analysis.certificate(0.3)
    cutoffs = facts["cutoff"] or NEW["group"].map(
        {g["group"]: g["cutoff"] for g in facts["groups"]}
    )
    held = holds(quietly(analysis, NEW, 0.3), NEW["y"])
    assert 0.5 < held.mean() < 0.9 and (held == (analysis.scores(NEW) <= cutoffs)).all()


@pytest.mark.parametrize(("goal", "column"), [("flag", "flagged"), ("answer", "answered")])
def test_a_decision_acts_when_the_score_is_above_the_cutoff(goal, column):
    analysis, new = supplied(drawn(6000, 0), {"Yes": "p"}, goal=goal), drawn(500, 1)
    curve = analysis.curve()
    alpha = curve["alpha"][curve[column].between(0.1, 0.9)].iloc[0]
    acts = quietly(analysis, new, alpha)[column]
    assert (acts == (analysis.scores(new) > analysis.certificate(alpha)["cutoff"])).all()
