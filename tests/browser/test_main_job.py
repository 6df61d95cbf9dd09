"""Upload, calibrate, drag and download, and compare the download with the Python interface."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.cli import main
from simconf_core.examples import EXAMPLES, simulation

pytestmark = pytest.mark.browser
READOUTS = ("alpha", "coverage-lower", "mean-size", "test-coverage", "guarantee")


def assert_same_sets(path, expected):
    found = pd.read_csv(path, engine="pyarrow")
    for name in {"prediction_set", "set_probabilities"} & set(found):
        found[name] = found[name].map(json.loads)
    for name in expected:
        assert found[name].tolist() == expected[name].tolist(), name


def drag_and_download(visitor, analysis, folder):
    before = {name: visitor.readout(name) for name in READOUTS}
    charts = visitor.page.locator(".sc-charts")
    drawn, box = charts.inner_html(), charts.bounding_box()
    assert box["y"] + box["height"] <= 768

    visitor.hold_slider(0.11)
    during = {name: visitor.readout(name) for name in READOUTS}
    assert all(during[name] != before[name] for name in READOUTS)
    assert charts.inner_html() != drawn
    visitor.release()
    assert visitor.readout("alpha") == during["alpha"]

    alpha = float(during["alpha"])
    facts = analysis.certificate(alpha)
    assert during["guarantee"] == facts["guarantee"]
    assert float(during["mean-size"]) == pytest.approx(facts["mean_size"], rel=0.01)
    visitor.export()
    path = visitor.download("Download the sets", folder)
    rows = analysis.rows("test")
    assert_same_sets(
        path, analysis.predict(rows, alpha, details=True).assign(alpha=alpha, delta=0.05)
    )
    assert list(pd.read_csv(path).columns[: rows.shape[1]]) == list(rows.columns)


@pytest.mark.parametrize("task", ["regression", "classification", "density"])
def test_each_task_from_upload_to_download(visit, tmp_path, task):
    frame = EXAMPLES["density"].table() if task == "density" else simulation(900)
    if task == "classification":
        frame["y"] = np.array(["low", "middle", "high"])[np.digitize(frame["y"], [0, 1.2])]
    frame.to_csv(tmp_path / "rows.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "rows.csv")
    if task == "density":
        visitor.pick("Column to predict", "(no target)")
    visitor.click("Next: calibrate")
    visitor.sees("can go down to")
    visitor.calibrate()
    plan = sc.Plan(None if task == "density" else "y", free_choices=True)
    analysis = sc.analyze(sc.read_table(tmp_path / "rows.csv").frame, plan)
    assert analysis.task == task
    drag_and_download(visitor, analysis, tmp_path)


@pytest.mark.parametrize(
    ("name", "target"),
    [("airfoil_self_noise.dat", "column_6"), ("Telco-Customer-Churn.csv", "Churn")],
)
def test_real_files_from_upload_to_download(visit, real_data, tmp_path, name, target):
    visitor = visit().open().analyse(real_data / name)
    analysis = sc.analyze(sc.read_table(real_data / name).frame, sc.Plan(target, free_choices=True))
    drag_and_download(visitor, analysis, tmp_path)


def test_a_predictions_file_from_upload_to_export(visit, predictions_file, tmp_path):
    visitor = visit().open()
    visitor.upload(predictions_file)
    visitor.sees("the probability of 'fox'")
    visitor.sees("neither trained nor tuned on")
    visitor.click("Next: calibrate")
    visitor.calibrate().choose(0.2)
    visitor.export()
    frame = sc.read_table(predictions_file).frame
    analysis = sc.analyze(frame, sc.Plan("label", predictions="auto", free_choices=True))

    unlabelled = visitor.download("Download the sets", tmp_path)
    assert_same_sets(unlabelled, analysis.predict(frame.iloc[1180:], 0.2))
    assert pd.read_csv(unlabelled, dtype=str)["id"][0] == "01180"
    with zipfile.ZipFile(visitor.download("as a zip", tmp_path)) as bundle:
        assert (
            json.loads(bundle.read("certificate.json"))["threshold"]
            == analysis.certificate(0.2)["threshold"]
        )
        assert bundle.read(unlabelled.name) == unlabelled.read_bytes()
        assert b"<svg" in bundle.read("certificate.html")


def test_the_sentence_and_the_query_on_export_follow_alpha(exploring, predictions_file, tmp_path):
    frame = sc.read_table(predictions_file).frame
    analysis = sc.analyze(frame, sc.Plan("label", predictions="auto", free_choices=True))
    for alpha, table in ((0.2, "monday"), (0.05, "monday"), (0.05, "friday")):
        exploring.explores().choose(alpha)
        exploring.export()
        exploring.sees(analysis.certificate(alpha)["guarantee"])
        exploring.unfold("The rule as SQL")
        exploring.type("Table", table)
        query = exploring.download("Download the query", tmp_path).read_text(encoding="utf-8")
        assert query == sc.to_sql(analysis, alpha, "duckdb", table)
        exploring.click("Change α")


def test_new_rows_get_the_same_file_from_the_dashboard_and_from_apply(
    exploring, predictions_file, tmp_path
):
    new = pd.read_csv(predictions_file, dtype=str).drop(columns="label").iloc[:50, ::-1]
    new.rename(columns=str.upper).to_csv(tmp_path / "new.csv", index=False)
    new.drop(columns=".pred_dog").to_csv(tmp_path / "short.csv", index=False)
    exploring.choose(0.15)
    exploring.export()
    exploring.page.get_by_text("A file of new rows").click()
    exploring.settle()
    exploring.upload(tmp_path / "short.csv")
    exploring.sees("no column '.pred_dog'")
    exploring.upload(tmp_path / "new.csv")
    exploring.sees("50 rows. In the file")
    exported = exploring.download("Download the sets", tmp_path)
    saved = exploring.download("Save the analysis", tmp_path)
    assert (
        main(
            [
                "apply",
                str(saved),
                str(tmp_path / "new.csv"),
                "--details",
                "--out",
                str(tmp_path / "applied.csv"),
            ]
        )
        == 0
    )
    assert (tmp_path / "applied.csv").read_bytes() == exported.read_bytes()


def test_an_unclear_mapping_is_asked_for(visit, tmp_path):
    random = np.random.default_rng(0)
    chance = random.random(400)
    frame = pd.DataFrame(
        {"p": chance, "label": np.where(random.random(400) < chance, "cat", "dog")}
    )
    frame.to_csv(tmp_path / "pets.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "pets.csv")
    visitor.page.get_by_text("Use my model's predictions").click()
    visitor.sees("could be the probability of either")
    visitor.click("Use this reading")
    visitor.sees("the probability of 'cat'")
    visitor.click("Next: calibrate")
    assert visitor.calibrate().readout("alpha") == "0.100"


def test_a_pair_of_npy_files(visit, tmp_path):
    shares = np.random.default_rng(0).dirichlet([0.3] * 4, 600)
    np.save(tmp_path / "shares.npy", shares)
    np.save(tmp_path / "labels.npy", shares.argmax(axis=1))
    visitor = visit().open()
    visitor.upload(tmp_path / "shares.npy")
    visitor.upload(tmp_path / "labels.npy", which=1)
    visitor.sees("the probability of '3'")
    visitor.click("Next: calibrate")
    assert visitor.calibrate().readout("test-coverage") == "100.0%"


def test_an_ambiguous_file_can_be_read_again_with_an_override(visit, tmp_path):
    lines = [f"{row % 9 + 1},{row * 7 % 900 + 100};{row % 7}" for row in range(60)]
    (tmp_path / "odd.csv").write_text("\n".join(["size;y", *lines]))
    visitor = visit().open()
    visitor.upload(tmp_path / "odd.csv")
    visitor.sees("can be read in two ways")
    visitor.pick("Decimal mark", "Comma")
    visitor.click("Read again")
    visitor.sees("60 rows, 2 columns")
    visitor.sees("Read decimal commas")
