"""Two updates at once, and a disk that fills up."""

import gc
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.cli import console, following, main
from tests import samples
from tests.guarantees.test_tracking import NEW, OLD

ROOT = Path(__file__).parents[2]
UPDATE = "update kept.simconf {}.csv --save kept.simconf"
RUN = "run rows.csv --target y --predictions pred --alpha 0.1"
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(autouse=True)
def saved(folder):
    for name, frame in {"rows": OLD, "first": NEW[:84], "second": NEW[84:168]}.items():
        frame.to_csv(f"{name}.csv", index=False)
    samples.supplied(OLD, "pred", time="day", update_every="week").save("kept.simconf", alpha=0.1)


def test_two_updates_at_once_keep_both_batches(monkeypatch):
    loaded, go = threading.Event(), threading.Event()

    def load(path):
        analysis = sc.load(path)
        if not loaded.is_set():
            loaded.set()
            assert go.wait(60)
        return analysis

    monkeypatch.setattr(following, "load", load)
    monkeypatch.setattr(console, "tell", lambda note: "Waiting" in note and go.set())
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(main, UPDATE.format("first").split())
        assert loaded.wait(60)
        second = pool.submit(main, UPDATE.format("second").split())
        second.add_done_callback(lambda _: go.set())
        assert (first.result(), second.result()) == (0, 0)
    assert [len(batch.rows) for batch in state_of(sc.load("kept.simconf")).batches] == [84, 84]


@contextmanager
def room_for(size):
    """No file may grow past `size`, which the system reports as it does a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("room", [0, 1500, 9000])
@pytest.mark.parametrize(
    "line",
    [
        *(f"apply kept.simconf rows.csv --out out.{end}" for end in ("xlsx", "csv", "parquet")),
        f"{RUN} --out out.xlsx",
        f"{RUN} --explorer out.html",
        f"{RUN} --report out.html",
        f"{RUN} --save kept.simconf",
        UPDATE.format("first"),
    ],
)
def test_a_full_disk_gets_one_line_and_leaves_nothing(
    simconf, folder, tmp_path_factory, monkeypatch, line, room
):
    monkeypatch.setattr(tempfile, "tempdir", str(temporary := tmp_path_factory.mktemp("temporary")))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with room_for(room):
        said = simconf(line, status=2).err.splitlines()[-1]
        gc.collect()
    assert said.startswith(f"simconf: Could not write '{line.split()[-1]}': File too large")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert list(temporary.iterdir()) == []


def test_a_disk_that_fills_as_a_workbook_is_packed(simconf):
    OLD[:2].to_csv("two.csv", index=False)
    with room_for(4000):  # The rows fit, and the workbook's other parts do not.
        assert "Could not write" in simconf("apply kept.simconf two.csv --out o.xlsx", status=2).err
        gc.collect()


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs a device that is always full.")
@pytest.mark.parametrize("line", ["check kept.simconf first.csv", UPDATE.format("first")])
@pytest.mark.parametrize(("stream", "code"), [("stdout", 2), ("stderr", 0)])
def test_a_full_standard_stream_is_not_taken_for_an_alarm(line, stream, code):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "simconf_core", *line.split()],
            env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": ""},
            text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: full},
        )
    assert done.returncode == code, done.stderr
    if stream == "stdout":
        assert done.stderr.splitlines()[-1].startswith("simconf: Could not write the result")
        assert ("Saved the analysis" in done.stderr) == line.startswith("update")
