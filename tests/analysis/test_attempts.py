"""Looking twice at the same truth costs confidence, by whatever way one comes back to it."""

import io

import numpy as np
import pandas as pd
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge, RidgeCV

import simconf_core as sc
from simconf_core.cli import main
from simconf_core.ui.state.upload import read_upload
from simconf_core.ui.state.workspace import Workspace
from tests import samples

FRAME = samples.predictions(300)
PLAN = sc.Plan("y", predictions="pred")


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMCONF_DATA_DIR", str(tmp_path))
    return Workspace("0" * 32)


def calibrate(workspace, frame, plan=PLAN):
    workspace.use(read_upload("rows.csv", frame.to_csv(index=False).encode()), plan)
    workspace.start()
    assert workspace.job.wait(120) and workspace.job.error is None
    return workspace.analysis.certificate(0.1)["confidence"]


def test_reopening_a_saved_analysis_keeps_the_later_attempts(workspace):
    calibrate(workspace, FRAME)
    workspace.analysis.save(file := io.BytesIO())
    calibrate(workspace, FRAME, sc.Plan("y", predictions="pred", seed=1))
    workspace.open_saved("first", sc.load(file))
    assert workspace.analysis.certificate(0.1)["confidence"] == 0.9


def test_deleting_an_unused_column_neither_hides_an_attempt_nor_adds_one(workspace):
    calibrate(workspace, FRAME)
    assert calibrate(workspace, FRAME.drop(columns="sd")) == 0.95
    other = sc.Plan("y", predictions="pred", seed=1)
    assert calibrate(workspace, FRAME.drop(columns="q05"), other) == 0.9


def test_other_predictions_of_the_same_numbers_are_attempts(workspace):
    calibrate(workspace, FRAME)
    assert calibrate(workspace, FRAME.assign(pred=FRAME["q05"])) == 0.9
    moved = FRAME.sample(frac=1, random_state=0).rename(columns={"y": "truth"})
    moved = moved.round({"truth": 6})
    assert calibrate(workspace, moved, sc.Plan("truth", predictions="q95")) == 0.85
    assert calibrate(workspace, samples.predictions(300, seed=1)) == 0.95


def test_other_predictions_of_the_same_classes_are_attempts(workspace):
    frame, plan = samples.probabilities(300, name="p_{}"), sc.Plan("y", predictions="auto")
    calibrate(workspace, frame, plan)
    coded = frame.assign(y=frame["y"].map(samples.ANIMALS.index)).set_axis(
        ["p0", "p1", "p2", "y"], axis=1
    )
    assert calibrate(workspace, coded.round(2), plan) == 0.9
    assert calibrate(workspace, samples.probabilities(300, 1, name="p_{}"), plan) == 0.95


def test_a_file_of_format_1_is_recognised_by_its_targets(workspace):
    saved = sc.load(samples.SAVED / "format-1-aps.simconf")
    workspace.open_saved("old", saved)
    parts = [saved.rows(part) for part in ("calibration", "test")]
    other = pd.concat(parts).assign(Yes=lambda frame: frame["Yes"] ** 2)
    assert calibrate(workspace, other, sc.Plan("y", predictions={"Yes": "Yes"})) == 0.9


def long_grid(middle):
    return RidgeCV(alphas=np.r_[np.full(600, 1e6), middle, np.full(600, 1e6)])


def frozen(slope):
    return FrozenEstimator(Ridge().fit(FRAME[["pred"]], slope * FRAME["y"]))


@pytest.mark.parametrize("make", [long_grid, frozen])
def test_estimators_that_read_alike_are_told_apart(make):
    assert repr(make(1)) == repr(make(30))
    attempts = ()
    for setting in (1, 30, 1):
        plan = sc.Plan("y", features=["pred"], model=make(setting), score="absolute")
        attempts = sc.analyze(FRAME, plan, earlier=attempts).attempts
    assert len(attempts) == 2


def test_the_exported_delta_is_that_of_all_attempts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = sc.analyze(FRAME, sc.Plan("y", predictions="q05", delta=0.02))
    sc.analyze(FRAME, PLAN, earlier=first.attempts).save("saved", alpha=0.1)
    FRAME.to_csv("new.csv", index=False)
    assert main(["apply", "saved", "new.csv", "--out", "sets.csv"]) == 0
    assert set(pd.read_csv("sets.csv")["delta"]) == {0.07}


def test_a_preview_costs_nothing_until_the_split_changes(workspace):
    workspace.use(read_upload("rows.csv", FRAME.to_csv(index=False).encode()), PLAN)
    for by in (None, "group"):
        workspace.draft["by"] = by
        workspace.start_preview()
        assert workspace.job.wait(120) and workspace.job.error is None
    assert (len(workspace.previews), workspace.spent_previews()) == (2, ())
    assert calibrate(workspace, FRAME, sc.Plan("y", predictions="pred", seed=1)) == 0.85
