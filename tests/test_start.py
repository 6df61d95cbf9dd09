"""What is loaded at the start."""

import subprocess
import sys
from pathlib import Path

import simconf_core as sc


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "simconf_core", "run", "--help"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0 and "--target" in done.stdout
    assert "argparse" in done.stderr and "numpy" not in done.stderr


def test_every_public_name_is_there_when_asked_for():
    assert set(sc.__all__) <= set(dir(sc))
    assert all(getattr(sc, name) for name in sc.__all__)
