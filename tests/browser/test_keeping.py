"""Nothing is lost on a refresh, a restart or a crash, and nothing is shared between visitors."""

import time
from urllib.parse import parse_qs, urlparse

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from tests.browser.harness import STREAMLIT, Server

pytestmark = pytest.mark.browser


def id_of(visitor):
    visitor.page.wait_for_url("**/*id=*")  # A page switch drops it for a moment.
    return parse_qs(urlparse(visitor.page.url).query)["id"][0]


def shown(visitor):
    return [
        visitor.explores().readout(name) for name in ("alpha", "mean-size", "guarantee", "pins")
    ]


def test_a_refresh_and_a_restart_keep_the_analysis_under_a_base_path(
    visit, predictions_file, tmp_path
):
    with Server(tmp_path, "team/simconf", STREAMLIT) as server:
        visitor = visit(server).open().analyse(predictions_file)
        visitor.click("Pin this α")
        visitor.choose(0.237)
        before, address = shown(visitor), visitor.page.url
        assert "/team/simconf/explore?id=" in address
        visitor.page.reload()
        assert shown(visitor) == before
        server.kill()
        server.start()
        visitor.page.goto(address)
        assert shown(visitor) == before
        visitor.export()
        assert set(pd.read_csv(visitor.download("Download the sets", tmp_path))["alpha"]) == {0.237}


def test_visitors_stay_apart(visit, exploring):
    exploring.choose(0.3)
    other = visit().open("explore")
    other.sees("There is no table yet")
    assert id_of(other) != id_of(exploring)
    other.open("explore?example=density").explores().choose(0.05)
    exploring.page.reload()
    assert exploring.explores().readout("alpha") == "0.300"
    assert "true label" in exploring.readout("guarantee")
    for planted in ("a" * 32, f"../autosave/{id_of(exploring)}"):
        stranger = visit().open(f"explore?id={planted}")
        stranger.sees("There is no table yet")
        assert id_of(stranger) not in (planted, id_of(exploring))


def test_delete_my_data(visit, exploring, server):
    visitor_id = id_of(exploring)
    folder = server.folder / "autosave" / visitor_id
    assert (folder / "analysis.simconf").exists()
    exploring.go("Data")
    exploring.unfold("Where your data is kept")
    exploring.click("Delete this analysis")
    exploring.click("Delete for good")
    exploring.sees("That analysis has been deleted")
    assert not folder.exists()
    visit().open(f"explore?id={visitor_id}").sees("There is no table yet")


def test_a_saved_analysis_opens_in_another_browser(visit, exploring, tmp_path):
    exploring.click("Pin this α")
    exploring.choose(0.07)
    before = shown(exploring)
    exploring.export()
    saved = exploring.download("Save the analysis", tmp_path)
    (tmp_path / "cut.simconf").write_bytes(saved.read_bytes()[:-200])
    other = visit().open()
    other.upload(tmp_path / "cut.simconf")
    other.sees("damaged or cut short")
    other.upload(saved)
    assert shown(other) == before


def test_a_kill_during_an_autosave_leaves_the_last_good_copy(visit, tmp_path):
    random = np.random.default_rng(0)
    large = pd.DataFrame(random.normal(size=(400_000, 12))).add_prefix("x")
    large.assign(prediction=large["x0"], y=large["x0"] + large["x1"]).to_parquet(
        tmp_path / "large.parquet"
    )
    with Server(tmp_path) as server:
        visitor = visit(server).open()
        visitor.upload(tmp_path / "large.parquet")
        visitor.sees("400,000 rows")
        visitor.click("Next: calibrate")
        visitor.calibrate().choose(0.123)
        before, address = shown(visitor), visitor.page.url
        folder = tmp_path / "autosave" / id_of(visitor)
        visitor.go("Calibrate")
        visitor.pick("Confidence", "99% (")
        visitor.page.get_by_role("button", name="Calibrate", exact=True).click()
        deadline = time.monotonic() + 120
        while not list(folder.glob(".analysis*.partial")) and time.monotonic() < deadline:
            time.sleep(0.001)
        server.kill()
        assert list(folder.glob(".analysis*.partial")), "The kill did not land inside a save."
        assert sc.load(folder / "analysis.simconf").plan.delta == 0.05
        server.start()
        visitor.page.goto(address)
        assert shown(visitor) == before
