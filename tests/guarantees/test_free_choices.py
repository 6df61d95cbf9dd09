"""A whole list of choices holds together, in tables whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import simconf_core as sc
from simconf_core.analysis import state_of, with_choice
from simconf_core.examples import uneven_classifier
from simconf_core.guarantees.choice_resampling import holding_shares
from tests.samples import supplied

SAMPLES, LEAST_HELD = 500, 459
BIASES = {"pred_a": 0.0, "pred_b": 0.8, "pred_c": -0.8}
X = np.random.default_rng(0).normal(size=900)
# Only the noise is drawn anew, so that the groups keep their sizes and their bands.
DESIGN = pd.DataFrame(
    {name: X + bias for name, bias in BIASES.items()}
    | {"g": np.resize(["u", "v"], 900), "h": np.resize(list("aabbcc"), 900)}
).assign(part=np.repeat(["calibration", "test"], [600, 300]))


def table(seed):
    return DESIGN.assign(y=X + np.random.default_rng(seed + 1).normal(size=len(X)))


def holds(analysis, model):
    guarantee, bias = state_of(analysis).guarantee, BIASES[model]
    thresholds = guarantee.thresholds(guarantee.stops)
    truth = norm.cdf(bias + thresholds[:-1]) - norm.cdf(bias - thresholds[:-1])
    return (truth >= guarantee.coverage(thresholds)[0]).all()


@pytest.mark.slow
def test_every_bound_of_every_choice_holds_together():
    held = 0
    for seed in range(SAMPLES):
        analysis = supplied(table(seed), split="part", free_choices=True)
        entries = state_of(analysis).choices.value.entries
        held += all(holds(with_choice(analysis, own), own.predictions) for own in entries)
    print(len(entries), "choices held in", held)
    assert len(entries) >= 10
    assert held >= LEAST_HELD


@pytest.mark.slow
def test_they_do_not_if_each_takes_all_of_delta():
    def all_hold(frame):
        plans = ((model, by) for model in BIASES for by in (None, "g", "h", sc.PREDICTION))
        return all(holds(supplied(frame, model, split="part", by=by), model) for model, by in plans)

    failures = 0
    for seed in range(SAMPLES):
        failures += not all_hold(table(seed))
        if failures > SAMPLES - LEAST_HELD:
            break
    print(failures, "failures in the first", seed + 1)
    assert failures > SAMPLES - LEAST_HELD


@pytest.mark.slow
def test_the_check_page_shows_both():
    shared, alone = holding_shares(300, 3, 0.05)
    assert alone < LEAST_HELD / SAMPLES <= shared


@pytest.mark.slow
def test_each_answered_label_is_as_accurate_as_certified_which_answers_alone_are_not():
    population = uneven_classifier()[:4000]
    # Most rows are an easy "no", which hides how often a "yes" is wrong.
    population = pd.concat([population, pd.DataFrame({"p": [0.001] * 3000, "y": False})])
    plan = sc.Plan("y", predictions={True: "p"}, goal="answer", split="part")
    alphas, each, together = np.array([0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4]), [], []
    for seed in range(100):
        drawn = population.sample(2500, replace=True, random_state=seed)
        frame = pd.concat([drawn.assign(part="calibration"), population.assign(part="test")])
        for by, held in ((sc.PREDICTION, each), (None, together)):
            state = state_of(sc.analyze(frame.reset_index(drop=True), replace(plan, by=by)))
            cutoffs = state.guarantee.cutoffs(alphas)
            says_yes, sure = population["p"] > 0.5, np.maximum(population["p"], 1 - population["p"])
            wrong = [
                (population["y"][(says_yes == label) & (sure > cut)] != label).mean() > alpha
                for label in (False, True)
                for alpha, cut in zip(alphas, cutoffs[int(label) if by else 0], strict=True)
            ]
            held.append(not any(wrong))
    assert np.isfinite(cutoffs).any()
    assert np.mean(together) < 0.5 < 0.92 <= np.mean(each)
