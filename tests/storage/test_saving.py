"""Saved analyses: whole in another process, and never paired with another model."""

import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_info, threadpool_limits

import simconf_core as sc
from simconf_core.models.predictors.linear import Linear
from simconf_core.models.predictors.threads import one_blas_thread, one_openmp_thread
from simconf_core.storage import archive
from tests import samples
from tests.samples import quietly, supplied, trained

HERE = Path(__file__).parent
TASKS = {
    "regression": (samples.regression, sc.Plan("y", model="forest", score="dcp", by="group")),
    "spread": (samples.regression, sc.Plan("y", model="boosting", score="normalized")),
    "classification": (samples.classification, sc.Plan("y", model="forest", score="aps", by="y")),
    "density": (samples.regression, sc.Plan(task="density")),
    "probabilities": (samples.probabilities, sc.Plan("y", predictions="auto", score="raps")),
    "quantiles": (samples.predictions, sc.Plan("y", predictions="auto", bounds=(-50, None))),
    "scores": (samples.predictions, sc.Plan(predictions="sd", band="dw")),
}


def answers(analysis, new):
    """As text, in which floats are whole. The sets come first, as they may recalibrate."""
    sets = quietly(analysis, new, 0.2).to_dict("list")
    curves = [table.to_dict("list") for table in (analysis.curve(), analysis.baselines())]
    state = [analysis.alpha, analysis.pins, analysis.attempts, analysis.notes]
    return json.dumps([sets, curves, analysis.certificate(0.2), state])


@pytest.mark.slow
def test_every_task_gives_the_same_answers_in_a_new_process(tmp_path):
    expected = []
    for name, (make, plan) in TASKS.items():
        frame = make(300)
        frame.loc[:4, "y"] = None
        analysis = sc.analyze(frame, plan, earlier=supplied(samples.predictions()).attempts)
        analysis.alpha, analysis.pins = 0.123, (0.1, 0.25)
        analysis.save(tmp_path / name)
        expected.append(answers(analysis, make(50, seed=1)))
    script = (
        "import pathlib, sys; from tests.storage.test_saving import TASKS, answers, sc\n"
        "for name, (make, _) in TASKS.items():\n"
        "    print(answers(sc.load(pathlib.Path(sys.argv[1], name)), make(50, seed=1)))"
    )
    command = [sys.executable, "-c", script, tmp_path]
    done = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, text=True, check=True)
    same = [a == b for a, b in zip(done.stdout.splitlines(), expected, strict=True)]
    assert dict(zip(TASKS, same, strict=True)) == dict.fromkeys(TASKS, True)


def saved(analysis, **state):
    analysis.save(file := io.BytesIO(), **state)
    return file


def without_model(analysis):
    """As format 1 saved it."""
    return rewritten(saved(analysis), lambda contents, _: contents.update(model=None))


@pytest.fixture(scope="module")
def linear():
    return trained(samples.regression(), score="absolute")


def test_a_file_holds_only_json_and_parquet_and_opens_with_no_fit(linear, monkeypatch):
    file = saved(linear, alpha=0.07, pins=[0.2])
    assert {Path(name).suffix for name in zipfile.ZipFile(file).namelist()} == {".json", ".parquet"}
    monkeypatch.delattr(Linear, "fit")
    loaded = sc.load(file)
    assert (loaded.alpha, loaded.pins) == (0.07, (0.2,))
    assert loaded.certificate(0.07) == linear.certificate(0.07)
    pd.testing.assert_frame_equal(rows := loaded.rows("test"), linear.rows("test"))
    pd.testing.assert_frame_equal(
        *(a.predict(rows, 0.1) for a in (loaded, linear)), check_exact=True
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", TASKS)
def test_without_its_rows_it_drags_predicts_and_checks_as_before(name):
    make, plan = TASKS[name]
    analysis, new = sc.analyze(frame := make(400), plan), make(60, seed=1)
    bare = sc.load(saved(sc.load(file := saved(analysis, rows=False))))
    pd.testing.assert_frame_equal(bare.curve(), analysis.curve(), check_exact=True)
    pd.testing.assert_frame_equal(quietly(bare, new, 0.2), quietly(analysis, new, 0.2))
    assert bare.check(new, 0.2).message == analysis.check(new, 0.2).message
    facts = [own.certificate(0.2) | {"groups": None} for own in (bare, analysis)]
    assert facts[0] == facts[1]
    with pytest.raises(sc.InputError, match="without its rows"):
        bare.rows("test")
    with zipfile.ZipFile(file) as members:
        tables = {n: pd.read_parquet(members.open(n)) for n in members.namelist() if "parq" in n}
    assert tables.pop("table.parquet").empty
    # Ready scores are the table's own values, and a model's arrays are as it says.
    kept = [t["values"] for n, t in tables.items() if "model" not in n and "calibration" not in n]
    assert not np.isin(frame.select_dtypes(float), np.concatenate(kept)).any()


def test_an_own_estimator_cannot_be_saved_without_rows():
    with pytest.raises(sc.InputError, match="Save with the rows"):
        saved(trained(samples.regression(), Ridge(), score="absolute"), rows=False)


@pytest.mark.parametrize("change", [1.5, 1 + 1e-7], ids=["large", "within the margin"])
def test_a_model_that_comes_out_differently_is_recalibrated(linear, monkeypatch, change):
    loaded, predict = sc.load(without_model(linear)), Linear.predict
    monkeypatch.setattr(Linear, "predict", lambda *own: predict(*own) * change)
    new = samples.regression(seed=1)
    with pytest.warns(UserWarning, match="recalibrated"):
        sets = loaded.predict(new, 0.1)
    fresh = trained(samples.regression(), score="absolute")
    pd.testing.assert_frame_equal(sets, fresh.predict(new, 0.1), check_exact=True)
    pd.testing.assert_frame_equal(loaded.curve(), fresh.curve(), check_exact=True)
    assert not loaded.curve().equals(linear.curve())
    assert "recalibrated" in sc.load(saved(loaded)).warnings[0]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_change_of_the_last_bit_is_no_other_model(linear, monkeypatch):
    loaded, predict = sc.load(without_model(linear)), Linear.predict
    monkeypatch.setattr(Linear, "predict", lambda *own: predict(*own) * (1 + 2**-52))
    loaded.predict(samples.regression(seed=1), 0.1)
    assert loaded.certificate(0.1) == linear.certificate(0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", TASKS)
def test_joblib_can_carry_an_analysis(name):
    make, plan = TASKS[name]
    analysis, new = sc.analyze(make(150), plan), make(20, seed=1)
    for original in (analysis, sc.load(saved(analysis))):
        assert answers(pickle.loads(pickle.dumps(original)), new) == answers(analysis, new)


def test_fits_that_overlap_leave_the_blas_threads_as_they_were():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        first, second, third = one_blas_thread(), one_openmp_thread, one_blas_thread()
        first.__enter__()
        with second():
            third.__enter__()
            first.__exit__(None, None, None)
            assert counts() == {1}
            third.__exit__(None, None, None)
        assert counts() == {2}


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_own_estimator_is_passed_again(linear):
    frame = samples.regression()
    analysis = trained(frame, Ridge(alpha=3), score="absolute")
    file = saved(analysis)
    bare = sc.load(saved(sc.load(file)))
    assert bare.certificate(0.1) == analysis.certificate(0.1)
    with pytest.raises(sc.InputError, match=r"Ridge\(alpha=3\).*load\(path, model=...\)"):
        bare.predict(frame, 0.1)
    assert answers(sc.load(file, model=Ridge(alpha=3)), frame) == answers(analysis, frame)
    with pytest.raises(sc.InputError, match="no estimator of your own"):
        sc.load(saved(linear), model=Ridge())


def test_another_estimator_is_never_certified_with_the_saved_thresholds():
    frame = samples.regression()
    file = saved(trained(frame, Ridge(alpha=3), score="absolute"))
    with pytest.warns(UserWarning, match="recalibrated"):
        certificate = sc.load(file, model=Ridge(alpha=300)).certificate(0.1)
    expected = trained(frame, Ridge(alpha=300), score="absolute").certificate(0.1)
    assert (certificate["threshold"], certificate["attempts"]) == (expected["threshold"], 2)


def rewritten(file, edit):
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
        members = {name: source.read(name) for name in source.namelist()}
        contents = json.loads(members.pop("analysis.json"))
        edit(contents, members)
        for name, data in {"analysis.json": json.dumps(contents), **members}.items():
            copy.writestr(name, data)
    return result


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda contents, _: contents.update(format=4), "newer simconf.*Upgrade"),
        (lambda contents, _: contents.clear(), "not a saved simconf analysis"),
        (lambda contents, _: contents.pop("pins"), "damaged"),
        (lambda contents, _: contents.update(bands=[]), "damaged"),
        (lambda contents, _: contents.update(tried=[]), "damaged"),
        (lambda contents, _: contents["model"]["model"].update(kind="forest"), "damaged"),
        (lambda contents, _: contents["margin"].update(cap=-1), "damaged"),
        (lambda contents, _: contents.update(attempts=[]), "damaged"),
        (lambda contents, _: contents.update(task="other"), "damaged"),
        (lambda contents, _: contents["plan"].update(delta=0.001), "damaged"),
        (lambda contents, _: contents.update(roles=contents["training_scores"]), "damaged"),
        (lambda _, members: members.pop("table.parquet"), "damaged"),
    ],
)
def test_a_newer_foreign_or_damaged_file_gets_a_clear_error(linear, edit, message):
    with pytest.raises(sc.InputError, match=message):
        sc.load(rewritten(saved(linear), edit))


@pytest.mark.parametrize(
    ("name", "array"), [("flag", "cuts"), ("time", "start"), ("unit", "lower")]
)
def test_a_gap_among_the_thresholds_is_damage(name, array):
    def edit(_, members):
        (path,) = (path for path in members if f"_{array}_" in path)
        table = pd.read_parquet(io.BytesIO(members[path])).astype(float)
        table.iloc[-1] = np.nan
        members[path] = table.to_parquet()

    with pytest.raises(sc.InputError, match="damaged"):
        sc.load(rewritten(samples.SAVED / f"format-2-{name}.simconf", edit))


def test_a_file_that_is_cut_short_or_no_zip_gets_a_clear_error(linear, tmp_path):
    whole = saved(linear).getvalue()
    flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
    for data in (b"", b"a,b\n1,2\n", whole[:100], whole[: len(whole) // 2], whole[:-1], flipped):
        with pytest.raises(sc.InputError, match="damaged or cut short"):
            sc.load(io.BytesIO(data))
    with pytest.raises(sc.InputError, match="no file at"):
        sc.load(tmp_path / "absent")


def test_a_save_that_fails_leaves_the_last_good_file(linear, tmp_path, monkeypatch):
    linear.save(path := tmp_path / "saved", alpha=0.1)

    def fail(file, *_):
        file.write(b"half a file")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(archive, "write", fail)
    with pytest.raises(sc.InputError, match="No space left"):
        linear.save(path, alpha=0.2)
    assert sc.load(path).alpha == 0.1
    assert list(tmp_path.iterdir()) == [path]
