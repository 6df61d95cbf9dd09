"""The three theorems of Sarkar and Kuchibhotla, over a grid of α, n and δ."""

import numpy as np
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.bands.theory import band_theory

WIDE = (0.002, 0.998)
pytestmark = pytest.mark.parametrize(
    ("n", "delta"), [(n, delta) for n in (5, 40, 300, 2000) for delta in (0.01, 0.1, 0.2)]
)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dkw", "dw"])
def test_coverage_lies_within_the_slack_at_every_alpha(method, n, delta):
    theory = band_theory(sc.make_band(n, delta, method, WIDE))
    draws = 2000
    ordered = np.sort(np.random.default_rng(0).random((draws, n)), axis=1)
    coverage = np.hstack([ordered, np.ones((draws, 1))])[:, theory["rank"] - 1]
    excess = coverage - (1 - theory.alpha.to_numpy())
    held = ((excess >= 0) & (excess <= theory.slack.to_numpy())).all(axis=1)
    assert stats.binomtest(int(held.sum()), draws, 1 - delta, "less").pvalue > 1e-3


@pytest.mark.parametrize("method", ["dkw", "dw"])
def test_the_bounds_on_slack_and_on_failure_at_one_alpha(method, n, delta):
    band = sc.make_band(n, delta, method, WIDE)
    theory = band_theory(band)
    finite = theory[theory["rank"] <= n]
    assert len(finite)
    exact = stats.binom.cdf(finite["rank"] - 1, n, 1 - finite.alpha)
    assert finite.fixed_alpha_level.to_numpy() == pytest.approx(exact)
    assert (finite.slack >= 0).all() and (finite.slack <= finite.slack_bound + 1e-12).all()
    assert (theory.fixed_alpha_level >= theory.fixed_alpha_bound).all()
    weakest = 1 - (delta / 2 if method == "dkw" else np.exp(-band.kappa))
    assert theory.fixed_alpha_bound.min() == pytest.approx(weakest)
