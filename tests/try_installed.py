"""Try an installed `simconf` from a folder that is not the checkout: COMMAND FOLDER.

It follows the tutorial in Python, on the command line and in the dashboard. It also saves an
analysis, applies it, and opens an example.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect, sync_playwright

from simconf_core import read_table
from simconf_core.examples import simulation
from tests.browser.harness import ROOT, Server, Visitor, launch_chromium

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
PYTHON_BLOCKS = re.findall(r"^```python\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL)
SHELL_BLOCKS = re.findall(r"^```sh\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL)
COMMANDS = re.findall(r"^simconf (.+)$", "".join(SHELL_BLOCKS), re.MULTILINE)
SENTENCE = re.search(r"^> (With .*)$", TUTORIAL, re.MULTILINE)[1]
ALPHA = float(re.search(r"--alpha (\S+)", TUTORIAL)[1])
TABLE = "deliveries.csv"


def run(folder, *command):
    return subprocess.check_output(command, cwd=folder, encoding="utf-8")


def drag_to(visitor, alpha):
    """Hold the slider's thumb, and move it by halving the way until α is on screen."""
    low, high = 0.0, 1.0
    visitor.hold_slider(share := 0.5)
    for _ in range(12):
        shown = float(visitor.readout("alpha"))
        if shown == alpha:
            return
        low, high = (share, high) if shown < alpha else (low, share)
        visitor.page.mouse.move(*visitor.thumb(share := (low + high) / 2))
        visitor.page.wait_for_timeout(100)
    raise AssertionError(f"The slider could not be dragged to {alpha}.")


def follow_dashboard_steps(visitor, folder, at_step=lambda name: None):
    """Take the tutorial's steps, and return the download. `at_step` may take a picture of each."""
    visitor.open().upload(folder / TABLE)
    visitor.sees("Next: calibrate")
    at_step("data")
    visitor.click("Next: calibrate")
    at_step("calibrate")
    visitor.calibrate()
    assert visitor.readout("alpha") == "0.100"
    first_width = float(visitor.readout("mean-size"))
    drag_to(visitor, ALPHA)
    at_step("explore")
    visitor.release()
    assert float(visitor.readout("mean-size")) < first_width
    expect(visitor.page.get_by_test_id("guarantee")).to_have_text(SENTENCE, timeout=5000)
    visitor.export()
    at_step("export")
    return visitor.download("Download the sets", folder)


def try_the_tutorial(command, python, visitor, folder):
    # Each block gets a process of its own, as a reader may save each as a script.
    printed = [run(folder, python, "-c", block) for block in PYTHON_BLOCKS]
    assert SENTENCE in printed[-1]
    certificates = [json.loads(run(folder, command, *shlex.split(line))) for line in COMMANDS]
    assert [facts["guarantee"] for facts in certificates] == [SENTENCE]

    downloaded = pd.read_csv(follow_dashboard_steps(visitor, folder))
    assert downloaded["upper"].count() == 200
    described = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| `[^|]*", TUTORIAL, re.MULTILINE)))
    assert list(downloaded) == [*pd.read_csv(folder / TABLE), *described]
    for name in ("sets-from-python.csv", "sets.csv"):
        written = pd.read_csv(folder / name)
        assert {"lower", "upper"} <= set(written)
        pd.testing.assert_frame_equal(written, downloaded[list(written)], obj=name)


def try_saving_and_applying(command, folder):
    simulation(600).to_csv(folder / "rows.csv", index=False)
    line = "run rows.csv --target y --alpha 0.1 --save kept.simconf"
    assert json.loads(run(folder, command, *line.split()))["coverage_lower"] >= 0.9
    run(folder, command, "apply", "kept.simconf", "rows.csv", "--out", "sets.xlsx")
    assert read_table(folder / "sets.xlsx").frame["upper"].count() == 600


def main():
    command, folder = (Path(argument).resolve() for argument in sys.argv[1:])
    python = command.with_stem("python")
    os.environ.pop("PYTHONPATH", None)  # It could lead the installed side to the checkout.
    os.environ["PYTHONIOENCODING"] = "utf-8"
    found = run(folder, python, "-c", "import simconf_core; print(simconf_core.__file__)").strip()
    assert Path(found).resolve().is_relative_to(command.parents[1]), f"{found} is not installed."

    try_saving_and_applying(command, folder)
    serve = [command, "--no-browser", "--port"]
    with sync_playwright() as playwright, Server(folder, command=serve, cwd=folder) as server:
        browser = launch_chromium(playwright)
        example = Visitor(browser, server).open("explore?example=density")
        assert example.explores().readout("alpha") == "0.100"
        reader = Visitor(browser, server)
        try_the_tutorial(command, python, reader, folder)
        assert example.script_errors + reader.script_errors == []
    assert "Traceback" not in server.log.read_text()
    print("The installed simconf works, and runs the tutorial.")


if __name__ == "__main__":
    main()
