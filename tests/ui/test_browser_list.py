"""A browser's list, and the attempts that are counted across it."""

import io
import os
import threading
from weakref import WeakValueDictionary

import pytest

import simconf_core as sc
from simconf_core.analysis import with_attempts
from simconf_core.ui.state import autosave, browser, example_fits, listing
from simconf_core.ui.state import workspace as workspaces
from simconf_core.ui.state.upload import read_upload
from simconf_core.ui.state.workspace import Workspace
from tests import samples

FRAME = samples.predictions(300)


@pytest.fixture(autouse=True)
def data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMCONF_DATA_DIR", str(tmp_path))
    restart()


def restart():
    browser._in_use = WeakValueDictionary()


def loaded(cookie="mine", frame=FRAME, **plan):
    workspace = Workspace(autosave.new_id(), browser.with_cookie(cookie))
    upload = read_upload("rows.csv", frame.to_csv(index=False).encode())
    workspace.use(upload, sc.Plan("y", predictions="pred", **plan))
    return workspace


def finished(workspace):
    assert workspace.job.wait(120) and workspace.job.error is None
    return workspace


def calibrated(workspace):
    workspace.start()
    return finished(workspace)


def reopened(workspace, cookie=None):
    again = Workspace(workspace.visitor, visiting=lambda: cookie and browser.with_cookie(cookie))
    again.catch_up()
    return again


def confidence(workspace):
    return workspace.analysis.certificate(0.1)["confidence"]


def titles(cookie="mine"):
    return [entry.title for entry in listing.entries(browser.with_cookie(cookie))]


def test_only_another_plan_on_the_same_data_in_the_same_browser_costs():
    calibrated(loaded())
    restart()
    assert confidence(calibrated(loaded())) == 0.95
    assert confidence(calibrated(loaded("theirs", seed=1))) == 0.95
    assert confidence(calibrated(loaded(frame=samples.predictions(300, seed=1), seed=1))) == 0.95
    assert confidence(calibrated(loaded(frame=FRAME[::-1], seed=1))) == 0.9


def test_an_earlier_analysis_counts_the_later_attempts_for_whoever_opens_it():
    first, closed = calibrated(loaded()), calibrated(loaded())
    first.choose(0.2, [0.3])
    calibrated(loaded(seed=1))
    first.catch_up()
    assert (confidence(first), first.alpha, first.pins) == (0.9, 0.2, (0.3,))
    restart()
    assert confidence(reopened(closed, "theirs")) == 0.9


def test_of_two_fits_at_once_the_later_counts_the_earlier(monkeypatch):
    go = threading.Event()

    def analyze(frame, plan, **options):
        assert plan.seed == 0 or go.wait(60)
        return sc.analyze(frame, plan, **options)

    monkeypatch.setattr(workspaces, "analyze", analyze)
    (slow := loaded(seed=1)).start()
    calibrated(loaded())
    go.set()
    assert confidence(finished(slow)) == 0.9


def test_a_preview_that_was_never_calibrated_is_remembered():
    (first := loaded(by="group")).start_preview()
    finished(first)
    restart()
    assert loaded().spent_previews() == ()
    assert confidence(calibrated(loaded(seed=1))) == 0.9


def test_a_guest_who_calibrates_brings_their_attempts_and_takes_none_of_the_list():
    shared = calibrated(loaded())
    calibrated(loaded("theirs", seed=1))
    visited = reopened(shared, "theirs")
    visited.claim(browser.with_cookie("theirs"))
    assert confidence(visited) == 0.95
    visited.draft["seed"] = 2
    assert confidence(calibrated(visited)) == 0.85
    assert confidence(calibrated(loaded("theirs", seed=3))) == 0.8
    assert shared.visitor not in browser.with_cookie("theirs").titles()


def test_a_shared_fit_of_an_example_counts_each_browsers_own_attempts(monkeypatch):
    def example(cookie, **draft):
        workspace = Workspace(autosave.new_id(), browser.with_cookie(cookie))
        workspace.use_example("simulation")
        workspace.draft |= draft
        return confidence(calibrated(workspace))

    def analyze(frame, plan, **options):
        return sc.analyze(FRAME, sc.Plan("y", predictions="pred", seed=plan.seed), **options)

    monkeypatch.setattr(example_fits, "_fits", {})
    monkeypatch.setattr(workspaces, "analyze", analyze)
    assert [example("mine", seed=7), example("mine"), example("theirs")] == [0.95, 0.9, 0.95]


@pytest.mark.parametrize("how", ["deleted", "swept"])
def test_an_analysis_that_is_gone_leaves_the_list_but_not_the_count(how):
    first = calibrated(loaded())
    if how == "deleted":
        first.delete()
    else:
        os.utime(autosave.home() / first.visitor, (0, 0))
        autosave.sweep()
    restart()
    browser.sweep()
    assert titles() == []
    assert confidence(calibrated(loaded(seed=1))) == 0.9


def test_a_title_is_the_owners_and_leaves_the_files_name(tmp_path):
    first = calibrated(loaded())
    browser.with_cookie("mine").rename(first.visitor, "  Churn,\n spring ")
    browser.with_cookie("theirs").rename(first.visitor, "Planted")
    restart()
    assert (titles(), titles("theirs")) == (["Churn, spring"], [])
    again = calibrated(reopened(first))
    assert (titles(), again.analysed.name) == (["Churn, spring"], "rows.csv")
    again.delete()
    assert not any("spring" in path.read_text() for path in tmp_path.glob("browsers/*"))


def file_with(odd):
    analysis = sc.analyze(FRAME, sc.Plan("y", predictions="pred"))
    with_attempts(analysis, [analysis.attempts[0] | {"seed": 9} | odd]).save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("odd", [{"delta": -0.05}, {"truth": [[]]}, {"truth": 1}])
def test_a_file_whose_attempts_would_break_the_count_is_refused(odd):
    with pytest.raises(sc.InputError):
        sc.load(file_with(odd))


def test_a_file_that_calls_an_attempt_a_preview_still_has_it_counted():
    loaded().open_saved("odd", sc.load(file_with({"previewed": "?"})))
    assert confidence(calibrated(loaded(seed=1))) == 0.85


def test_two_servers_keep_each_others_entries():
    here = loaded()
    restart()
    calibrated(loaded(seed=1))
    assert confidence(calibrated(here)) == 0.9
    restart()
    assert titles() == ["rows.csv"] * 2


def test_a_damaged_record_is_reported_and_not_written_over(tmp_path):
    calibrated(loaded())
    (record,) = tmp_path.glob("browsers/*")
    record.write_text("{")
    restart()
    assert "attempts may be missing" in calibrated(loaded()).count.owner.trouble
    assert record.read_text() == "{"


def test_attempts_count_in_memory_if_the_disk_refuses_them(tmp_path):
    (tmp_path / "browsers").touch()
    first = calibrated(loaded())
    assert "was not saved" in first.count.owner.trouble
    assert confidence(calibrated(loaded(seed=1))) == 0.9


def test_a_record_goes_when_its_cookie_has_expired(tmp_path):
    old, recent = (calibrated(loaded(cookie)).count.owner.key for cookie in ("old", "recent"))
    os.utime(tmp_path / "browsers" / f"{old}.json", (0, 0))
    restart()
    browser.sweep()
    assert [path.stem for path in tmp_path.glob("browsers/*")] == [recent]
