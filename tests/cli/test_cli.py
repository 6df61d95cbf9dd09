import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.cli.arguments import parse
from simconf_core.examples import simulation
from simconf_core.export import apply
from tests.browser.harness import ROOT
from tests.planning.backtests import nixtla, with_horizon

QUICK = "--target y --model linear --score absolute"


def test_run_prints_the_certificate_and_writes_the_sets(simconf):
    printed = simconf(f"run rows.csv {QUICK} --alpha 0.1 --out sets.parquet --report r.html")
    plan = sc.Plan("y", model="linear", score="absolute")
    analysis = sc.analyze(sc.read_table("rows.csv").frame, plan)
    assert json.loads(printed.out) == analysis.certificate(0.1)
    assert "With 95% confidence" in printed.err
    expected = analysis.predict(analysis.rows("test"), 0.1)
    assert pd.read_parquet("sets.parquet")["upper"].tolist() == expected["upper"].tolist()


def test_every_field_of_the_plan_has_a_flag(simconf):
    printed = simconf(
        "run rows.csv --target Y --task regression --features x --model linear --score cqr "
        "--split 300,400,200 --seed 3 --delta 0.1 --band dw --alpha-range 0.01 0.3 --one-sided "
        "--nu 1 --bounds -50,inf --allow-empty --max-size 4"
    )
    facts = json.loads(printed.out)
    assert facts["plan"] == {
        **{"target": "y", "task": "regression", "features": ["x"], "predictions": None},
        **{"model": "linear", "score": "cqr", "split": [300, 400, 200], "seed": 3, "delta": 0.1},
        **{"band": "dw", "alpha_range": [0.01, 0.3], "one_sided": True, "nu": 1, "by": None},
        **{"bounds": [-50, None], "allow_empty": True},
    }
    assert 3.8 < facts["mean_size"] <= 4


def test_forecasts_have_their_flags(simconf):
    nixtla().to_csv("origins.csv", index=False)
    with_horizon("h").to_csv("horizons.csv", index=False)
    flags = "--target y --predictions auto --alpha 0.2 --time ds --series unique_id"
    plan = json.loads(simconf(f"run origins.csv {flags} --origin cutoff").out)["plan"]
    assert (plan["origin"], plan["series"]) == ("cutoff", "unique_id")
    plan = json.loads(simconf(f"run horizons.csv {flags} --horizon h").out)["plan"]
    assert plan["horizon"] == "h"
    assert "(--origin)" in simconf(f"run origins.csv {flags}").err
    assert parse(["update", "a.simconf", "b.csv", "--save", "c", "--only-new"]).only_new


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run absent.csv --target y --alpha 0.1", "no file at 'absent.csv'"),
        ("run rows.csv --target why --alpha 0.1", "no column 'why'"),
        ("run rows.csv --alpha 0.1", "--target"),
        ("run rows.csv --target y", "--alpha"),
        ("run rows.csv --target y --alpha 0.7", "outside alpha_range"),
        ("run rows.csv --target y --alpha lots", "--alpha"),
        ("run rows.csv --target y --alpha 0.1 --out sets.pdf", "'csv', 'parquet', 'xlsx'"),
        ("run rows.csv --target y --alpha 0.1 --out rows.csv", "overwritten"),
        ("run rows.csv --target y --alpha 0.1 --out no/sets.csv", "no folder"),
        ("run rows.csv --target y --alpha 0.1 --split a,b,c", "--split takes numbers"),
        ("run rows.csv --target y --alpha 0.1 --out s.csv --rows unlabelled", "no unlabelled rows"),
        (f"run rows.csv {QUICK} --max-size 0.01", "No α up to 0.5"),
        ("apply rows.csv rows.csv --out sets.csv", "not a saved simconf analysis"),
        ("--port 99999", "Cannot listen"),
    ],
)
def test_bad_input_exits_2_with_one_line(simconf, folder, line, cause):
    printed = simconf(line, status=2)
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err
    assert [path.name for path in folder.iterdir()] == ["rows.csv"]


def test_another_name_for_the_input_is_not_overwritten(simconf, folder):
    (folder / "ROWS-TOO.csv").hardlink_to(folder / "rows.csv")
    for outputs in ("--out ROWS-TOO.csv", "--out sets.csv --save SETS.csv"):
        assert "overwritten" in simconf(f"run rows.csv {QUICK} --alpha 0.1 {outputs}", status=2).err


def test_rows_with_an_empty_target_that_differ_are_pointed_out(simconf):
    frame = simulation(900)
    frame.assign(y=frame["y"].where(frame["x"] < 4.5)).to_csv("rows.csv", index=False)
    printed = simconf(f"run rows.csv {QUICK} --alpha 0.1 --rows unlabelled --out sets.csv")
    assert printed.err.count("empty target differ from the calibration rows in 'x'") == 1


def test_apply_checks_every_batch_for_rows_that_differ(simconf, monkeypatch):
    simconf(f"run rows.csv {QUICK} --alpha 0.2 --save kept.simconf")
    new = simulation(600, seed=1)
    new.loc[500:, "x"] += 3
    new.to_csv("new.csv", index=False)
    monkeypatch.setattr(apply, "BATCH_CELLS", 200)
    told = simconf("apply kept.simconf new.csv --out sets.csv").err
    assert "From row 501: The new rows differ from the calibration rows in 'x'" in told


@pytest.mark.parametrize("source", ["new.csv", "new.parquet"])
def test_apply_in_batches_equals_predict(simconf, monkeypatch, source):
    simconf(f"run rows.csv {QUICK} --alpha 0.2 --save kept.simconf")
    new = simulation(1050, seed=1)[["x"]]
    new.to_csv("new.csv", index=False)
    new.to_parquet("new.parquet")
    monkeypatch.setattr(apply, "BATCH_CELLS", 200)
    assert "100% 1,050 rows" in simconf(f"apply kept.simconf {source} --out sets.csv").err
    found = pd.read_csv("sets.csv", engine="pyarrow")
    expected = new.join(sc.load("kept.simconf").predict(new, 0.2)).assign(alpha=0.2, delta=0.05)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_apply_reads_new_rows_with_the_missing_markers_of_the_old(simconf, folder):
    simconf(f"run rows.csv {QUICK} --alpha 0.2 --missing -200 --save kept.simconf")
    (folder / "new.csv").write_text("id,x\na,-200\nb,\nc,2.5\n")
    simconf("apply kept.simconf new.csv --out sets.csv")
    marked, empty, filled = pd.read_csv("sets.csv")["upper"]
    assert marked == empty != filled


def test_a_fault_late_in_the_file_leaves_the_old_output(simconf, folder, monkeypatch):
    chance = np.random.default_rng(0).random(600)
    frame = pd.DataFrame({"p1": chance, "y": (chance > 0.5) * 1})
    frame.to_csv("rows.csv", index=False)
    simconf("run rows.csv --target y --predictions 1=p1 --alpha 0.2 --save kept.simconf")
    frame.loc[590, "p1"] = 7.5
    frame.to_csv("rows.csv", index=False)
    (folder / "sets.csv").write_text("last month's")
    monkeypatch.setattr(apply, "BATCH_CELLS", 200)
    assert "7.5" in simconf("apply kept.simconf rows.csv --out sets.csv", status=2).err
    assert (folder / "sets.csv").read_text() == "last month's"
    assert len(list(folder.iterdir())) == 3


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("airfoil_self_noise.dat", "column_6"),
        ("AirQualityUCI.csv", "C6H6(GT)"),
        ("Concrete_Data.xls", "Concrete compressive strength(MPa, megapascals)"),
        ("Telco-Customer-Churn.csv", "Churn"),
        ("adult-test.csv", "column_15"),
        ("penguins.csv", "species"),
        ("ecoli.data", "column_9"),
        ("winequality-white.csv", "quality"),
        ("cifar10_test_set_pyx.npy", "label"),
        ("mljar_income_binary_predictions.csv", "target"),
        ("mljar_house_price_oof_predictions.csv", "target"),
        ("hpc_cv.csv", "obs"),
    ],
)
def test_every_real_file_goes_through_to_exported_sets(simconf, real_data, name, target):
    more = ["--predictions", "auto"] if name.startswith(("cifar", "mljar", "hpc")) else []
    if name.endswith(".npy"):
        more += ["--labels", real_data / "cifar10_test_set_original_labels.npy"]
    printed = simconf(
        "run --alpha 0.1 --out sets.parquet", real_data / name, "--target", target, *more
    )
    facts, sets = json.loads(printed.out), pd.read_parquet("sets.parquet")
    if "lower" in sets:
        held = sets[target].between(sets["lower"], sets["upper"])
    else:
        held = [y in labels for y, labels in zip(sets[target], sets["prediction_set"], strict=True)]
    assert np.mean(held) == facts["test_coverage"] > 0.88


@pytest.mark.slow
def test_only_the_dashboard_imports_streamlit_and_only_fitting_imports_scikit_learn():
    script = (
        "import sys, simconf_core.cli, simconf_core.examples; "
        "print({'streamlit', 'sklearn', 'quantile_forest', 'mapie', 'sqlglot'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip()
        == "set()"
    )
