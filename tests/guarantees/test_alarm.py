"""The alarm: rare while the certificate holds, and quick once it does not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconf_core as sc
from simconf_core.guarantees.alarm import log_evidence
from tests import samples
from tests.guarantees.decisions import drawn
from tests.guarantees.test_tracking import NEW, OLD
from tests.samples import holds, quietly, supplied


@given(st.lists(st.booleans(), min_size=1, max_size=60), st.floats(0, 0.99))
def test_the_evidence_follows_its_recursion(missed, allowed):
    ratios, sums, expected = np.array([1.25, 1.5, 2, 3, 5, 10]), 0, []
    for i, miss in enumerate(missed, 1):
        sums = (sums + 1 / (i * (i + 1))) * ratios**miss / (1 - allowed + ratios * allowed)
        expected.append(sums.mean() + 1 / (i + 1))
    np.testing.assert_allclose(np.exp(log_evidence(np.array(missed), allowed)), expected)


def uniform(unit=None):
    """An analysis whose coverage at α = 0.1 can be set by hand: a row misses with a score of 2."""
    frame = pd.DataFrame({"s": np.linspace(0, 1, 2000), "patient": -1 - np.arange(2000)})
    analysis = sc.analyze(frame, sc.Plan(predictions="s", unit=unit))
    assert analysis.certificate(0.1)["coverage_lower"] == 0.9
    return analysis


def stream(seed, miss, rows=5000, each=1):
    """All rows of a unit miss together, which is the worst case."""
    missed = np.random.default_rng(seed).random(rows // each) < miss
    return pd.DataFrame({"s": 2.0 * missed.repeat(each), "patient": np.arange(rows) // each})


@pytest.mark.slow
def test_false_alarms_are_rare_with_repeated_units_too():
    plain, by_unit = uniform(), uniform("patient")
    rates = [
        np.mean([a.check(stream(seed, 0.1, each=each), 0.1).alarm for seed in range(streams)])
        for a, each, streams in ((plain, 1, 2000), (by_unit, 20, 2000))
    ]
    # The same bet on every row, as if each were a unit of its own.
    misses = (stream(seed, 0.1, each=20)["s"].to_numpy() > 0 for seed in range(50))
    rates.append(np.mean([log_evidence(own, 0.1).max() > np.log(20) for own in misses]))
    print("false alarms: plain, by unit, units ignored", rates)
    assert max(rates[:2]) <= 0.05
    assert rates[2] > 0.5


@pytest.mark.slow
def test_a_drop_to_eighty_percent_is_found_soon():
    analysis = uniform()
    rows = [analysis.check(stream(seed, 0.2, 1000), 0.1).row or np.inf for seed in range(200)]
    print("median row", np.median(rows))
    assert np.median(rows) <= 80


@pytest.mark.parametrize("unit", [None, "patient"])
def test_a_growing_file_keeps_its_evidence(unit):
    analysis, rows = uniform(unit), stream(0, 0.3, 1000).assign(patient=np.arange(1000) // 7)
    whole = analysis.check(rows, 0.1)
    for count in (10, whole.row - 1, whole.row + 7, 500):
        part = analysis.check(rows[:count], 0.1)
        pd.testing.assert_frame_equal(part.history, whole.history[: len(part.history)])
        assert part.row == (whole.row if count > whole.row else None)


def test_the_row_of_a_unit_is_not_always_its_first():
    rows = stream(0, 0, 3000, each=10).assign(s=2.0 * (np.arange(3000) % 10 == 0))
    result = uniform("patient").check(rows, 0.1)
    assert (result.alarm, result.coverage) == (False, pytest.approx(0.9))


def test_units_of_the_table_are_left_out():
    rows = stream(0, 0, 100).assign(patient=np.arange(100) - 40)
    assert "Left out 40 rows of patients" in uniform("patient").check(rows, 0.1).message
    with pytest.raises(sc.InputError, match="about new patients"):
        uniform("patient").check(rows[:40], 0.1)


def test_an_alarm_names_the_columns_that_moved_and_what_to_do():
    analysis = samples.trained(samples.regression(1000), score="absolute")
    new = samples.regression(1200, seed=1)
    calm = analysis.check(new, 0.1)
    assert not calm.alarm and calm.message.startswith("No alarm")
    assert calm.coverage == holds(analysis.predict(new, 0.1), new["y"]).mean()
    new.loc[900:, "x"] += 2
    rung = analysis.check(new, 0.1)
    assert rung.alarm and 900 < rung.row < 1050 and rung.moved == ("x",)
    assert f"row {rung.row:,}" in rung.message and "calibrate again" in rung.message


def test_one_failing_group_rings_though_the_average_holds():
    def table(seed):
        frame = samples.predictions(4000, seed)
        return frame.assign(group=np.where(frame.index % 20, "a", "b"))

    analysis, new = supplied(table(0), "pred", by="group"), table(1)
    new["y"] += np.where(new["group"] == "b", 4, (new["pred"] - new["y"]) / 2)
    result = analysis.check(new, 0.1)
    assert result.alarm and result.coverage > 0.9 and "coverage of 'b'" in result.message


def test_values_outside_the_bounds_are_misses():
    analysis = supplied(samples.predictions(40), "pred", bounds=(-50, 50))
    assert analysis.check(samples.predictions(40).assign(y=99), 0.01).coverage == 0


def test_later_rows_get_their_coverage_so_far_and_no_alarm():
    analysis = supplied(OLD, "pred", time="day")
    result = analysis.check(pd.concat([OLD, NEW]), 0.1)
    assert not result.alarm
    assert result.coverage == pytest.approx(
        analysis.update(NEW).certificate(0.1)["coverage_so_far"]
    )
    assert f"{holds(quietly(analysis, NEW, 0.1), NEW['y']).mean():.1%}" in result.message


@pytest.mark.parametrize("column", ["y", "p"])
def test_a_sorted_file_rings_only_if_it_falls_short_as_a_whole(column):
    analysis = supplied(drawn(3000, 0), {"Yes": "p"}, goal="flag")
    for ascending in (True, False):
        rows = drawn(2000, 1).sort_values(column, ascending=ascending)
        result = analysis.check(rows, 0.2)
        assert not result.alarm and f"sorted by '{column}'" in result.message
        assert analysis.check(rows.assign(p=rows["p"] / 2), 0.2).alarm


def test_units_that_come_visit_by_visit_get_no_false_verdict():
    analysis, visit = uniform("patient"), np.arange(4000) // 400
    rows = pd.DataFrame({"patient": np.arange(4000) % 400, "s": 2.0 * (visit == 0)})
    assert not analysis.check(rows, 0.1).alarm
    assert (
        "the alarm cannot see it" in analysis.check(rows.assign(s=2.0 * (visit > 4)), 0.1).message
    )
    assert analysis.check(rows.assign(s=2.0 * (rows["patient"] % 3 == 0)), 0.1).alarm


def test_the_tables_own_rows_are_pointed_out():
    analysis = supplied(frame := samples.predictions(), "pred")
    assert "200 rows also trained or calibrated" in analysis.check(frame, 0.1).message


def test_rows_that_only_wait_for_their_truth_are_said_to():
    analysis, rows = supplied(samples.predictions(), "pred"), samples.predictions(50, seed=1)
    rows.loc[:4, "y"] = np.nan
    assert "Left out 5 rows with no target yet." in analysis.check(rows, 0.1).message
    rows.loc[5, "pred"] = np.nan
    assert "Left out 6 rows with no target, prediction" in analysis.check(rows, 0.1).message
