"""Thresholds and bounds of sets, against the closed form of the DKW band."""

import math

import numpy as np
import pandas as pd
import pytest

from tests.samples import supplied

DELTA = 0.1
ALL_CALIBRATE = {"band": "dkw", "delta": DELTA, "split": (0, 1.0, 0)}


def errors(values, **columns):
    """Every prediction is 0, so a row's score is its target."""
    return pd.DataFrame({"pred": 0.0, "y": values, **columns})


def half_width(n, delta):
    return math.sqrt(math.log(2 / delta) / (2 * n))


def least_rank(n, delta, alpha):
    return math.ceil(n * (1 - alpha + half_width(n, delta)))


@pytest.mark.parametrize("alpha", [0.1, 0.2345, 0.5])
def test_the_threshold_is_the_score_at_the_least_rank_that_is_enough(alpha):
    scores = np.random.default_rng(0).exponential(size=500)
    facts = supplied(errors(scores), "pred", **ALL_CALIBRATE).certificate(alpha)
    rank = least_rank(500, DELTA, alpha)
    assert (facts["rank"], facts["threshold"]) == (rank, np.sort(scores)[rank - 1])
    assert facts["coverage_lower"] == pytest.approx(rank / 500 - half_width(500, DELTA))


@pytest.mark.parametrize("sizes", [(200, 900), (200, 300, 400, 500, 900)])
def test_groups_share_delta_and_the_sentence_has_the_least_bound(sizes):
    group = np.repeat(range(len(sizes)), sizes)
    scores = np.random.default_rng(1).exponential(1 + group)
    # Ties lift the first group's bound well above the others'.
    scores[group == 0] = np.ceil(scores[group == 0])
    frame = errors(scores, group=group)
    facts = supplied(frame, "pred", by="group", **ALL_CALIBRATE).certificate(0.3)
    each, bounds = 1 - (1 - DELTA) ** (1 / len(sizes)), []
    for found in facts["groups"]:
        own = np.sort(scores[group == found["group"]])
        threshold = own[least_rank(len(own), each, 0.3) - 1]
        bounds.append(np.mean(own <= threshold) - half_width(len(own), each))
        assert found["threshold"] == threshold
        assert found["coverage_lower"] == pytest.approx(bounds[-1])
    assert len(bounds) == len(sizes) and max(bounds) > min(bounds) + 0.01
    assert facts["coverage_lower"] == pytest.approx(min(bounds))
    assert f"at least {math.floor(1000 * min(bounds)) / 10}% of" in facts["guarantee"]


def test_scores_between_the_threshold_and_the_cut_off_raise_only_the_upper_bound():
    rank = least_rank(1000, DELTA, 0.3)
    near = 2 + 1e-9 * np.arange(1, 101)
    scores = np.concatenate([np.linspace(0.1, 2, rank), near, np.linspace(3, 4, 900 - rank)])
    facts = supplied(errors(scores), "pred", **ALL_CALIBRATE).certificate(0.3)
    assert facts["threshold"] == 2 and near.max() < facts["cutoff"] < 3
    assert facts["coverage_lower"] == pytest.approx(rank / 1000 - half_width(1000, DELTA))
    assert facts["coverage_upper"] == pytest.approx((rank + 100) / 1000 + half_width(1000, DELTA))
