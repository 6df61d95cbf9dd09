"""Writers take turns, and only what dead runs left is removed."""

import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from simconf_core import InputError
from simconf_core.files import atomic_write, locks, rewriting

HOLDER = """
import sys
from simconf_core.files import rewriting
with rewriting(sys.argv[1]) as file:
    print("writing", flush=True)
    sys.stdin.read()
"""


def write(path, content=b"new", how=atomic_write):
    with how(path) as file:
        file.write(content)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_no_rewrite_is_lost(tmp_path):
    write(count := tmp_path / "count", b"0")

    def add(_):
        with rewriting(count) as file:
            file.write(b"%d" % (int(count.read_bytes()) + 1))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(add, range(60)))
    assert (count.read_bytes(), names(tmp_path)) == (b"60", ["count"])


def test_a_rewrite_yields_to_a_writer_that_took_no_turn(tmp_path):
    write(path := tmp_path / "kept", b"old")
    with pytest.raises(InputError, match="Another program changed"), rewriting(path):
        write(path, b"own")
    assert (path.read_bytes(), names(tmp_path)) == (b"own", ["kept"])


@pytest.mark.slow
def test_a_killed_run_frees_its_lock_and_only_then_loses_its_partial_file(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path / "kept"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        [partial] = tmp_path.glob(".*.partial")
        os.utime(partial, (0, 0))
        write(tmp_path / "kept")
        assert partial.exists()
        holder.kill()
    write(tmp_path / "other")
    assert not partial.exists()
    write(tmp_path / "kept", how=rewriting)
    assert names(tmp_path) == ["kept", "other"]


def test_a_partial_file_without_a_lock_goes_after_a_day_if_it_is_ours(tmp_path):
    ages = {".a[1].0123abcd.partial": 25, ".a[1].4567abcd.partial": 23, ".b.0123abcd.partial": 25}
    for name, hours in ages.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - hours * 3600,) * 2)
    write(tmp_path / "a[1]")
    assert names(tmp_path) == [*list(ages)[1:], "a[1]"]


def test_a_disk_without_locks_is_still_written_and_a_live_file_spared(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_lock", refuse)
    with rewriting(tmp_path / "outer") as file:
        write(tmp_path / "inner")
        file.write(b"whole")
    assert names(tmp_path) == ["inner", "outer"]
    assert (tmp_path / "outer").read_bytes() == b"whole"
