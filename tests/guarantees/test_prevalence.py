"""Flags for another share of positives than the table's."""

import numpy as np
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.guarantees.prevalence import geometric_ranks, most_flagged
from simconf_core.guarantees.resampling import holding_shares
from simconf_core.wording import rough_share
from tests.guarantees.screening import flags, precision, table, true_rates
from tests.samples import reopened

SHARES = (1e-4, 0.01, 0.1, 0.5, 0.95)


def holds(analysis, share, recall, negatives):
    bounds = state_of(analysis).guarantee.certified(state_of(analysis).guarantee.stops)
    return (
        (bounds["recall_lower"] <= recall).all()
        and (bounds["precision_lower"] <= precision(share, recall, negatives) + 1e-12).all()
        and (bounds.get("flagged_negatives_upper", 1) >= negatives).all()
    )


@pytest.mark.slow
@pytest.mark.parametrize("step", [None, 0.25], ids=["distinct", "tied"])
def test_the_bounds_hold_at_every_alpha_and_prevalence_where_the_plain_plan_fails(step):
    held = plain = 0
    for seed in range(500):
        own = flags(table(1500, 0.1, seed, step=step), split=(0, 1.0, 0))
        rates = true_rates(own, step=step)
        everywhere = all(holds(own.choose(prevalence=share), share, *rates) for share in SHARES)
        held += everywhere and holds(own, 0.1, *rates)
        plain += holds(own, 0.01, *rates)
    print(f"held in {held} of 500, and in {plain} at 1% positives without prevalence")
    assert plain < 459 <= held


@pytest.mark.parametrize("negatives", [1, 40, 900])
def test_the_bound_on_the_negatives_fails_as_often_as_it_may(negatives):
    # Just before a row is flagged, the true share of uniform scores is that row's own score.
    scores = np.sort(np.random.default_rng(0).random((8000, negatives)), axis=1)
    failed = (scores > most_flagged(np.arange(negatives), negatives, 0.1)).any(axis=1).mean()
    assert 0.085 < failed < 0.11


def test_the_bounds_can_be_recomputed_from_the_rows():
    analysis = flags(table(8000, 0.1, 0), prevalence=0.01)
    facts, rows = analysis.certificate(0.3), analysis.rows("calibration")
    flagged = rows["p"][rows["y"] == 0] > facts["cutoff"]
    most, count, negatives = facts["flagged_negatives_upper"], flagged.sum(), len(flagged)
    assert most == pytest.approx(most_flagged(count, negatives, 0.005))
    # Between the exact bound for one threshold, and that of the union bound over all ranks.
    ranks = geometric_ranks(negatives, 50)
    rank = ranks[ranks >= count][0]
    assert stats.beta.isf(0.005, count + 1, negatives - count) < most
    assert most < stats.beta.isf(0.005 / len(ranks), rank + 1, negatives - rank)
    assert facts["precision_lower"] == pytest.approx(precision(0.01, facts["recall_lower"], most))


def test_every_sentence_states_its_share():
    own = flags(table(4000, 0.1, 0))
    share = own.rows("calibration")["y"].mean()
    facts = own.certificate(0.2)
    assert (facts["prevalence"], facts["calibration_prevalence"]) == (None, share)
    assert facts["guarantee"].endswith(f"as common as in the table, about {100 * share:.2g}%.")
    other = own.choose(prevalence=0.00007)
    assert other.certificate(0.2)["guarantee"].endswith("right if 0.007% of rows are positive.")
    assert "SMOTE" in other.certificate(0.2)["scope"]
    assert "positive." in sc.to_sql(other, 0.2).partition("WITH")[0]
    assert "as common as in the table" in sc.to_sql(own, 0.2).replace("\n-- ", " ")
    assert [rough_share(own) for own in (0.00171, 0.241, 0.9996)] == ["0.17%", "24%", "99.96%"]


@pytest.mark.parametrize("unit", [None, "patient"])
def test_the_estimates_are_for_the_prevalence(unit):
    frame = table(6000, 0.3, 0).assign(patient=np.sqrt(np.arange(6000) * 700).astype(int))
    analysis = flags(frame, prevalence=0.02, unit=unit)
    facts, rows = analysis.certificate(0.2), analysis.rows("test")
    weights = 1 / rows.groupby("patient")["p"].transform("size") if unit else rows["p"] * 0 + 1
    flagged, positive = rows["p"] > facts["cutoff"], rows["y"] == 1
    rates = [np.average(flagged[own], weights=weights[own]) for own in (positive, ~positive)]
    expected = [0.02 * rates[0] + 0.98 * rates[1], rates[0], precision(0.02, *rates)]
    assert [facts[k] for k in ("flagged", "test_recall", "test_precision")] == pytest.approx(
        expected
    )
    if unit:
        by_row = precision(0.02, flagged[positive].mean(), flagged[~positive].mean())
        assert facts["test_precision_by_row"] == pytest.approx(by_row)


@pytest.mark.parametrize("lacking", ["test", "calibration"])
@pytest.mark.parametrize("label", [0, 1])
def test_a_part_that_lacks_a_class_gives_no_false_figure(lacking, label):
    frame = table(1000, 0.3, 0).assign(part=["calibration", "test"] * 500)
    frame = frame[(frame["part"] != lacking) | (frame["y"] != label)]
    analysis = flags(frame, split="part", prevalence=0.01)
    facts = analysis.certificate(0.3)
    assert 0 < facts["flagged"] <= 1
    if lacking == "test":
        assert facts["test_precision"] is None
        assert "estimated from the calibration rows" in sc.explorer(analysis)
    else:
        assert facts["precision_lower"] <= 0.01


def test_the_preview_is_for_the_prevalence():
    frame = table(8000, 0.3, 0)
    plan = sc.Plan("y", predictions={1: "p"}, goal="flag", prevalence=0.01)
    forecast, found = sc.preview(frame, plan).curve(), sc.analyze(frame, plan).curve()
    middle = found["alpha"].between(0.2, 0.5)
    assert forecast["flagged"][middle].mean() == pytest.approx(found["flagged"][middle].mean(), 0.3)
    assert forecast["flagged"][middle].max() < 0.1


def test_the_alarm_watches_each_class_and_not_their_mix():
    analysis = reopened(flags(table(8000, 0.3, 0), prevalence=0.01), rows=False)
    for share in (0.01, 0.3):
        assert not analysis.check(table(6000, share, 1), 0.2).alarm
    assert analysis.choose(prevalence=None).check(table(6000, 0.01, 1), 0.2).alarm
    new = table(6000, 0.05, 1)
    for label, power, words in ((1, 3, "the recall is"), (0, 0.5, "negatives left unflagged is")):
        found = analysis.check(
            new.assign(p=new["p"].mask(new["y"] == label, new["p"] ** power)), 0.2
        )
        assert found.alarm and words in found.message
    most = analysis.certificate(0.2)["flagged_negatives_upper"]
    assert found.history["bound"].iloc[-1] == 1 - most
    assert set(found.history["rings_at"]) == {40}


def most_recall(seed):
    analysis = flags(table(284_807, 0.0017, seed, apart=4.5), split=(0, 0.35, 0))
    recall = true_rates(analysis, apart=4.5)[0]
    return recall[analysis.curve()["precision_lower"] >= 0.5].max()


@pytest.mark.slow
def test_rare_positives_find_a_rung():
    assert np.mean([most_recall(seed) for seed in range(10)]) > 0.85


@pytest.mark.slow
def test_the_resampling_check_takes_the_prevalence():
    guarantee = state_of(flags(table(8000, 0.3, 0), prevalence=0.01)).guarantee
    certified, alone = holding_shares(guarantee, 600, 0.2)
    assert alone < 0.8 <= certified
