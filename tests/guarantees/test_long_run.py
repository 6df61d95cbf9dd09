"""Tracked thresholds and their bound, replayed as docs/guarantee.md says."""

import io
import math

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from tests.samples import quietly, supplied

ALPHA = 0.2
FULL_BATCH = 24


def shops(days, first=0, big=30, small=5):
    """Every prediction is 0, so a row's score is its target."""
    shop = np.tile(["big"] * big + ["small"] * small, days)
    day = first + np.arange(days).repeat(big + small)
    y = np.random.default_rng(first).uniform(0, np.where(shop == "big", 1, 1.5))
    return pd.DataFrame({"day": day, "shop": shop, "pred": 0.0, "y": y})


def tracked(past, later, **plan):
    split = (0, len(past), len(later))
    frame = pd.concat([past, later], ignore_index=True)
    return supplied(frame, "pred", time="day", split=split, band="dkw", **plan)


def replayed(later, start, step):
    """The last threshold, the total weight and the weighted coverage."""
    threshold, total, missed = start, 0, 0
    for _, scores in later.groupby("day")["y"]:
        weight, share = min(len(scores), FULL_BATCH), np.mean(scores > threshold)
        threshold += step * weight * (share - ALPHA)
        total, missed = total + weight, missed + weight * share
    return threshold, total, 1 - missed / total


def long_run_lower(highest, start, step, total):
    return 1 - ALPHA - (highest - start + FULL_BATCH * step) / (step * total)


PAST, LATER = shops(40), shops(40, first=40)
STEP = 0.05 * PAST["y"].quantile(0.9)


@pytest.fixture(scope="module")
def by_shop():
    return tracked(PAST, LATER, by="shop").certificate(ALPHA)


@pytest.fixture(scope="module")
def plain():
    return tracked(PAST, LATER)


def test_each_group_steps_by_the_weight_of_its_own_rows(by_shop):
    assert by_shop["step"] == pytest.approx(STEP)
    assert [own["total_weight"] for own in by_shop["groups"]] == [40 * FULL_BATCH, 40 * 5]
    for own in by_shop["groups"]:
        found = own["threshold"], own["total_weight"], own["weighted_coverage"]
        rows = LATER[LATER["shop"] == own["group"]]
        assert found == pytest.approx(replayed(rows, own["start"], STEP))


def test_the_bound_and_the_weighted_coverage_are_those_of_the_worst_group(by_shop):
    highest, groups = max(PAST["y"].max(), LATER["y"].max()), by_shop["groups"]
    bounds = [long_run_lower(highest, own["start"], STEP, own["total_weight"]) for own in groups]
    shares = [own["weighted_coverage"] for own in groups]
    assert 0 < min(bounds) < max(bounds) - 0.05 and min(shares) < max(shares) - 0.001
    assert by_shop["long_run_lower"] == pytest.approx(min(bounds))
    assert by_shop["weighted_coverage"] == pytest.approx(min(shares))
    assert f"the bound by now is {math.floor(1000 * min(bounds)) / 10}%" in by_shop["guarantee"]


def test_the_bound_rests_on_the_highest_score_ever_seen(plain):
    wild, calm = shops(1, first=80).assign(y=lambda rows: rows["y"] + 9), shops(1, first=81)
    facts = plain.update(wild).update(calm).certificate(ALPHA)
    expected = long_run_lower(wild["y"].max(), facts["start"], STEP, 42 * FULL_BATCH)
    assert expected > 0
    assert facts["long_run_lower"] == pytest.approx(expected)


@pytest.mark.parametrize("alpha", [0.2001, 0.2009])
def test_an_alpha_between_two_stops_gets_the_sets_of_the_smaller(plain, alpha):
    thresholds = plain.curve().set_index("alpha")["threshold"]
    assert thresholds[0.2] != thresholds[0.201]
    assert plain.certificate(alpha)["threshold"] == thresholds[0.2]
    pd.testing.assert_frame_equal(*(quietly(plain, LATER, own) for own in (alpha, 0.2)))


def test_labels_whose_scores_are_near_0_recover_from_a_change():
    random = np.random.default_rng(0)
    truth, doubt = random.choice(["cat", "dog"], 1000), random.uniform(1e-4, 1e-3, 1000)
    day = np.arange(1000) // 20
    # The model is sure throughout, and after the calibration rows it is often wrong.
    right = (day < 20) | (random.random(1000) < 0.5)
    cat = np.where((truth == "cat") == right, 1 - doubt, doubt)
    frame = pd.DataFrame({"day": day, "cat": cat, "dog": 1 - cat, "y": truth})
    plan = {"time": "day", "split": (0, 400, 600), "band": "dkw", "allow_empty": True}
    facts = supplied(frame, ["cat", "dog"], score="lac", **plan).certificate(ALPHA)
    assert facts["step"] == 0.05
    assert facts["weighted_coverage"] >= facts["long_run_lower"] > 0.7


def test_every_undone_update_is_counted_also_across_a_save(plain):
    first, second = shops(1, first=80), shops(1, first=81)
    once = plain.update(first).update(second).undo()
    once.update(second).save(file := io.BytesIO())
    twice = sc.load(file).undo()
    states = [once, twice, twice.undo(), twice.undo().update(first)]
    facts = [state.certificate(ALPHA) for state in states]
    assert [own["undone_batches"] for own in facts] == [1, 2, 3, 3]
    assert [own["batches"] for own in facts] == [41, 41, 40, 41]
    assert "leaves out 3 undone updates" in facts[-1]["guarantee"]
