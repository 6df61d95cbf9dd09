"""The forecast that steers the search for many rows."""

import math

import numpy as np
import pytest
from scipy import stats

from simconf_core.bands import search, tight
from simconf_core.bands.alphas import alpha_stops
from simconf_core.bands.crossing import holding_probability
from simconf_core.bands.forecast import failure_forecast


@pytest.mark.parametrize("alpha_range", [(0.001, 0.5), (0.05, 0.2), (0.1, 0.1)])
@pytest.mark.parametrize("local", [1e-6, 1e-3])
def test_the_forecast_is_near_the_exact_level(alpha_range, local):
    n, coverages = 8000, 1 - alpha_stops(alpha_range)[::-1]
    ranks = stats.binom.ppf(1 - local, n, coverages).astype(int) + 1
    found = failure_forecast(coverages, stats.binom.sf(ranks - 1, n, coverages))
    exact = 1 - holding_probability(search.lower_steps(n, ranks, coverages), None)
    assert found == pytest.approx(exact, rel=0.1)


def test_few_exact_levels_find_a_band_that_spends_its_delta(monkeypatch):
    calls = []

    def counted(*sides):
        calls.append(sides)
        return holding_probability(*sides)

    monkeypatch.setattr(search, "holding_probability", counted)
    cases = [
        (n, delta, ends)
        for n in (6001, 17_000)
        for delta in (0.001, 0.05, 0.1)
        for ends in ((0.001, 0.5), (0.02, 0.2))
    ]
    for n, delta, ends in cases:
        band = tight.tight_lower(n, delta, alpha_stops(ends))
        assert 1 - delta <= band.level == holding_probability(*band.sides) <= 1 - 0.95 * delta
    assert len(calls) <= 3 * len(cases)


@pytest.mark.parametrize(
    "wrong", [lambda _: 0.0, lambda _: 1.0, lambda x: math.exp(-3 * x), lambda x: 1e-4 / (1 + x)]
)
def test_a_wrong_forecast_cannot_give_an_unsafe_band(wrong):
    def sides_at(margin):
        return np.maximum(np.arange(101) / 100 - margin / 20, 0), None

    band = search.guided(sides_at, lambda _: wrong, 0.05, start=1, tolerance=1e-3, least=0)
    assert 0.95 <= stats.ksone.cdf(band.parameter / 20, 100) <= 0.9502
