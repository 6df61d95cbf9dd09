"""Try an installed `simconf` from a folder that is not the checkout: COMMAND FOLDER."""

import json
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from simconf_core import read_table
from simconf_core.examples import simulation
from tests.browser.harness import Server, Visitor, launch_chromium

command, folder = sys.argv[1], Path(sys.argv[2])
simulation(600).to_csv(folder / "rows.csv", index=False)


def simconf(line):
    return subprocess.check_output([command, *line.split()], cwd=folder, encoding="utf-8")


facts = json.loads(simconf("run rows.csv --target y --alpha 0.1 --save kept.simconf"))
assert facts["coverage_lower"] >= 0.9
simconf("apply kept.simconf rows.csv --out sets.xlsx")
assert read_table(folder / "sets.xlsx").frame["upper"].count() == 600

serve = [command, "--no-browser", "--port"]
with sync_playwright() as playwright, Server(folder, command=serve, cwd=folder) as server:
    visitor = Visitor(launch_chromium(playwright), server)
    assert visitor.open("explore?example=density").explores().readout("alpha") == "0.100"
print("The installed simconf works.")
