"""The guarantee against a known truth, and what could void it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.samples import holds, quietly, supplied, trained

DRAWS, DELTA = 300, 0.2
SCALES = {"a": 1.0, "b": 3.0, "c": 0.2}
SIZES = [150, 100, 50]


def groups_hold(seed, by):
    """Whether every group's true coverage reaches its certified bound at every α."""
    group = np.repeat(list(SCALES), SIZES)
    errors = np.random.default_rng(seed).normal(0, np.repeat(list(SCALES.values()), SIZES))
    frame = pd.DataFrame({"group": group, "pred": 0.0, "y": errors})
    analysis = supplied(frame, "pred", task="regression", by=by, delta=DELTA, split=(0, 1.0, 0))
    curve = analysis.curve()
    thresholds = state_of(analysis).guarantee.thresholds(curve["alpha"].to_numpy())[:-1]
    coverage = stats.halfnorm.cdf(thresholds / np.array(list(SCALES.values()))[:, None])
    assert (curve["coverage_lower"] >= 1 - curve["alpha"]).all()
    return bool((coverage >= curve["coverage_lower"].to_numpy()).all())


@pytest.mark.slow
def test_all_groups_and_all_alphas_hold_together_at_the_stated_rate():
    held = sum(groups_hold(seed, "group") for seed in range(DRAWS))
    # Two-sided: a rate far above 1 − δ would mean sets larger than they need be.
    assert stats.binomtest(held, DRAWS, 1 - DELTA).pvalue > 0.01
    assert not any(groups_hold(seed, None) for seed in range(10))


def test_the_levels_of_the_groups_multiply_to_the_confidence():
    certificate = supplied(samples.probabilities(1500), by="y", delta=0.1).certificate(0.1)
    bands = [sc.make_band(group["n"], 1 - 0.9 ** (1 / 3)) for group in certificate["groups"]]
    assert [group["rank"] for group in certificate["groups"]] == [b.rank(0.1) for b in bands]
    assert 0.9 <= certificate["level"] < 0.91
    assert certificate["coverage_lower"] == min(g["coverage_lower"] for g in certificate["groups"])
    assert certificate["guarantee"].endswith("in each of the 3 classes that the table has.")


def test_a_rare_class_is_covered_only_when_certified_by_class():
    def rare(rows, seed):
        random = np.random.default_rng(seed)
        p = random.beta(1, 9, rows)
        return pd.DataFrame({"p": p, "y": random.random(rows) < p})

    new = rare(50_000, 1).query("y")
    plain, by_class = (quietly(supplied(rare(4000, 0), by=by), new, 0.1) for by in (None, "y"))
    assert holds(plain, new["y"]).mean() < 0.5
    assert holds(by_class, new["y"]).mean() >= 0.9


def test_small_and_unseen_groups_get_everything_and_are_named():
    frame = samples.predictions(600)
    frame.loc[:7, "group"] = "tiny"
    analysis = supplied(frame, by="group")
    with pytest.warns(UserWarning) as caught:
        sets = analysis.predict(frame.head(4).assign(group=["A", "tiny", "new", None]), 0.1)
    assert np.isinf(sets["set_size"]).tolist() == [False, True, True, True]
    small, unseen = (str(warning.message) for warning in caught)
    assert "'tiny' (" in small and "It takes about" in small
    assert "'new', '(empty)'" in unseen


@pytest.mark.parametrize(
    ("make", "plan"),
    [
        (samples.regression, sc.Plan("y", split="part")),
        (samples.classification, sc.Plan("y", split="part")),
        (samples.regression, sc.Plan(features=["x", "y"], split="part")),
    ],
    ids=["regression", "classification", "density"],
)
@pytest.mark.slow
def test_nothing_learns_from_calibration_or_test_rows(make, plan):
    frame = make(180).assign(part=["train", "calibration", "test"] * 60)
    frame.loc[::10, "x"] = np.nan
    if make is samples.classification:
        # So rare that validation sets hold every label, whichever labels there are.
        frame.loc[[0, 3, 6], "y"] = ["ant", "bee", "cow"]
    other, new = frame.copy(), make(50, seed=2)
    held_out = frame["part"] != "train"
    other.loc[held_out, "x"] = 100 + 50 * make(180, seed=1)["x"]
    other.loc[held_out, "group"] = "elsewhere"
    fresh = np.array(["aardvark", "emu", "cat"] * 60) if make is samples.classification else 9
    other.loc[held_out, "y"] = pd.Series(fresh if np.ndim(fresh) else frame["y"] * fresh)
    first, second = sc.analyze(frame, plan), sc.analyze(other, plan)
    assert state_of(first).tried == state_of(second).tried
    pd.testing.assert_series_equal(first.scores(new), second.scores(new), check_exact=True)
    assert not first.curve().equals(second.curve())


@pytest.mark.slow
def test_the_split_is_uniform_and_blind_to_the_target():
    frame = samples.probabilities(40)
    chosen = np.zeros(40)
    for seed in range(150):
        chosen[supplied(frame, split=(0, 20, 20), seed=seed).rows("calibration").index] += 1
    assert stats.binom.cdf(chosen, 150, 0.5).min() > 1e-4
    assert stats.binom.sf(chosen - 1, 150, 0.5).min() > 1e-4
    relabelled = frame.assign(y=np.sort(frame["y"]))
    assert supplied(frame).rows("test").index.equals(supplied(relabelled).rows("test").index)


@pytest.mark.parametrize("rows", [200, 300, 1000])
def test_the_default_split_can_certify_five_percent(rows):
    analysis = trained(samples.regression(rows), score="absolute")
    assert np.isfinite(analysis.certificate(0.05)["threshold"])
    parts = [analysis.rows(part).index for part in ("train", "calibration", "test")]
    assert sorted(np.concatenate(parts)) == list(range(rows))


def test_the_winner_has_the_smallest_sets_and_adapts_to_uneven_noise():
    tried = state_of(trained(samples.regression(1500))).tried
    assert {recipe.score for recipe in tried} == {"absolute", "normalized", "cqr", "dcp"}
    assert tried[0].size == min(recipe.size for recipe in tried)
    assert tried[0].score != "absolute"


def test_bounds_clip_intervals_and_must_hold_in_the_data():
    frame = samples.predictions().assign(y=lambda frame: frame["y"].clip(lower=0))
    sets = supplied(frame, score="absolute", bounds=(0, None)).predict(frame, 0.1)
    assert sets["lower"].min() == 0 < sets["lower"].max()
    assert quietly(supplied(frame, bounds=(0, 50)), frame, 0.001)["set_size"].eq(50).all()
    with pytest.raises(sc.InputError, match=r"never above 1, but row \d+ holds"):
        supplied(frame, bounds=(0, 1))
    with pytest.raises(sc.InputError, match="bounds must be"):
        sc.Plan("y", bounds=(1, 0))


def test_baselines_follow_their_definitions():
    analysis = trained(samples.regression(600), score="absolute", split=(200, 299, 100))
    point = analysis.baselines().query("alpha == 0.1").set_index("method")
    own = {part: np.sort(analysis.scores(analysis.rows(part))) for part in ("train", "calibration")}
    exact = next(j for j in range(1, 300) if stats.beta.ppf(0.05, j, 300 - j) >= 0.9)
    hoeffding = 270 + int(np.ceil(np.sqrt(299 * np.log(20) / 2)))
    assert point["threshold"].to_dict() == {
        "training": own["train"][180 - 1],
        "split": own["calibration"][270 - 1],
        "pac-hoeffding": own["calibration"][hoeffding - 1],
        "pac-binomial": own["calibration"][exact - 1],
    }
    np.testing.assert_allclose(point["mean_size"], 2 * point["threshold"])
    tested = analysis.scores(analysis.rows("test")).to_numpy()
    assert point["test_coverage"].tolist() == [(tested <= t).mean() for t in point["threshold"]]
    assert point.loc["pac-binomial", "threshold"] <= analysis.certificate(0.1)["threshold"]
