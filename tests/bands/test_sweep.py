"""Every band, at the edges of what it accepts."""

import random

import numpy as np
import pytest

import simconf_core as sc
from simconf_core.bands import BAND_NAMES
from simconf_core.bands.crossing import holding_probability

DELTAS = [1e-7, 1e-7, 1e-6, 1e-3, 0.05, 0.5, 0.99, 1 - 1e-11]
RANGES = [(0.001, 0.5), (1e-9, 1 - 1e-9), (0.1, 0.1), (1e-6, 1e-5), (0.99, 0.9999), (0.2, 0.7)]


@pytest.mark.slow
@pytest.mark.parametrize("method", BAND_NAMES)
def test_a_band_is_found_and_holds(method):
    draw = random.Random(method)
    deltas = [delta for delta in DELTAS if method != "rivera-walther" or delta > 0.01]
    for _ in range(40):
        n, delta = int(10 ** draw.uniform(0, 2.5)), draw.choice(deltas)
        band = sc.make_band(n, delta, method, draw.choice(RANGES), one_sided=draw.random() < 0.5)
        assert (band.lower >= 0).all() and (band.upper <= 1).all()
        assert band.level >= 1 - delta
        assert band.level == holding_probability(band.lower, None if band.one_sided else band.upper)
        assert holding_probability(None, band.upper) >= 1 - delta


@pytest.mark.parametrize(("n", "delta"), [(300, 0.001), (1, 1e-7), (397, 1e-6), (2000, 0.01)])
def test_simes_spends_all_of_its_delta(n, delta):
    """Under independence the generalized Simes inequality is an equality."""
    level = sc.make_band(n, delta, "simes", one_sided=True).level
    assert 1 - delta <= level <= 1 - 0.999 * delta


def test_a_side_that_is_no_number_does_not_hold():
    assert holding_probability(None, np.array([np.nan, np.nan, 1])) == 0
