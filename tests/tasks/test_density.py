"""Density level sets, against a Gaussian whose regions are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconf_core as sc


def gaussian(rows, dimensions, seed=0):
    points = np.random.default_rng(seed).normal(size=(rows, dimensions))
    return pd.DataFrame(1000 + points * [2, 30, 1][:dimensions]).add_prefix("x")


@pytest.mark.parametrize("dimensions", [1, 2])
def test_the_region_is_about_the_smallest_with_its_coverage(dimensions):
    analysis = sc.analyze(gaussian(3000, dimensions), sc.Plan(task="density"))
    new = gaussian(8000, dimensions, seed=1)
    for alpha in (0.05, 0.3):
        certificate = analysis.certificate(alpha)
        coverage = analysis.predict(new, alpha)["inside"].mean()
        assert certificate["coverage_lower"] <= coverage <= certificate["coverage_upper"]
        squared = stats.chi2.ppf(coverage, dimensions)
        smallest = 2 * 2 * np.sqrt(squared) if dimensions == 1 else np.pi * 2 * 30 * squared
        assert 0.96 < certificate["mean_size"] / smallest < 1.08


def test_the_score_is_minus_the_log_of_a_density():
    analysis = sc.analyze(gaussian(500, 1), sc.Plan(task="density"))
    grid = np.linspace(980, 1020, 2001)
    density = np.exp(-analysis.scores(pd.DataFrame({"x0": grid})))
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=1e-6)


def test_three_dimensions_get_flags_but_no_volume():
    frame = gaussian(500, 3).assign(name="text")
    analysis = sc.analyze(frame, sc.Plan(task="density"))
    assert "not measurements: 'name'" in analysis.notes[0]
    assert analysis.curve()["mean_size"].isna().all()
    new = pd.DataFrame({"x0": [1000, 1020, 1e200], "x1": 1000, "x2": 1000})
    assert analysis.predict(new, 0.1)["inside"].tolist() == [True, False, False]


def test_an_alpha_that_cannot_be_certified_has_an_infinite_region():
    curve = sc.analyze(gaussian(100, 1), sc.Plan(task="density")).curve()
    assert (np.isinf(curve["mean_size"]) == np.isinf(curve["threshold"])).all()
    assert np.isinf(curve["threshold"].iloc[0])


def test_a_density_takes_no_target():
    with pytest.raises(sc.InputError, match="takes no target"):
        sc.analyze(gaussian(100, 2), sc.Plan("x0", task="density"))
