import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, special, stats

from simconf_core.bands.crossing import holding_probability


def kolmogorov_sides(n, distance):
    share = np.arange(n + 1) / n
    return np.maximum(share - distance, 0), np.minimum(share + distance, 1)


@pytest.mark.parametrize("n", [1, 2, 10, 140])
@pytest.mark.parametrize("z", [0.6, 0.9, 1.4])
def test_matches_scipy_kolmogorov_smirnov(n, z):
    distance = z / np.sqrt(n)
    lower, upper = kolmogorov_sides(n, distance)
    assert holding_probability(lower, upper) == pytest.approx(
        stats.kstwo.cdf(distance, n), abs=1e-9
    )
    one_side = pytest.approx(stats.ksone.cdf(distance, n), abs=1e-9)
    assert holding_probability(lower, None) == one_side
    assert holding_probability(None, upper) == one_side


def test_truncation_loses_nothing_at_large_n():
    lower, _ = kolmogorov_sides(20_000, 0.009)
    assert holding_probability(lower, None) == pytest.approx(
        stats.ksone.cdf(0.009, 20_000), abs=1e-8
    )


def test_two_far_steps_at_a_million_match_a_binomial_sum():
    n, first, second = 1_000_000, 400_700, 900_500
    lower = np.zeros(n + 1)
    lower[first:], lower[second:] = 0.4, 0.9
    below = np.arange(390_000, first)
    expected = stats.binom.pmf(below, n, 0.4) @ stats.binom.cdf(
        second - 1 - below, n - below, 5 / 6
    )
    assert holding_probability(lower, None) == pytest.approx(expected, abs=1e-8)


@given(st.lists(st.tuples(st.floats(0, 0.6), st.floats(0.3, 1)), min_size=1, max_size=6))
def test_matches_stecks_determinant(pairs):
    low, high = np.sort(np.array(pairs), axis=0).T
    i, j = np.indices((len(low), len(low)))
    power = np.maximum(j - i + 1, 0)
    terms = np.maximum(high[i] - low[j], 0) ** power / special.factorial(power)
    expected = special.factorial(len(low)) * linalg.det(np.where(j - i + 1 >= 0, terms, 0))
    found = holding_probability(np.append(0, low), np.append(high, 1))
    assert found == pytest.approx(expected, abs=1e-9)
