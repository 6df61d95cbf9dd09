import numpy as np
import pytest

from simconf_core import make_band
from simconf_core.bands.resampling import compare_methods


def test_the_rates_match_the_exact_level_and_the_known_values():
    population = np.random.default_rng(0).normal(size=200_000)
    _, outcomes = compare_methods(population, 1000, 0.1, (0.001, 0.5), ["tight"])
    # Exact values at n = 1000, δ = 0.1: 2.6% for split conformal, and 41% for the one-α bound.
    expected = {"split": 0.026, "pac-binomial": 0.41, "tight": make_band(1000, 0.1).level}
    for method, level in expected.items():
        outcome = outcomes[method]
        assert outcome.holds == pytest.approx(level, abs=3.5 * outcome.standard_error)
        assert outcome.picked_falls_short <= 1 - outcome.holds
    assert outcomes["pac-binomial"].picked_falls_short > 0.1 > outcomes["tight"].picked_falls_short


def test_it_agrees_with_drawing_the_scores_themselves_when_they_tie():
    random = np.random.default_rng(1)
    population = random.poisson(6, 500).astype(float)
    alphas, outcomes = compare_methods(population, 80, 0.2, (0.05, 0.4), ["dkw"])
    ranks = np.array([make_band(80, 0.2, "dkw", (0.05, 0.4)).rank(alpha) for alpha in alphas])
    draws = np.column_stack([np.sort(random.choice(population, (4000, 80))), np.full(4000, np.inf)])
    coverage = np.searchsorted(np.sort(population), draws[:, ranks - 1], side="right") / 500
    margins = outcomes["dkw"].margins.mean(axis=0)
    assert margins == pytest.approx((coverage - (1 - alphas)).mean(axis=0), abs=0.008)
