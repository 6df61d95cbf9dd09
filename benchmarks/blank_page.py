"""Open Explore 200 times in Chromium, by every way in, and count the times that it stays blank."""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, Error, sync_playwright

from benchmarks.dashboard import stored, supplied
from tests.browser.harness import Server, Visitor, launch_chromium

PATIENCE_MS = 45_000
# The readouts, both charts and the page's last element, with the script at its end.
WHOLE = """() => document.querySelector("[data-testid=alpha]")?.textContent
  && [...document.querySelectorAll(".sc-plot")].filter((plot) => plot.offsetHeight).length === 2
  && document.body.innerText.includes("The plan, now fixed")
  && document.querySelector("[data-test-script-state=notRunning]")"""


def one_round(browser: Browser, server: Server, link: str) -> Iterator[tuple[str, Visitor]]:
    """Twenty ways in. No step waits longer than a hasty analyst would."""
    address = f"{server.url}/{link}"
    for way in ("link, new server and browser", "link, new browser"):
        visitor = Visitor(browser, server)
        page = visitor.page
        page.goto(address, wait_until="commit")
        yield way, visitor
        page.goto(address, wait_until="commit")
        yield "link, warm", visitor
        for _ in range(2):
            page.reload(wait_until="commit")
            yield "reload", visitor
        for _ in range(4):
            page.get_by_test_id("stTopNavLink").filter(has_text="Calibrate").click()
            page.get_by_role("button", name="Calibrate", exact=True).click()
            yield "after Calibrate", visitor
        page.get_by_test_id("alpha-slider").press("ArrowRight")
        page.get_by_role("button", name="Next: export").click()
        page.get_by_role("button", name="Change α").click()
        yield "back from Export", visitor
        page.get_by_test_id("alpha-slider").press("ArrowLeft")
        page.get_by_test_id("stTopNavLink").filter(has_text="Data").click()
        page.wait_for_url(lambda url: "/explore" not in url)
        page.get_by_test_id("stTopNavLink").filter(has_text="Explore").click()
        yield "by the menu, in haste", visitor
        visitor.context.close()


def is_whole(visitor: Visitor, picture: Path) -> bool:
    try:
        visitor.page.wait_for_function(WHOLE, timeout=PATIENCE_MS, polling=100)
    except Error:
        visitor.page.screenshot(path=picture)
        print(f"Blank: {picture}, {visitor.page.url}, {visitor.script_errors}")
        print(visitor.server.log.read_text()[-1000:], flush=True)
        visitor.page.goto(visitor.page.url)
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10, help="of 20 openings each")
    parser.add_argument("--busy", type=int, default=1, help="cores to keep busy")
    given = parser.parse_args()
    opened: Counter[str] = Counter()
    blank: Counter[str] = Counter()
    pictures, start = Path(tempfile.gettempdir()), time.monotonic()
    with contextlib.ExitStack() as stack:
        folder = os.environ["SIMCONF_DATA_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        for _ in range(given.busy):
            stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
        browser = launch_chromium(stack.enter_context(sync_playwright()))
        analysis = supplied(500, 3)
        for _ in range(given.rounds):
            with Server(folder) as server:
                for way, visitor in one_round(browser, server, stored(analysis)):
                    opened[way] += 1
                    blank[way] += not is_whole(visitor, pictures / f"blank-{opened.total()}.png")
            seconds = time.monotonic() - start
            print(f"{blank.total()} blank of {opened.total()}, {seconds:.0f} s", flush=True)
    for way, count in opened.items():
        print(f"{way:30} {blank[way]} blank of {count}")
    sys.exit(blank.total() > 0)


if __name__ == "__main__":
    main()
