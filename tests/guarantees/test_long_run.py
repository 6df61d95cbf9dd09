"""Tracked thresholds and their bound, replayed as docs/guarantee.md says."""

import io

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from tests.samples import quietly, supplied

ALPHA = 0.2
FULL_BATCH = 24
STOPS = np.arange(1, 501) / 1000
AT = 199


def shops(days, first=0, big=30, small=5):
    """The scores are ready, so they have no scale."""
    shop = np.tile(["big"] * big + ["small"] * small, days)
    day = first + np.arange(days).repeat(big + small)
    score = np.random.default_rng(first).uniform(0, np.where(shop == "big", 1, 1.5))
    return pd.DataFrame({"day": day, "shop": shop, "s": score})


def tracked(past, later, **plan):
    split = (0, len(past), len(later))
    frame = pd.concat([past, later], ignore_index=True)
    return sc.analyze(frame, sc.Plan(predictions="s", time="day", split=split, **plan))


def replayed(later, start, step, margin):
    """The tracked and the issued threshold, the total weight and the weighted coverage."""
    thresholds, total, missed = start, 0, 0
    for _, scores in later.groupby("day")["s"]:
        issued = margin.cut(np.array([thresholds[at:].max() for at in range(len(STOPS))]))
        weight, share = (
            min(len(scores), FULL_BATCH),
            np.mean(scores.to_numpy() > issued[:, None], 1),
        )
        thresholds = thresholds + step * weight * (share - STOPS)
        total, missed = total + weight, missed + weight * share[AT]
    return thresholds[AT], thresholds[AT:].max(), total, 1 - missed / total


def long_run_lower(later, start, step):
    """With the best level B, of those that fewer than 32 batches exceed."""
    days = later.groupby("day")["s"]
    weights, highest = days.size().clip(upper=FULL_BATCH), days.max()
    levels = [max(level, start) for level in highest.nlargest(32)]
    ceiling = min(B + step * weights.max() * (1 + (highest > B).sum()) for B in levels)
    return 1 - ALPHA - (ceiling - start) / (step * weights.sum())


PAST, LATER = shops(40), shops(120, first=40)


@pytest.fixture(scope="module")
def by_shop():
    return tracked(PAST, LATER, by="shop")


@pytest.fixture(scope="module")
def plain():
    return tracked(PAST, LATER)


def test_each_group_steps_by_the_weight_of_its_own_rows(by_shop):
    facts, tracking = by_shop.certificate(ALPHA), state_of(by_shop).guarantee
    assert [own["total_weight"] for own in facts["groups"]] == [120 * FULL_BATCH, 120 * 5]
    for own, start in zip(facts["groups"], tracking.start.thresholds, strict=True):
        found = [
            own[name] for name in ("tracked", "threshold", "total_weight", "weighted_coverage")
        ]
        rows = LATER[LATER["shop"] == own["group"]]
        assert found == pytest.approx(replayed(rows, start, facts["step"], tracking.margin))


def test_the_bound_and_the_weighted_coverage_are_those_of_the_worst_group(by_shop):
    facts = by_shop.certificate(ALPHA)
    groups, rows = facts["groups"], dict(list(LATER.groupby("shop")))
    bounds = [long_run_lower(rows[own["group"]], own["start"], facts["step"]) for own in groups]
    shares = [own["weighted_coverage"] for own in groups]
    assert 0 < min(bounds) < max(bounds) - 0.02 and min(shares) < max(shares) - 0.001
    assert facts["long_run_lower"] == pytest.approx(min(bounds))
    assert facts["weighted_coverage"] == pytest.approx(min(shares))


def test_one_wild_batch_costs_the_bound_one_step(plain):
    wild, calm = shops(1, first=160).assign(s=lambda rows: rows["s"] * 1000), shops(1, first=161)
    facts = plain.update(wild).update(calm).certificate(ALPHA)
    expected = long_run_lower(pd.concat([LATER, wild, calm]), facts["start"], facts["step"])
    assert facts["long_run_lower"] == pytest.approx(expected)
    assert expected > plain.certificate(ALPHA)["long_run_lower"] - 0.01 > 0.7


@pytest.mark.parametrize("beyond", [0.0001, 0.0009])
def test_an_alpha_between_two_stops_gets_the_sets_of_the_smaller(plain, beyond):
    curve = plain.curve()
    stop = curve[curve["threshold"].diff(-1) > 0].iloc[20]
    alpha = stop["alpha"] + beyond
    assert plain.certificate(alpha)["threshold"] == stop["threshold"]
    pd.testing.assert_frame_equal(*(quietly(plain, LATER, own) for own in (alpha, stop["alpha"])))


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
    assert facts["weighted_coverage"] >= facts["long_run_lower"] > 0.6


def test_every_undone_update_is_counted_also_across_a_save(plain):
    first, second = shops(1, first=160), shops(1, first=161)
    once = plain.update(first).update(second).undo()
    once.update(second).save(file := io.BytesIO())
    twice = sc.load(file).undo()
    states = [once, twice, twice.undo(), twice.undo().update(first)]
    facts = [state.certificate(ALPHA) for state in states]
    assert [own["undone_batches"] for own in facts] == [1, 2, 3, 3]
    assert [own["batches"] for own in facts] == [121, 121, 120, 121]
    assert "leaves out 3 undone updates" in facts[-1]["guarantee"]
