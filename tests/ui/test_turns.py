"""Fits wait their turn, and an example is fitted once for everyone."""

import threading

from simconf_core.ui.state import example_fits, turns
from simconf_core.ui.state import workspace as workspaces
from simconf_core.ui.state.job import Job
from tests import samples


def test_fits_wait_in_line_and_may_leave_it(monkeypatch):
    monkeypatch.setattr(turns, "CORES", 1)
    go, order, places = threading.Event(), [], [threading.Event() for _ in range(3)]

    def work(number):
        def run(progress):
            def told(share, doing):
                progress(share, doing)
                places[number].set()

            with turns.turn(told):
                places[number].set()
                order.append(number)
                go.wait(60)

        job = Job(run)
        assert places[number].wait(60)
        return job

    jobs = [work(number) for number in range(3)]
    assert [job.doing[-16:] for job in jobs[1:]] == ["number 1 in line", "number 2 in line"]
    jobs[1].cancel()
    assert jobs[1].wait(60) and order == [0]
    go.set()
    assert jobs[2].wait(60) and order == [0, 2]


def test_an_example_is_fitted_once_unless_its_plan_is_changed(monkeypatch, tmp_path):
    fits = []

    def analyze(*_, **__):
        fits.append(samples.supplied(samples.predictions()))
        return fits[-1]

    monkeypatch.setenv("SIMCONF_DATA_DIR", str(tmp_path))
    monkeypatch.setattr(workspaces, "analyze", analyze)
    monkeypatch.setattr(example_fits, "_fits", {})
    visitors = [workspaces.Workspace(f"{number:032}") for number in range(5)]
    for visitor in visitors:
        visitor.use_example("simulation")
    visitors[-1].draft["seed"] = 1
    for visitor in visitors:
        visitor.start()
    assert all(visitor.job.wait(60) and not visitor.job.error for visitor in visitors)
    assert len(fits) == 2 == len({visitor.analysis for visitor in visitors})
    assert len(list(tmp_path.glob("autosave/*/analysis.simconf"))) == 5
