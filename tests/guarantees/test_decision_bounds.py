"""The bounds of decisions, counted again as docs/guarantee.md says."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta

import simconf_core as sc
from tests import samples
from tests.samples import supplied

DELTA = 0.1
ALL_CALIBRATE = {"delta": DELTA, "split": (0, 1.0, 0)}


def rung_ranks(n):
    return sorted({math.ceil(n * Fraction(i, 60) ** 2) for i in range(1, 61)})


def flag_ranks(n):
    """Up to the last of those that is more than a step past the one before, steps replace them."""
    usual, steps = rung_ranks(n), [1]
    end = max(k for before, k in pairwise([0, *usual]) if k > before + 1 + before // 20)
    while steps[-1] < end:
        steps.append(steps[-1] + 1 + steps[-1] // 20)
    return steps[:-1] + [k for k in usual if k >= end]


def clopper_pearson(hits, rows, risk):
    return beta.ppf(risk, hits, rows - hits + 1) if hits else 0.0


def rungs(confidence, right, ranks=rung_ranks):
    """The threshold, the rows above it and the right ones, from the most confident down."""
    order = np.argsort(-confidence)
    thresholds = np.append(confidence[order], -np.inf)
    return [(thresholds[k], k, right[order][:k].sum()) for k in ranks(len(order))]


@pytest.mark.parametrize("n", [150, 700])
def test_answers_take_the_lowest_rung_whose_bound_is_enough(n):
    frame = samples.probabilities(n)
    shares = frame[samples.ANIMALS]
    ladder = rungs(shares.max(axis=1).to_numpy(), (shares.idxmax(axis=1) == frame["y"]).to_numpy())
    bounds = [(t, clopper_pearson(hits, k, DELTA / len(ladder))) for t, k, hits in ladder]
    analysis = supplied(frame, goal="answer", **ALL_CALIBRATE)
    for alpha in (0.25, 0.3, 0.5):
        facts = analysis.certificate(alpha)
        expected = [rung for rung in bounds if rung[1] >= 1 - alpha][-1]
        found = float(facts["threshold"]), facts["accuracy_lower"]
        assert found == pytest.approx(expected, rel=1e-9)


def test_recall_spends_half_of_delta_and_precision_four_tenths():
    frame = samples.probabilities(700)
    ladder = rungs(frame["dog"].to_numpy(), (frame["y"] == "dog").to_numpy(), flag_ranks)
    positives = int(ladder[-1][2])
    band = sc.make_band(positives, DELTA / 2, alpha_range=(0.01, 0.99), one_sided=True)
    analysis = supplied(frame, goal="flag", positive="dog", **ALL_CALIBRATE)
    for alpha in (0.1, 0.3, 0.8):
        facts = analysis.certificate(alpha)
        threshold, rows, hits = next(own for own in ladder if band.lower[own[2]] >= 1 - alpha)
        precision = clopper_pearson(hits, rows, 0.4 * DELTA / len(ladder))
        found = facts["threshold"], facts["recall_lower"], facts["precision_lower"]
        assert found == pytest.approx((threshold, band.lower[hits], precision), rel=1e-9)
        # No band that holds at every threshold can beat the exact bound at one.
        assert facts["recall_lower"] <= clopper_pearson(hits, positives, DELTA / 2)


def test_an_error_that_rounding_could_tip_past_the_tolerance_counts_as_wrong():
    place = np.arange(600)
    pred = np.round(1.01 + 0.03 * place, 2)
    frame = pd.DataFrame({"pred": pred, "sd": 1 + place / 600})
    frame["y"] = np.round(pred + np.where(place % 5, 0.02, 0.1), 2)
    columns = {"prediction": "pred", "spread": "sd"}
    facts = supplied(frame, columns, goal="answer", tolerance=0.1, **ALL_CALIBRATE).certificate(0.5)
    expected = clopper_pearson(480, 600, DELTA / len(rung_ranks(600)))
    assert facts["accuracy_lower"] == pytest.approx(expected, rel=1e-9)
