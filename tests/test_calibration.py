import numpy as np
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.bands.alphas import alpha_stops
from simconf_core.bands.band import stop_ranks
from simconf_core.bands.baselines import baseline_ranks
from simconf_core.calibration import coverage_bounds, score_at_rank

STOPS = alpha_stops((0.001, 0.5))


@pytest.mark.slow
@pytest.mark.parametrize("band", ["tight", "dw", "dkw"])
@pytest.mark.parametrize("truth", [stats.expon(), stats.poisson(400)], ids=["distinct", "ties"])
def test_the_guarantee_holds_for_all_alphas_where_split_conformal_fails(band, truth):
    n, delta, draws = 1000, 0.1, 1000
    split_ranks = baseline_ranks(n, STOPS, delta)["split"]
    generator = np.random.default_rng(2)
    held = split_held = 0
    for _ in range(draws):
        calibration = sc.calibrate(truth.rvs(n, random_state=generator), delta, band)
        thresholds = score_at_rank(calibration.scores, stop_ranks(calibration.band))
        certified, _ = coverage_bounds(calibration, thresholds, thresholds)
        coverage, split = truth.cdf([thresholds, score_at_rank(calibration.scores, split_ranks)])
        assert (certified >= 1 - STOPS).all()
        held += (coverage >= certified).all()
        split_held += (split >= 1 - STOPS).all()
    exact_rate = band == "tight" and truth.dist.name == "expon"
    assert (
        stats.binomtest(held, draws, 1 - delta, "two-sided" if exact_rate else "less").pvalue > 0.01
    )
    assert split_held / draws < 0.15


def test_the_threshold_is_the_score_at_the_rank():
    calibration = sc.calibrate(np.random.default_rng(0).permutation(1000) + 1, delta=0.1)
    assert calibration.threshold(0.1) == 923
    lower, upper = calibration.coverage(0.1)
    assert lower == pytest.approx(0.9) and 0.93 < upper < 0.96


def test_ties_certify_more_than_was_asked():
    calibration = sc.calibrate([0] * 970 + [1] * 30, delta=0.1)
    assert calibration.threshold(0.3) == 0
    assert calibration.coverage(0.3)[0] > 0.95


def test_too_few_rows_give_infinity_not_the_largest_score():
    calibration = sc.calibrate(np.arange(20))
    assert calibration.threshold(0.05) == np.inf
    assert calibration.coverage(0.05) == (1, 1)


@pytest.mark.parametrize("scores", [[], [[1, 2]], ["a"], [1, np.nan], [1, np.inf], 3])
def test_bad_scores_are_refused(scores):
    with pytest.raises(sc.InputError, match="scores"):
        sc.calibrate(scores)


@pytest.mark.parametrize("alpha", [0.6, 0.0005, 0, "0.1", None, np.nan])
def test_an_alpha_outside_the_range_is_refused(alpha):
    with pytest.raises(sc.InputError, match="alpha"):
        sc.calibrate(np.arange(100)).threshold(alpha)
