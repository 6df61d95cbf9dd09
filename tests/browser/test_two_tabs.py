"""An older tab never undoes an update, and a full disk is explained on the page."""

import copy

import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.browser.harness import Server, simconf_after
from tests.browser.test_keeping import id_of
from tests.guarantees.test_tracking import NEW, OLD

pytestmark = pytest.mark.browser


def test_an_idle_tab_loses_no_batch(visit, tmp_path):
    samples.supplied(OLD, "pred", time="day", update_every="week").save(tmp_path / "a.simconf")

    def update(tab, week):
        NEW[84 * week : 84 * (week + 1)].to_csv(tmp_path / "week.csv", index=False)
        tab.upload(tmp_path / "week.csv")
        tab.click("Update with these rows")
        tab.sees("Updated with 84 rows")

    evicting = "from simconf_core.ui.state import in_memory; in_memory.IDLE_SECONDS = -1"
    with Server(tmp_path, command=simconf_after(evicting)) as server:
        idle = visit(server).open()
        idle.upload(tmp_path / "a.simconf")
        idle.explores().go("Calibrate")
        other = copy.copy(idle)
        other.page = idle.context.new_page()
        update(other.open(f"monitor?id={id_of(idle)}"), 0)
        idle.click("Calibrate")
        idle.sees("nothing was changed just now")
        idle.sees("without your 1 update")
        idle.go("Monitor")
        update(idle, 1)
        assert (
            len(state_of(sc.load(tmp_path / "autosave" / id_of(idle) / "analysis.simconf")).batches)
            == 2
        )


def test_an_excel_file_that_the_disk_refuses_is_explained(visit, predictions_file, tmp_path):
    missing = f"import tempfile; tempfile.tempdir = {str(tmp_path / 'missing')!r}"
    with Server(tmp_path, command=simconf_after(missing)) as server:
        visitor = visit(server).open().analyse(predictions_file)
        visitor.export()
        visitor.unfold("Format and columns")
        visitor.page.get_by_text("Excel", exact=True).click()
        visitor.sees("Could not write the Excel file")
