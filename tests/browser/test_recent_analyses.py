"""Each analysis has its own address, and a browser's list and attempts are its alone."""

import copy
import json
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect

from simconf_core.ui.state import autosave
from tests import samples
from tests.browser.harness import STREAMLIT, Server, simconf_after
from tests.browser.test_keeping import id_of

pytestmark = pytest.mark.browser
MARKUP = "<img src=//a.invalid/b> ![c](//a.invalid/d) **e**"


@pytest.fixture
def numbers_file(tmp_path):
    samples.predictions(400)[["pred", "y"]].to_csv(tmp_path / "numbers.csv", index=False)
    return tmp_path / "numbers.csv"


def recent(visitor):
    return visitor.page.get_by_test_id("recent-analyses")


def lists(visitor, *titles):
    expect(recent(visitor).get_by_role("link")).to_have_text(list(titles))


def has_no_list(visitor):
    visitor.open().sees("Or try an example")
    expect(recent(visitor)).to_have_count(0)


def press(visitor, label):
    recent(visitor).get_by_role("button", name=label, exact=True).click()


def new_tab(visitor):
    other = copy.copy(visitor)
    other.page = visitor.context.new_page()
    return other


def states(visitor, confidence):
    expect(visitor.page.get_by_test_id("guarantee")).to_contain_text(f"With {confidence} conf")


def back_to_data(visitor):
    visitor.go("Data")
    visitor.sees("Open another table")
    visitor.settle()


def load(visitor, path):
    visitor.upload(path)
    visitor.sees(f"{path.name}: ")
    visitor.settle()


def analyse(visitor, path, seed=None):
    load(visitor, path)
    visitor.click("Next: calibrate")
    if seed:
        visitor.unfold("Advanced")
        visitor.type("Seed", seed)
        visitor.sees(f"this is attempt {seed + 1}")
    return visitor.calibrate()


def test_open_rename_and_delete_under_a_base_path(visit, predictions_file, numbers_file, tmp_path):
    with Server(tmp_path, "team/simconf", STREAMLIT) as server:
        visitor = visit(server)
        has_no_list(visitor)
        analyse(visitor, predictions_file).choose(0.2)
        first = id_of(visitor)
        back_to_data(visitor)
        expect(visitor.page.get_by_text("Look first and choose afterwards")).to_have_count(0)
        visitor.unfold("Open another table")
        second = id_of(analyse(visitor, numbers_file))
        assert second != first

        lists(visitor.open(), "numbers.csv", "animals.csv")
        expect(recent(visitor)).to_contain_text("predicts label · 1,200 rows")
        press(visitor, "Rename animals.csv")
        recent(visitor).get_by_label("New name").press_sequentially(MARKUP)
        visitor.page.keyboard.press("Enter")
        lists(visitor, "numbers.csv", MARKUP)

        server.kill()
        server.start()
        lists(visitor.open(), "numbers.csv", MARKUP)
        recent(visitor).get_by_role("link", name=MARKUP).click()
        assert visitor.explores().readout("alpha") == "0.200"
        assert visitor.page.url == f"{server.url}/explore?id={first}"

        other = new_tab(visitor).open()
        press(other, f"Delete {MARKUP}")
        press(other, "Delete for good")
        lists(other, "numbers.csv")
        assert [folder.name for folder in (tmp_path / "autosave").iterdir()] == [second]
        visitor.go("Export")
        visitor.sees("There is no table yet")
        (cookie,) = (own for own in visitor.context.cookies() if own["name"].startswith("simconf"))
        assert [cookie[key] for key in ("path", "httpOnly", "sameSite")] == [
            "/team/simconf",
            True,
            "Lax",
        ]


def test_back_returns_to_the_table_before(visit, predictions_file, numbers_file):
    visitor = analyse(visit().open(), predictions_file)
    back_to_data(visitor)
    first = id_of(visitor)
    load(visitor, numbers_file)
    visitor.page.go_back()
    visitor.sees("animals.csv: 1,200 rows")
    expect(visitor.page.get_by_role("combobox", name="Column to predict")).to_have_value("label")
    assert id_of(visitor) == first


def test_another_sheet_is_another_analysis(visit, tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        for rows in (300, 200):
            frame = samples.predictions(rows)[["pred", "y"]]
            frame.to_excel(book, sheet_name=f"of {rows}", index=False)
    visitor = analyse(visit().open(), tmp_path / "two.xlsx")
    first = id_of(visitor)
    back_to_data(visitor)
    visitor.pick("Sheet", "of 200")
    visitor.sees("two.xlsx: 200 rows")
    assert id_of(visitor) != first
    visitor.open(f"?id={first}").sees("two.xlsx: 300 rows")


def test_an_address_gives_one_analysis_and_no_list(visit, predictions_file, numbers_file):
    owner, guest = visit().open(), visit()
    empty = id_of(owner)
    shared = id_of(analyse(owner, predictions_file))
    guest.open(f"?id={empty}").sees("Or try an example")
    guest.open(f"?id={shared}").unfold("Open another table")
    expect(recent(guest)).to_have_count(0)
    assert id_of(analyse(guest, numbers_file)) != shared
    lists(guest.open(), "numbers.csv")
    lists(owner.open(), "animals.csv")
    has_no_list(visit())


def test_attempts_outlast_a_new_tab_a_deletion_and_a_restart(visit, numbers_file, tmp_path):
    with Server(tmp_path) as server:
        first = analyse(visit(server).open(), numbers_file)
        states(first, "95%")
        states(analyse(new_tab(first).open(), numbers_file, seed=1), "90%")
        first.page.reload()
        states(first, "90%")
        guest = analyse(visit(server).open(), numbers_file)
        states(guest, "95%")

        first.open()
        for left in (1, 0):
            recent(first).get_by_role("button", name="Delete numbers.csv").first.click()
            press(first, "Delete for good")
            lists(first, *["numbers.csv"] * left)
            first.settle()
        server.kill()
        server.start()
        states(analyse(first.open(), numbers_file, seed=2), "85%")
        first.open(f"explore?id={id_of(guest)}").sees("leaves out attempts made in this browser")
        first.sees("1 − 3 × 0.05 = 85%")
        states(first, "95%")


def test_without_a_cookie_the_tab_still_counts_its_attempts(visit, numbers_file, tmp_path):
    refusing = "from simconf_core.ui.state import session; session.cookie = lambda: None"
    with Server(tmp_path, command=simconf_after(refusing)) as server:
        visitor = visit(server)
        back_to_data(analyse(visitor.open(), numbers_file))
        first = id_of(visitor)
        visitor.unfold("Where your data is kept")
        visitor.sees("This browser sent no cookie")
        visitor.upload(numbers_file)
        visitor.page.wait_for_url(lambda address: "id=" in address and first not in address)
        visitor.settle()
        visitor.click("Next: calibrate")
        visitor.pick("Confidence", "99% (")
        states(visitor.calibrate(), "94%")


def test_an_autosave_of_an_earlier_release_opens_and_joins_the_list(visit, server):
    (folder := server.folder / "autosave" / autosave.new_id()).mkdir(parents=True)
    shutil.copy(samples.SAVED / "format-1.simconf", folder / "analysis.simconf")
    stored = {"name": "old.csv", "key": "old", "alpha": 0.25, "pins": [], "attempts": {}}
    (folder / "state.json").write_text(json.dumps(stored))
    visitor = visit().open(f"explore?id={folder.name}").explores()
    assert (id_of(visitor), visitor.readout("alpha")) == (folder.name, "0.250")
    lists(visitor.open(), "old.csv")
    has_no_list(visit().open(f"explore?id={folder.name}"))
