"""The prevalence is free to change after looking."""

from dataclasses import replace

import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.guarantees.screening import flags, table
from tests.samples import reopened

FRAME = table(3000, 0.2, 0)


@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("free", [True, False])
def test_it_gives_what_the_plan_would_have_and_can_be_taken_back(free, rows):
    own, planned = (flags(FRAME, free_choices=free, prevalence=share) for share in (None, 0.01))
    chosen = reopened(own, rows=rows, alpha=0.2).choose(prevalence=0.01)
    assert (chosen.alpha, chosen.attempts) == (0.2, planned.attempts)
    for found in (chosen, reopened(chosen), chosen.choose()):
        pd.testing.assert_frame_equal(found.curve(), planned.curve())
        assert found.certificate(0.2)["guarantee"] == planned.certificate(0.2)["guarantee"]
    pd.testing.assert_frame_equal(chosen.choose(prevalence=None).curve(), own.curve())
    # The proof needs thresholds that do not depend on it.
    assert chosen.curve()["threshold"].equals(own.curve()["threshold"])


def test_plans_that_differ_only_in_it_are_one_attempt():
    first = samples.trained(FRAME, goal="flag")
    plan = replace(first.plan, prevalence=0.01)
    assert len(sc.analyze(FRAME, plan, earlier=first.attempts).attempts) == 1
    assert len(sc.analyze(FRAME, replace(plan, seed=1), earlier=first.attempts).attempts) == 2


def test_it_needs_no_model():
    saved = reopened(samples.trained(FRAME, LogisticRegression(), goal="flag"))
    chosen = saved.choose(prevalence=0.01)
    assert state_of(chosen).scorer is None
    assert chosen.certificate(0.2)["prevalence"] == 0.01


def test_it_stays_with_its_class():
    frame = FRAME.rename(columns={"p": "prob_a"}).assign(prob_b=FRAME["p"] ** 2)
    plan = {"goal": "flag", "prevalence": 0.01, "free_choices": True}
    analysis = samples.supplied(frame, **plan)
    other = next(name for name in analysis.choices()["predictions"][::-1])
    assert other != analysis.choices()["predictions"][0]
    assert analysis.choose(predictions=other).plan.prevalence == 0.01
    assert analysis.choose(positive=0).plan.prevalence is None
    assert analysis.choose(positive=0, prevalence=0.99).certificate(0.2)["prevalence"] == 0.99
    sets = reopened(analysis.choose(goal="coverage", predictions=other))
    assert sets.plan.prevalence is None
    again = sets.choose(
        goal="flag", predictions=analysis.choices()["predictions"][0], prevalence=0.01
    )
    pd.testing.assert_frame_equal(again.curve(), analysis.curve())


def test_a_chosen_flag_spends_only_its_share():
    chosen = samples.supplied(FRAME, {1: "p"}, free_choices=True).choose(
        goal="flag", prevalence=0.01
    )
    alone = flags(FRAME, prevalence=0.01, delta=chosen.certificate(0.2)["choice"]["delta"])
    pd.testing.assert_frame_equal(chosen.curve(), alone.curve())


def test_bad_input_is_named():
    for share in (0, 1, 5, "1%", float("nan")):
        with pytest.raises(sc.InputError, match="above 0 and below 1"):
            flags(FRAME).choose(prevalence=share)
    with pytest.raises(sc.InputError, match="belongs to goal='flag'"):
        samples.supplied(FRAME, {1: "p"}).choose(prevalence=0.01)


def test_with_gaps_the_sentence_says_which_rows_the_share_is_of():
    frame = samples.defects()[["dent", "p_dent"]].set_axis(["y", "p"], axis=1)
    frame.loc[:30, "p"] = None
    sentence = samples.supplied(frame, "p", goal="flag", prevalence=0.05).certificate(0.3)[
        "guarantee"
    ]
    assert sentence.endswith("if 5% of the rows with a prediction are positive.")
    with pytest.raises(sc.InputError, match="above 0 and below 1"):
        sc.Plan("y", goal="flag", prevalence=10**400)
