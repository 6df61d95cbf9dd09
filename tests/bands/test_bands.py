import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import simconf_core as sc
from simconf_core.bands import BAND_NAMES, rivera_walther
from simconf_core.bands.alphas import alpha_stops
from simconf_core.bands.band import stop_ranks
from simconf_core.bands.baselines import baseline_ranks, quantile_ranks
from simconf_core.bands.crossing import holding_probability
from simconf_core.bands.sample_size import rows_needed
from simconf_core.bands.tight import pac_ranks

STOPS = alpha_stops((0.001, 0.5))


# The ν = 1 and Berk–Jones rows are Lutz Dümbgen's (duembgen-lutz/ConfidenceBands).
@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "nu", "n", "kappas"),
    [
        ("dw", 1, 100, (3.82309, 4.62316, 6.41414)),
        ("dw", 1, 1000, (3.81427, 4.61152, 6.39752)),
        ("berk-jones", 1, 100, (4.60825, 5.37660, 7.10283)),
        ("berk-jones", 1, 1000, (5.02666, 5.80366, 7.54436)),
        ("dw", 1.5, 300, (3.7105, 4.5108, 6.3047)),
        ("dw", 1.5, 10_000, (3.6796, 4.4754, 6.2608)),
    ],
)
def test_critical_values(method, nu, n, kappas):
    found = [sc.make_band(n, delta, method, nu=nu).kappa for delta in (0.1, 0.05, 0.01)]
    assert found == pytest.approx(kappas, abs=2e-5 if nu == 1 else 1e-4)


@pytest.mark.parametrize(
    ("method", "one_sided", "ranks"),
    [
        ("dkw", False, [1001, 1001, 989, 939, 839, 539]),
        ("dw", False, [1000, 994, 972, 929, 837, 543]),
        ("dw", True, [999, 993, 969, 925, 830, 534]),
        ("tight", False, [998, 991, 967, 923, 831, 539]),
    ],
)
def test_reference_ranks(method, one_sided, ranks):
    band = sc.make_band(1000, 0.1, method, one_sided=one_sided)
    assert [band.rank(alpha) for alpha in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5)] == ranks


@pytest.mark.slow
@pytest.mark.parametrize("n", [8, 20, 75, 300, 1000, 3000, 20_001, 150_000])
@pytest.mark.parametrize("delta", [0.01, 0.05, 0.1, 0.2])
def test_tight_spends_its_delta_and_never_needs_a_higher_rank(n, delta):
    tight = sc.make_band(n, delta)
    assert 1 - delta <= tight.level <= 1 - delta + 0.005
    for other in ("dw", "dkw"):
        assert (stop_ranks(tight) <= stop_ranks(sc.make_band(n, delta, other))).all()


@pytest.mark.parametrize("n", [300, 1000, 10_000])
def test_tight_pays_at_most_081_of_dw(n):
    usual = (STOPS >= 0.025) & (STOPS <= 0.2)

    def margin(method):
        return np.mean((stop_ranks(sc.make_band(n, 0.1, method)) / (n + 1) - 1 + STOPS)[usual])

    assert margin("tight") <= 0.81 * margin("dw")


@pytest.mark.slow
@pytest.mark.parametrize("method", BAND_NAMES)
@pytest.mark.parametrize("one_sided", [False, True])
@pytest.mark.parametrize("n", [1, 2, 9, 60, 1000])
def test_every_band_holds_exactly_and_in_simulation(method, one_sided, n):
    draws = 4000
    ordered = np.sort(np.random.default_rng(n).random((draws, n)), axis=1)
    for delta in (0.01, 0.05, 0.2):
        band = sc.make_band(n, delta, method, one_sided=one_sided)
        above = (ordered >= band.lower[1:]).all(axis=1)
        below = (ordered <= band.upper[:-1]).all(axis=1)
        held = above if band.one_sided else above & below
        assert band.level >= 1 - delta
        assert stats.binomtest(int(held.sum()), draws, band.level).pvalue > 1e-4
        assert holding_probability(None, band.upper) >= 1 - delta
        assert (np.diff(band.lower) >= 0).all() and (np.diff(band.upper) >= 0).all()
        assert (band.lower <= band.upper).all() and band.lower[0] == 0 and band.upper[n] == 1
        if n == 1000 and (band.kappa or method == "tight") and method != "rivera-walther":
            assert band.level <= 1 - delta + 0.001


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tight", "dw", "dkw", "simes"])
def test_bands_kept_only_at_the_stops_hold_in_simulation(method):
    n, draws = 20_500, 600
    band = sc.make_band(n, 0.2, method)
    ordered = np.sort(np.random.default_rng(1).random((draws, n)), axis=1)
    held = (ordered >= band.lower[1:]).all(axis=1)
    if not band.one_sided:
        held &= (ordered <= band.upper[:-1]).all(axis=1)
    assert band.level >= 0.8
    assert stats.binomtest(int(held.sum()), draws, band.level).pvalue > 1e-3


@given(st.integers(1, 3000), st.integers(1, 999), st.sampled_from([0.003, 0.07, 0.21]))
def test_tight_at_a_single_alpha_is_the_exact_pac_bound(n, thousandths, delta):
    alpha = thousandths / 1000
    band = sc.make_band(n, delta, alpha_range=(alpha, alpha))
    assert band.rank(alpha) == stats.binom.ppf(1 - delta, n, 1 - alpha) + 1


@given(
    st.sampled_from([name for name in BAND_NAMES if name != "rivera-walther"]),
    st.integers(1, 200),
    st.sampled_from([1e-6, 0.01, 0.3, 0.9]),
    st.tuples(st.floats(1e-5, 0.99999), st.floats(1e-5, 0.99999)),
    st.booleans(),
)
def test_any_range_and_delta_give_a_band_that_holds(method, n, delta, ends, one_sided):
    band = sc.make_band(n, delta, method, sorted(ends), one_sided=one_sided)
    assert holding_probability(band.lower, None) >= 1 - delta
    assert holding_probability(None, band.upper) >= 1 - delta
    assert band.rank(min(ends)) >= band.rank(max(ends)) >= 1


@pytest.mark.parametrize("n", [1, 7, 300, 1_000_000])
def test_pac_ranks_match_scipy(n):
    for delta in (0.3, 0.01, 1e-6):
        assert (pac_ranks(n, STOPS, delta) == stats.binom.ppf(1 - delta, n, 1 - STOPS) + 1).all()


def test_baselines():
    assert quantile_ranks(75, np.array([0.32])) == [51]
    ranks = baseline_ranks(1000, np.array([0.01, 0.1]), 0.1)
    assert ranks["split"].tolist() == [991, 901]
    assert ranks["pac-binomial"].tolist() == [995, 913]
    assert ranks["pac-hoeffding"].tolist() == [1001, 935]


def test_an_alpha_between_stops_uses_the_next_smaller_stop():
    band = sc.make_band(50_000)
    assert band.rank(0.0709) == band.rank(0.07) == band.rank(1 - 0.93) > band.rank(0.071)


def test_stops_are_round():
    assert STOPS.tolist() == [i / 1000 for i in range(1, 501)]
    assert alpha_stops((0.0013, 0.999))[:3].tolist() == [0.0013, 0.002, 0.004]


def test_shortest_paths_solve_the_rivera_walther_program():
    n = 40
    constraints = rivera_walther.interval_constraints(n, 0.3)
    unit = np.eye(n)
    spans = unit[constraints.end] - unit[constraints.start]
    matrix = np.vstack([spans, -spans, unit[:-1] - unit[1:]])
    limits = np.concatenate([constraints.most, -constraints.least, np.zeros(n - 1)])
    low, high = rivera_walther.extreme_values(n, constraints)
    for sign, found in ((1, low), (-1, high)):
        solved = [
            sign * optimize.linprog(sign * e, matrix, limits, bounds=(0, 1)).fun for e in unit
        ]
        assert found == pytest.approx(solved, abs=1e-7)
    assert low[-1] > 0.1


@pytest.mark.parametrize(("method", "over"), [("tight", None), ("dkw", None), ("tight", 0.02)])
def test_the_planner_names_enough_rows_and_few_more(method, over):
    def enough(n):
        rank = sc.make_band(n, 0.05, method).rank(0.05)
        return rank <= n and rank / (n + 1) - 0.95 <= (over or 1)

    rows = rows_needed(lambda n: sc.make_band(n, 0.05, method), 0.05, over)
    assert enough(rows) and not enough(int(rows * 0.85))


def test_a_cached_band_cannot_be_edited():
    band = sc.make_band(100)
    assert sc.make_band(100) is band
    for side in (band.lower, band.upper):
        with pytest.raises(ValueError, match="read-only"):
            side[-1] = 1


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"n": 0}, "n must"),
        ({"n": 2.5}, "n must"),
        ({"delta": 1}, "delta"),
        ({"delta": float("nan")}, "delta"),
        ({"method": "best"}, "'tight'"),
        ({"alpha_range": (0.5, 0.1)}, "smaller end first"),
        ({"alpha_range": (0, 0.5)}, "alpha_range"),
        ({"alpha_range": 0.1}, "two numbers"),
        ({"nu": 0.5}, "nu"),
        ({"n": 6000, "method": "rivera-walther"}, "limited to 5,000"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(sc.InputError, match=named):
        sc.make_band(**{"n": 100} | arguments)
