"""A batch with a wrong time is refused, and a wrong update can be taken back."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.cli import main
from tests import samples
from tests.guarantees.test_tracking import NEW, OLD, days
from tests.samples import reopened, supplied, trained

FIRST, SECOND, THIRD = days(NEW)[:3]


def assert_same_state(found, expected, undone):
    pd.testing.assert_frame_equal(found.curve(), expected.curve())
    pd.testing.assert_frame_equal(found.predict(THIRD, 0.1), expected.predict(THIRD, 0.1))
    facts, others = found.certificate(0.1), expected.certificate(0.1)
    assert facts.pop("undone_batches") == undone and others.pop("undone_batches") == 0
    assert f"leaves out {undone} undone update" in facts.pop("guarantee")
    assert facts == {key: value for key, value in others.items() if key != "guarantee"}


@pytest.mark.parametrize("years", [1, 27])
@pytest.mark.parametrize("rows", [True, False])
def test_a_slip_in_the_year_is_refused_until_it_is_confirmed(years, rows):
    analysis = reopened(supplied(OLD, "pred", time="day"), rows=rows)
    typo = FIRST.assign(day=FIRST["day"] + pd.DateOffset(years=years))
    with pytest.raises(sc.InputError, match=rf"'{2024 + years}-04-10'.*allow_gap"):
        analysis.update(typo)
    leapt = reopened(analysis.update(typo, allow_gap=True), rows=rows)
    with pytest.raises(sc.InputError, match="undo the last update"):
        leapt.update(FIRST)
    assert_same_state(leapt.undo().update(FIRST), analysis.update(FIRST), 1)


@pytest.mark.parametrize(
    ("times", "fine", "typo"),
    [
        (pd.date_range("1995", periods=30, freq="YS"), "2026", "2052"),
        (pd.date_range("2000", periods=300, freq="MS"), "2025-06", "2026-01"),
        (pd.date_range("2024", periods=365), "2025-06", "2026-01"),
        (np.arange(100), 150, 1001),
    ],
)
def test_a_gap_is_long_beside_the_usual_step(times, fine, typo):
    past = samples.predictions(5 * len(times)).assign(at=times.repeat(5))
    analysis, kind = supplied(past, "pred", time="at"), type(past["at"].iloc[0])
    assert (
        state_of(analysis.update(past[:5].assign(at=kind(fine)))).guarantee.last
        > state_of(analysis).guarantee.last
    )
    with pytest.raises(sc.InputError, match="far after"):
        analysis.update(past[:5].assign(at=kind(typo)))


@pytest.mark.parametrize("keep", [lambda own: own, reopened])
def test_an_undo_brings_back_the_model_from_before_a_refit(keep):
    before = trained(OLD, score="absolute", time="day").update(FIRST, refit=True)
    after = keep(before.update(SECOND.assign(y=SECOND["y"] + 100), refit=True))
    assert_same_state(keep(after.undo()), before, 1)
    pd.testing.assert_frame_equal(
        after.undo().update(SECOND, refit=True).predict(THIRD, 0.1),
        before.update(SECOND, refit=True).predict(THIRD, 0.1),
    )
    with pytest.raises(sc.InputError, match="no update to undo"):
        after.undo().undo()


def test_with_the_rows_every_update_can_be_undone_in_turn():
    start = supplied(OLD, "pred", time="day", by="shop")
    last = reopened(start.update(FIRST).update(SECOND).update(THIRD))
    assert_same_state(last.undo().undo(), start.update(FIRST), 2)
    assert_same_state(last.undo().undo().undo(), start, 3)
    with pytest.raises(sc.InputError, match="no update to undo"):
        start.undo()


def test_an_update_is_not_saved_over_one_that_came_meanwhile(tmp_path):
    supplied(OLD, "pred", time="day").save(path := tmp_path / "sales.simconf")
    first, second = sc.load(path), sc.load(path)
    (first := first.update(FIRST)).save(path)
    first.update(SECOND).save(path)
    with pytest.raises(sc.InputError, match="changed since it was loaded"):
        second.update(THIRD).save(path)
    assert len(state_of(sc.load(path)).batches) == 2
    second.save(path)  # Going back to what was loaded is deliberate.
    assert len(state_of(sc.load(path)).batches) == 0


def test_the_command_confirms_a_gap_and_undoes_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    supplied(OLD, "pred", time="day").save("sales.simconf", alpha=0.1, rows=False)
    FIRST.assign(day="2052-04-10").to_csv("typo.csv", index=False)
    update = ["update", "sales.simconf", "typo.csv", "--save", "sales.simconf"]
    assert main(update) == 2 and "--allow-gap" in capsys.readouterr().err
    assert main([*update, "--allow-gap"]) == 0
    assert main(["undo", "sales.simconf", "--save", "sales.simconf"]) == 0
    assert '"undone_batches": 1' in capsys.readouterr().out
    assert sc.load("sales.simconf").certificate(0.1)["last_time"] == "2024-04-09"


def test_an_update_in_a_file_of_format_2_can_be_undone():
    analysis = sc.load(samples.SAVED / "format-2-time.simconf")
    before = analysis.undo()
    assert state_of(before).guarantee.last < state_of(analysis).guarantee.last
    again = before.update(state_of(analysis).batches[-1].rows).curve()
    same = ["test_coverage", "weighted_coverage", "mean_size"]
    pd.testing.assert_frame_equal(again[same], analysis.curve()[same])
    # An update makes its sets nested.
    assert (
        again["threshold"].tolist() == analysis.curve()["threshold"][::-1].cummax()[::-1].tolist()
    )


def test_an_undo_in_a_file_of_format_2_replays_its_updates_as_they_were():
    old = state_of(sc.load(samples.SAVED / "format-2-time.simconf"))
    # With one more batch to take back, all of its own are replayed.
    again = state_of(sc.Analysis(replace(old, batches=(*old.batches, old.batches[-1]))).undo())
    pd.testing.assert_frame_equal(
        again.guarantee.whole_curve.drop(columns="long_run_lower"),
        old.guarantee.whole_curve.drop(columns="long_run_lower"),
    )
