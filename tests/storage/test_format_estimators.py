"""Files of formats 1 and 2 that need their estimator again. Never write them again.

Their spreads learnt from errors that were not rounded, and so must their refits.
"""

import warnings

import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.linear_model import Ridge

import simconf_core as sc
from simconf_core.analysis.refitting import RECALIBRATED
from tests import samples

NEW = samples.regression(4, 1).round(1)


class Slope(BaseEstimator):
    """It predicts eighths. So were the targets, which makes every sum exact on any processor."""

    def fit(self, table, target):
        x = self._eighths(table)
        self.slope_ = np.round(8 * (x * target).sum() / (x * x).sum()) / 8
        return self

    def predict(self, table):
        return np.round(8 * self.slope_ * self._eighths(table)) / 8

    def _eighths(self, table):
        return np.round(8 * np.asarray(table)[:, 0].astype(float)) / 8


# The two ends of the sets of NEW at α = 0.2, as the release that wrote each file gave them.
ENDS = {
    "format-1-slope": [
        [-0.757007, -0.125391, -1.498278, -4.027643],
        [1.757007, 2.625391, 2.498278, -0.472357],
    ],
    "format-2-slope": [
        [-0.757011, -0.125396, -1.498285, -4.027649],
        [1.757011, 2.625396, 2.498285, -0.472351],
    ],
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ENDS)
def test_it_refits_to_the_same_sets_also_when_saved_again(name, tmp_path):
    path = samples.SAVED / f"{name}.simconf"
    sc.load(path, model=Slope()).save(tmp_path / "again")
    for source in (path, tmp_path / "again"):
        sets = sc.load(source, model=Slope()).predict(NEW, 0.2)
        np.testing.assert_allclose(sets[["lower", "upper"]].T, ENDS[name], atol=2e-5)


def test_a_spread_that_hung_on_the_last_bit_is_the_same_or_is_recalibrated_once(tmp_path):
    """Ridge's last bits are those of the file only on a processor like the one that wrote it."""
    saved = [[-0.891247, -0.203792, -2.238697, -4.055168], [1.891743, 2.787955, 2.28168, -0.012071]]
    analysis = sc.load(samples.SAVED / "format-1-estimator.simconf", model=Ridge(alpha=3))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        ends = analysis.predict(NEW, 0.2)[["lower", "upper"]].T
    recalibrated = RECALIBRATED in [str(warning.message) for warning in said]
    np.testing.assert_allclose(ends.mean(), np.mean(saved, axis=0), atol=1e-5)
    np.testing.assert_allclose(ends, saved, atol=0.1 if recalibrated else 5e-4)
    analysis.save(tmp_path / "again")
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        again = sc.load(tmp_path / "again", model=Ridge(alpha=3)).predict(NEW, 0.2)
    np.testing.assert_array_equal(again[["lower", "upper"]].T, ends)
