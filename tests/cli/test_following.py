"""Units, later rows and decisions from the command line, with `check` and `update`."""

import json

import pandas as pd
import pytest

import simconf_core as sc
from tests import samples
from tests.analysis.test_units import patients
from tests.guarantees.decisions import drawn
from tests.guarantees.test_tracking import NEW, OLD
from tests.samples import holds

RUN = "run rows.csv --target y --alpha 0.1 --save kept.simconf"


def write(**frames):
    for name, frame in frames.items():
        frame.to_csv(f"{name}.csv", index=False)


def test_check_exits_1_on_an_alarm(simconf):
    new = samples.predictions(500, seed=1)
    write(rows=samples.predictions(), calm=new, moved=new.assign(y=new["y"] + 4))
    simconf(f"{RUN} --predictions pred")
    calm = json.loads(simconf("check kept.simconf calm.csv").out)
    assert (calm["alarm"], calm["coverage"]) == (
        False,
        sc.load("kept.simconf").check(new, 0.1).coverage,
    )
    printed = simconf("check kept.simconf moved.csv --alpha 0.2", status=1)
    assert json.loads(printed.out)["moved"] == ["y"] and "Alarm at row" in printed.err
    assert "has no time" in simconf("update kept.simconf calm.csv --save x", status=2).err


def test_update_in_place_moves_what_apply_gives(simconf, folder):
    write(rows=OLD, week=NEW[:84], next=NEW[84:168])
    facts = json.loads(
        simconf(f"{RUN} --model linear --time day --update-every week --out t.csv").out
    )
    tested = pd.read_csv("t.csv")
    assert holds(tested, tested["y"]).mean() == pytest.approx(facts["coverage_so_far"])
    assert tested["delta"].isna().all()
    expected = sc.load("kept.simconf").update(NEW[:84], refit=True).predict(NEW[84:168], 0.1)
    line = "update kept.simconf week.csv --refit --save kept.simconf"
    assert json.loads(simconf(line).out)["later_rows"] == facts["later_rows"] + 84
    saved = (folder / "kept.simconf").read_bytes()
    assert "'2024-04-10'" in simconf(line, status=2).err
    assert (folder / "kept.simconf").read_bytes() == saved
    assert "confidence" not in simconf("apply kept.simconf next.csv --out sets.csv").out
    assert pd.read_csv("sets.csv")["upper"].tolist() == pytest.approx(expected["upper"].tolist())


def test_units_reach_apply(simconf):
    write(rows=patients(300, 0), new=patients(9, 1, first=500))
    simconf(f"{RUN} --predictions pred --unit patient")
    assert "a row of a new patient" in simconf("apply kept.simconf new.csv --out sets.csv").out


@pytest.mark.parametrize(
    ("goal", "columns"),
    [
        ("answer", ["answer", "answered", "top_label", "top_probability"]),
        ("flag --positive Yes", ["flagged", "probability"]),
    ],
)
def test_decisions_reach_apply(simconf, goal, columns):
    write(rows=drawn(4000, 0), new=(new := drawn(200, 1)))
    simconf(f"{RUN} --predictions Yes=p --goal {goal} --no-rows")
    simconf("apply kept.simconf new.csv --out sets.parquet --alpha 0.25 --details")
    found, expected = (
        pd.read_parquet("sets.parquet"),
        sc.load("kept.simconf").predict(new, 0.25, details=True),
    )
    assert list(found) == ["p", "y", *columns, "alpha", "delta"]
    pd.testing.assert_frame_equal(found[columns].fillna(""), expected.fillna(""), check_dtype=False)


def test_a_days_file_is_read_in_the_tables_order_of_dates(simconf):
    for name, frame in (("rows", OLD), ("day", NEW[:12])):
        frame.to_csv(f"{name}.csv", index=False, date_format="%d/%m/%Y")
    simconf(f"{RUN} --predictions pred --time day --no-rows")
    assert (
        json.loads(simconf("update kept.simconf day.csv --save b").out)["last_time"] == "2024-04-10"
    )


def test_a_fault_of_ours_does_not_pass_for_an_alarm(simconf, monkeypatch):
    simconf(f"{RUN} --model linear --score absolute")
    monkeypatch.setattr(sc.Analysis, "check", None)
    assert "Traceback" in simconf("check kept.simconf rows.csv", status=3).err
