"""The alarm's bounds, levels and evidence, worked out as docs/guarantee.md says."""

import numpy as np
import pandas as pd
import pytest

from tests import samples
from tests.samples import supplied

ALPHA = 0.3
ODDS_RATIOS = np.array([1.25, 1.5, 2, 3, 5, 10])
ALL_CALIBRATE = {"band": "dkw", "split": (0, 1.0, 0)}


def calibrated(groups, **plan):
    """Every prediction is 0, and the scores are below 10."""
    group = np.repeat(list(groups), 300)
    scores = np.random.default_rng(0).uniform(0, 9, len(group))
    # Ties lift the first group's bound well above the others'.
    scores[group == groups[0]] = np.ceil(scores[group == groups[0]])
    frame = pd.DataFrame({"group": group, "pred": 0.0, "y": scores})
    return supplied(frame, "pred", **ALL_CALIBRATE, **plan)


def new_rows(missed, groups):
    group = np.random.default_rng(1).permutation(np.resize(list(groups), len(missed)))
    return pd.DataFrame({"group": group, "pred": 0.0, "y": np.where(missed, 20.0, 0.5)})


def levels(result):
    return result.history.groupby("measure")["rings_at"].unique().map(list).to_dict()


def running_evidence(missed, p):
    sums = np.zeros(len(ODDS_RATIOS))
    for i, miss in enumerate(missed, 1):
        sums = (sums + 1 / (i * (i + 1))) * ODDS_RATIOS**miss / (1 - p + ODDS_RATIOS * p)
        yield sums.mean() + 1 / (i + 1)


def whole_evidence(misses, rows, p):
    return np.mean(ODDS_RATIOS**misses / (1 - p + ODDS_RATIOS * p) ** rows)


@pytest.mark.parametrize("groups", ["ab", "abcde"])
def test_all_rows_ring_at_40_and_each_of_g_groups_at_40g(groups):
    result = calibrated(groups, by="group").check(new_rows(np.zeros(20, bool), groups), ALPHA)
    each = {f"coverage of '{group}'": [pytest.approx(40 * len(groups))] for group in groups}
    assert levels(result) == {"coverage": [40], **each}


def test_recall_and_precision_each_ring_at_40_and_accuracy_at_20():
    frame, new = samples.probabilities(), samples.probabilities(40, seed=1)
    flags = supplied(frame, goal="flag", positive="dog").check(new, ALPHA)
    assert levels(flags) == {"recall": [40], "precision": [40]}
    assert levels(supplied(frame, goal="answer").check(new, 0.5)) == {"accuracy": [20]}


def test_each_group_is_held_to_its_own_bound_and_all_rows_to_the_least():
    analysis = calibrated("abc", by="group")
    rows = new_rows(np.random.default_rng(2).random(90) < 0.4, "abc")
    groups = analysis.certificate(ALPHA)["groups"]
    bounds = {own["group"]: own["coverage_lower"] for own in groups}
    assert max(bounds.values()) > min(bounds.values()) + 0.01
    watched = {f"coverage of '{name}'": (rows["group"] == name, bounds[name]) for name in bounds}
    watched["coverage"] = np.ones(len(rows), bool), min(bounds.values())
    history = analysis.check(rows, ALPHA).history
    for measure, (chosen, bound) in watched.items():
        lines = history[history["measure"] == measure]
        assert set(lines["bound"]) == {bound}
        expected = list(running_evidence(rows["y"][chosen] > 10, 1 - bound))
        assert lines["evidence"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("by", "level"), [(None, 20), ("group", 200)])
def test_a_sorted_file_rings_just_when_its_counts_reach_the_same_level(by, level):
    analysis, rows = calibrated("abcde", by=by), 200
    facts = analysis.certificate(ALPHA)
    p = 1 - (facts["groups"][-1] if by else facts)["coverage_lower"]
    enough = next(m for m in range(rows) if whole_evidence(m, rows, p) >= level)
    for misses in (enough - 1, enough):
        # The misses come first, so the running evidence is past any level.
        scores = np.append(np.linspace(30, 20, misses), np.linspace(2, 1, rows - misses))
        short = pd.DataFrame({"group": "e", "pred": 0.0, "y": scores})
        # With groups, covered rows of another keep the evidence of all rows low.
        sound = pd.DataFrame({"group": "b", "pred": 0.0, "y": np.linspace(0.9, 0.1, rows)})
        result = analysis.check(pd.concat([short, sound]) if by else short, ALPHA)
        assert result.history["evidence"].max() > level
        assert result.alarm == (misses == enough)
