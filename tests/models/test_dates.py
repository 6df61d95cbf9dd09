"""A date as a feature."""

import numpy as np
import pandas as pd
import pytest

from simconf_core.models.predictors.encoder import Encoder
from tests import samples


@pytest.mark.parametrize("seed", range(3))
def test_a_model_of_under_a_year_does_not_leap_in_january(seed):
    def rows(start, seed):
        dates = pd.Timestamp(start) + pd.to_timedelta(np.arange(600) // 2, unit="D")
        return samples.regression(600, seed).assign(date=dates)

    analysis = samples.trained(rows("2020-01-01", seed), score="absolute", features=["x", "date"])
    around = rows("2020-12-31", 9)[1:3].assign(x=0.0)
    december, january = samples.quietly(analysis, around, 0.2)["lower"]
    assert january == pytest.approx(december, abs=0.15)


@pytest.mark.parametrize(("days", "varying"), [(0.9, 1), (5, 2), (300, 3), (700, 4)])
def test_a_cycle_is_used_once_the_training_rows_span_it(days, varying):
    start = pd.Timestamp("2020-01-29 12:00")
    frame = pd.DataFrame({"at": pd.date_range(start, start + pd.Timedelta(days=days), 98)})
    assert np.count_nonzero(np.ptp(Encoder.fit(frame, rounds=True)(frame), axis=0)) == varying
