"""No tab overwrites what another has saved, and only what may expire does."""

import os
import shutil
import threading
import time
from pathlib import Path

import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.ui.state import autosave, in_memory, session
from simconf_core.ui.state import workspace as workspaces
from simconf_core.ui.state.workspace import Workspace
from tests import samples
from tests.guarantees.test_tracking import NEW, OLD

SAVED = Path(__file__).parents[1] / "saved"
FIRST, SECOND = NEW[:84], NEW[84:168]


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMCONF_DATA_DIR", str(tmp_path))


@pytest.fixture
def tab():
    workspace = Workspace(autosave.new_id())
    workspace.open_saved("rows", samples.supplied(OLD, "pred", time="day", update_every="week"))
    return workspace


def update(workspace, rows):
    workspace.follow(workspace.analysis, workspace.analysis.update(rows))


def batches(workspace):
    return len(state_of(autosave.restore(workspace.visitor)[0]).batches)


def left_a_month_ago(name):
    (folder := autosave.home() / autosave.new_id()).mkdir(parents=True)
    shutil.copy(SAVED / f"{name}.simconf", folder / "analysis.simconf")
    os.utime(folder, (time.time() - 31 * 24 * 3600,) * 2)
    return folder.name


def test_a_workspace_that_another_server_overtook_writes_nothing_until_it_catches_up(tab):
    other = Workspace(tab.visitor)
    other.catch_up()
    update(other, FIRST)
    other.choose(0.2, [])
    tab.choose(0.3, [])
    with pytest.raises(sc.InputError, match="Another tab"):
        update(tab, SECOND)
    tab.start()
    assert tab.job.wait(60) and "Another tab" in tab.job.error
    assert (batches(tab), autosave.restore(tab.visitor)[1]["alpha"]) == (1, 0.2)
    tab.catch_up()
    update(tab, SECOND)
    assert batches(tab) == 2


def test_of_two_updates_from_one_state_the_second_is_refused(tab):
    shown = tab.analysis
    update(tab, FIRST)
    with pytest.raises(sc.InputError, match="Another tab"):
        tab.follow(shown, shown.update(SECOND))
    assert (
        batches(tab) == 1
        and state_of(tab.analysis).batches[0].rows["y"].tolist() == FIRST["y"].tolist()
    )


def test_a_fit_does_not_replace_an_update_that_ended_while_it_ran(tab, monkeypatch):
    go = threading.Event()
    monkeypatch.setattr(workspaces, "analyze", lambda *a, **k: go.wait(60) and sc.analyze(*a, **k))
    tab.start()
    update(tab, FIRST)
    go.set()
    assert tab.job.wait(60) and batches(tab) == 1 and "Another tab" in tab.job.error


def test_only_an_old_analysis_that_is_closed_and_not_of_later_rows_is_swept():
    held = session._find(left_a_month_ago("format-2-flag"))
    assert held.analysis
    os.utime(autosave.home() / held.visitor, (0, 0))
    tracked, opened = left_a_month_ago("format-2-time"), left_a_month_ago("format-1")
    for name in ("format-1", "format-2-unit"):
        left_a_month_ago(name)
    in_memory.release(held)
    assert session._find(opened).visitor == opened
    assert {path.name for path in autosave.home().iterdir()} == {held.visitor, tracked, opened}


def test_a_new_tab_shares_the_workspace_that_an_idle_tab_still_holds(tab):
    idle = session._find(tab.visitor)
    in_memory.release(idle)
    assert session._find(tab.visitor) is idle
