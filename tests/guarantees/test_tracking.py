"""Later rows: the split in time order, the replay, and updates."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.samples import holds, quietly, supplied, trained

PER_DAY = 12


def series(days, seed=0):
    """The noise triples along the way, and the level drifts off."""
    random, rows = np.random.default_rng(seed), days * PER_DAY
    x, age = random.normal(size=rows), np.arange(rows) / rows
    day = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(rows) // PER_DAY, unit="D")
    y = x + 4 * age**2 + (1 + 2 * age) * random.normal(size=rows)
    return pd.DataFrame({"day": day, "shop": np.arange(rows) % 2, "pred": x, "y": y})


FRAME = series(300)
OLD, NEW = FRAME[: 100 * PER_DAY], FRAME[100 * PER_DAY :]


def days(frame):
    return [rows for _, rows in frame.groupby("day")]


def test_the_split_is_in_time_order_and_never_inside_a_day():
    shuffled = OLD.sample(frac=0.9, random_state=0)
    analysis = trained(shuffled, score="absolute", time="day")
    train, calibration, test = (analysis.rows(p)["day"] for p in ("train", "calibration", "test"))
    assert train.max() < calibration.min() and calibration.max() < test.min()
    assert len(train) + len(calibration) + len(test) == len(shuffled)


@pytest.mark.slow
def test_updates_hold_the_long_run_where_a_frozen_threshold_fails():
    analysis, frozen = supplied(OLD, "pred", time="day"), supplied(OLD, "pred")
    before, held = analysis.certificate(0.1), []
    for rows in days(NEW):
        held.extend(holds(analysis.predict(rows, 0.1), rows["y"]))
        analysis = analysis.update(rows)
    assert np.mean(held) == pytest.approx(0.9, abs=0.03)
    assert holds(quietly(frozen, NEW, 0.1), NEW["y"]).mean() < 0.6
    facts = analysis.certificate(0.1)
    earlier = before["coverage_so_far"] * before["later_rows"]
    assert facts["coverage_so_far"] * facts["later_rows"] == pytest.approx(earlier + sum(held))
    assert 0.8 < facts["long_run_lower"] <= facts["weighted_coverage"]


@pytest.mark.slow
@given(
    batches=st.lists(
        st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=40), min_size=2, max_size=12
    ),
    alpha=st.sampled_from([0.001, 0.1, 0.5]),
)
def test_the_identity_and_its_bound_hold_for_any_scores(batches, alpha):
    first, *later = (pd.DataFrame({"t": t, "s": scores}) for t, scores in enumerate(batches))
    analysis = sc.analyze(first, sc.Plan(predictions="s", time="t", split=(0, 1.0, 0)))
    weights, shares = [], []
    for rows in later:
        weights.append(min(len(rows), 24))
        shares.append(1 - analysis.predict(rows, alpha)["inside"].mean())
        analysis = analysis.update(rows.assign(row=range(len(rows))))
    facts, missed = analysis.certificate(alpha), np.average(shares, weights=weights)
    moved = (facts["tracked"] - facts["start"]) / (facts["step"] * sum(weights))
    assert missed == pytest.approx(alpha + moved, abs=1e-5)
    assert facts["weighted_coverage"] == pytest.approx(1 - missed)
    assert facts["long_run_lower"] <= 1 - missed + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(("every", "length"), [(None, 1), (5, 5), ("7 days", 7), ("week", 7)])
@pytest.mark.parametrize("by", [None, "shop"])
def test_the_replay_is_what_updating_at_that_interval_would_have_given(every, length, by):
    start, plan = 28 * PER_DAY, {"time": "day", "by": by, "update_every": every}  # On a Monday.
    replayed = supplied(OLD, "pred", split=(0, start, len(OLD) - start), **plan)
    live, sets = supplied(OLD[:start], "pred", split=(0, 1.0, 0), **plan), []
    for at in range(start, len(OLD), length * PER_DAY):
        sets.append(live.predict(rows := OLD[at : at + length * PER_DAY], 0.2))
        live = live.update(rows)
    pd.testing.assert_frame_equal(replayed.curve(), live.curve())
    sets, facts = pd.concat(sets), replayed.certificate(0.2)
    assert facts["coverage_so_far"] == pytest.approx(holds(sets, OLD["y"][start:]).mean())
    assert facts["mean_size"] == pytest.approx(sets["set_size"].mean())
    in_force = state_of(replayed).guarantee.evaluation_cutoffs(0.2)[:, 0]
    np.testing.assert_allclose(2 * in_force, sets["set_size"])


@pytest.mark.parametrize("by", [None, "y"])
def test_labels_are_tracked_and_no_set_goes_empty(by):
    frame = samples.probabilities(2400).assign(t=np.arange(2400) // 20)
    analysis = supplied(frame, samples.ANIMALS, time="t", by=by)
    assert analysis.certificate(0.1)["coverage_so_far"] == pytest.approx(0.9, abs=0.02)
    assert analysis.predict(frame, 0.5)["set_size"].min() == 1
    assert analysis.certificate(0.5)["mean_size"] >= 1


def test_an_easy_spell_does_not_slow_the_answer_to_a_change():
    def day(t, wrong):
        return pd.DataFrame({"t": t, "p": 0.8, "y": np.arange(30) >= 30 * wrong, "row": range(30)})

    frame = pd.concat([day(t, 0.02) for t in range(300)], ignore_index=True)
    analysis = supplied(frame, {True: "p"}, time="t")
    for t in range(300, 314):
        analysis = analysis.update(day(t, 0.5))
    # Had the threshold sunk through all the easy days, it would take over 40 to come back.
    assert state_of(analysis).guarantee.record.misses[-14:, 0, 99].sum() < 14 * 15
    with pytest.raises(sc.InputError, match="Spell them as before"):
        analysis.update(day(314, 0).assign(y="True."))


def test_the_least_covered_group_is_named():
    analysis = supplied(OLD, "pred", time="day", by="shop")
    worse = NEW.assign(y=NEW["y"] + 50 * NEW["shop"])
    for rows in days(worse)[:7]:
        analysis = analysis.update(rows)
    assert "in '1', the least covered" in analysis.certificate(0.1)["guarantee"]
    assert "have not caught up" in analysis.warnings[0]


def test_another_model_for_an_updated_analysis_is_pointed_out():
    analysis = trained(OLD, Ridge(), score="absolute", time="day", features=["pred"])
    analysis.update(NEW[:12]).save(file := io.BytesIO())
    with pytest.warns(UserWarning, match="not the model that the thresholds have followed"):
        sc.load(file, model=Ridge(alpha=1e4))


def test_no_sentence_claims_a_confidence():
    first = supplied(OLD, "pred")
    analysis = sc.analyze(OLD, sc.Plan("y", predictions="pred", time="day"), earlier=first.attempts)
    facts = analysis.certificate(0.1)
    assert [facts[name] for name in ("confidence", "delta", "coverage_lower")] == [None] * 3
    assert "confidence" not in " ".join([facts["guarantee"], facts["scope"], *facts["warnings"]])
    assert "so far" in facts["guarantee"] and "One batch can fall short" in facts["guarantee"]


def test_unequal_batches_are_pointed_out():
    random, sizes = np.random.default_rng(0), np.tile([*[20] * 19, 1000], 10)
    t = np.repeat(np.arange(len(sizes)), sizes)
    frame = pd.DataFrame({"t": t, "s": random.random(len(t)) + 5 * (sizes[t] > 20)})
    analysis = sc.analyze(frame, sc.Plan(predictions="s", time="t", split=(0, 380, len(t) - 380)))
    assert "The batches differ much in size" in analysis.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("model", ["linear", Ridge()], ids=["built in", "own"])
def test_a_refit_is_suggested_shrinks_the_sets_and_survives_a_save(model):
    frame = FRAME.assign(y=FRAME["y"] + np.where(FRAME.index > len(OLD), 30 * FRAME["pred"], 0))
    analysis = trained(frame[: len(OLD)], model, score="absolute", time="day", features=["pred"])
    assert analysis.warnings == ()
    batches = days(frame[len(OLD) :])
    for rows in batches[:-1]:
        analysis = analysis.update(rows)
    assert "Fit the model again" in analysis.warnings[-1]
    kept, refitted = (analysis.update(batches[-1], refit=refit) for refit in (False, True))
    assert refitted.warnings == ()
    assert refitted.certificate(0.1)["threshold"] == kept.certificate(0.1)["threshold"]
    assert refitted.scores(batches[-1]).mean() < 0.6 * kept.scores(batches[-1]).mean()
    refitted.save(file := io.BytesIO())
    loaded = sc.load(file, model=None if model == "linear" else model)
    assert loaded.certificate(0.1) == refitted.certificate(0.1)
    rows = batches[0].assign(day=pd.Timestamp("2030-01-01"))
    later = (a.update(rows, refit=True, allow_gap=True) for a in (loaded, refitted))
    for both in ((loaded, refitted), later):
        pd.testing.assert_frame_equal(*(a.predict(rows, 0.1) for a in both))


@pytest.mark.slow
def test_a_long_past_is_kept_in_few_periods_with_nothing_lost():
    analysis, missed = supplied(OLD[:120], "pred", time="day", split=(0, 1.0, 0)), 0
    for rows in days(FRAME[120:]):
        missed += (~holds(analysis.predict(rows, 0.1), rows["y"])).sum()
        analysis = analysis.update(rows)
    assert (
        len(state_of(analysis).guarantee.record.rows)
        <= 240
        < state_of(analysis).guarantee.record.batches
        == 290
    )
    assert analysis.certificate(0.1)["coverage_so_far"] == pytest.approx(1 - missed / 3480)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (FRAME[len(OLD) - 5 : len(OLD) + 5], "up to 2024-04-09, and 5 .* '2024-04-09'"),
        (FRAME[:30], "'2024-01-01', '2024-01-02', '2024-01-03'"),
        (NEW.iloc[[0, 1, 1]], "1 row of these came twice, at '2024-04-10'"),
        (NEW[:9].assign(day=["2024-04-10"] * 8 + ["2042-04-10"]), "far after .* '2042-04-10'"),
        (NEW[:3].assign(day=5), "must hold dates"),
        (NEW[:3].assign(day=["2024-05-01", "01/05/2024", None]), "must be a number, or a date"),
        (NEW[:3].assign(y=np.nan), "No row has a value of 'y'"),
        (NEW[:3].assign(y=np.inf), "must be finite"),
        (NEW[:3].drop(columns="y"), "no column 'y'"),
    ],
)
def test_a_bad_batch_is_refused_and_changes_nothing(rows, message):
    analysis = supplied(OLD, "pred", time="day")
    before = analysis.certificate(0.1)
    with pytest.raises(sc.InputError, match=message):
        analysis.update(rows)
    later = analysis.update(NEW[:5])
    assert analysis.certificate(0.1) == before != later.certificate(0.1)
    with pytest.raises(sc.InputError, match="'2024-04-10'"):
        later.update(NEW[:5])


def test_what_cannot_be_done_is_refused():
    with pytest.raises(sc.InputError, match="has no time"):
        supplied(OLD, "pred").update(NEW)
    with pytest.raises(sc.InputError, match="cannot refit"):
        supplied(OLD, "pred", time="day").update(NEW, refit=True)
    with pytest.raises(sc.InputError, match="needs time"):
        supplied(OLD, "pred", update_every="day")
    with pytest.raises(sc.InputError, match="update_every must be"):
        sc.Plan("y", update_every="fortnight")
    with pytest.raises(sc.InputError, match="too early for test"):
        parts = np.where(OLD.index % 2, "calibration", "test")
        supplied(OLD.assign(part=parts), "pred", time="day", split="part")


@pytest.mark.slow
def test_air_quality_is_covered_when_updated_daily(real_data):
    frame = sc.read_table(real_data / "AirQualityUCI.csv", missing=[-200]).frame
    frame = frame.dropna(subset="C6H6(GT)").drop(columns="PT08.S2(NMHC)")
    batches = [rows for _, rows in frame.groupby("Date")]
    first = int(0.4 * len(batches))
    plan = sc.Plan("C6H6(GT)", time="Date", model="linear", score="absolute")
    analysis, held = sc.analyze(pd.concat(batches[:first]), plan), {0.05: [], 0.1: [], 0.2: []}
    for rows in batches[first:]:
        with warnings.catch_warnings(action="error", category=UserWarning):
            # Sensors of this station fail for days on end, and that is rightly said.
            warnings.filterwarnings("ignore", ".* empty")
            for alpha, own in held.items():
                own.extend(holds(analysis.predict(rows, alpha), rows["C6H6(GT)"]))
        analysis = analysis.update(rows)
    assert [np.mean(own) for own in held.values()] == pytest.approx([0.95, 0.9, 0.8], abs=0.02)


def test_rows_of_many_planned_updates_count_as_one_and_say_so():
    analysis = supplied(OLD, "pred", time="day")
    with pytest.warns(UserWarning, match="span 5 of the updates"):
        updated = analysis.update(NEW[: 5 * PER_DAY])
    assert (
        state_of(updated).guarantee.record.batches
        == state_of(analysis).guarantee.record.batches + 1
    )
