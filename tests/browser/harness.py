"""A real server and a real Chromium, for the browser tests and the benchmarks."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from playwright.sync_api import Error, expect
from playwright.sync_api import TimeoutError as PlaywrightTimeout

ROOT = Path(__file__).parents[2]
PATIENCE_MS = 120_000
NARROW_PX = 768
STEPS = ("1 · Data", "2 · Calibrate", "3 · Explore", "4 · Export", "Monitor")
SIMCONF = (sys.executable, "-m", "simconf_core", "--no-browser", "--port")
STREAMLIT = (
    sys.executable,
    "-m",
    "streamlit",
    "run",
    "app.py",
    "--server.headless=true",
    "--server.port",
)
NO_BROWSER = "NO CHROMIUM COULD BE STARTED, SO THE DASHBOARD IS NOT TESTED. Install chromium."
# The first draws pages as the others do, but spends no time on windows and toolbars.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
expect.set_options(timeout=PATIENCE_MS)


def launch_chromium(playwright):
    """The system's build if one starts, and else Playwright's own."""
    for path in filter(None, map(shutil.which, BROWSERS)):
        with contextlib.suppress(Error):
            return playwright.chromium.launch(executable_path=path, args=FLAGS)
    return playwright.chromium.launch(channel="chromium", args=FLAGS)


def simconf_after(code):
    """The command of a server that runs this line of Python first."""
    program = f"import sys; {code}; from simconf_core.cli import main; sys.exit(main())"
    return sys.executable, "-c", program, "--no-browser", "--port"


class Server:
    def __init__(self, folder, base_path="", command=SIMCONF, cwd=ROOT):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.folder, self.base_path, self.command = Path(folder), base_path, command
        self.cwd = cwd
        self.log = self.folder / "server.log"
        self.url = f"http://127.0.0.1:{self.port}/{base_path}".rstrip("/")

    def start(self):
        settings = {
            "SIMCONF_DATA_DIR": str(self.folder),
            "STREAMLIT_SERVER_BASE_URL_PATH": self.base_path,
        }
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*self.command, str(self.port)],
                cwd=self.cwd,
                env=os.environ | settings,
                stdout=log,
                stderr=log,
            )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while self.process.poll() is None and time.monotonic() < deadline:
            try:
                direct.open(f"{self.url}/_stcore/health", timeout=5).close()
            except OSError:
                time.sleep(0.03)
            else:
                return self
        self.kill()
        raise RuntimeError(f"The server did not start:\n{self.log.read_text()}")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Visitor:
    """One browser context, and the steps that an analyst takes in it."""

    def __init__(self, browser, server, width=1366, height=768, **options):
        self.server = server
        self.context = browser.new_context(viewport={"width": width, "height": height}, **options)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page = self.context.new_page()
        self.requests, self.script_errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.script_errors.append(str(error)))

    def open(self, path=""):
        self.page.goto(f"{self.server.url}/{path}")
        self.page.wait_for_url("**/*id=*")
        self.settle()
        return self

    def settle(self):
        """Wait until the page's script has run to its end, and stays there."""
        app = self.page.get_by_test_id("stApp")
        while True:
            expect(app).to_have_attribute("data-test-script-state", "notRunning")
            self.page.wait_for_timeout(300)
            if app.get_attribute("data-test-script-state") == "notRunning":
                return

    def sees(self, words):
        expect(self.page.get_by_text(words).first).to_be_visible()

    def click(self, label):
        self.page.get_by_role("button", name=label).last.click()
        self.settle()

    def go(self, title):
        """To a page in the top bar, in its menu, or on a narrow screen in the sidebar."""
        by_id = self.page.get_by_test_id
        if self.page.viewport_size["width"] < NARROW_PX:
            by_id("stExpandSidebarButton").click()
            by_id("stSidebarNavLink").filter(has_text=title).click()
            self.settle()
            self.page.mouse.click(self.page.viewport_size["width"] - 5, 5)  # Beside the sidebar.
            expect(by_id("stSidebar")).to_have_attribute("data-collapsed", "true")
        elif any(title in step for step in STEPS):
            by_id("stTopNavLink").filter(has_text=title).click()
        else:
            by_id("stTopNavSection").click()
            self.page.get_by_role("menuitem", name=title).click()
        self.settle()

    def pick(self, label, option):
        box = self.page.get_by_role("combobox", name=label)
        choice = self.page.get_by_role("option", name=option).first
        for tries_left in range(10, -1, -1):
            box.click()
            box.fill(option)
            try:
                choice.click(timeout=5000)
            except PlaywrightTimeout:  # The list closes if the page is still scrolling.
                if not tries_left:
                    raise
                continue
            self.settle()
            if self._has_taken(box, option):
                return
        raise AssertionError(f"{label!r} did not take {option!r}.")

    def _has_taken(self, box, option):
        """If a click is lost, the typed text stays in the box only until the focus leaves it."""
        if box.count() != 1 or box.input_value() != option:
            return True
        box.blur()
        self.settle()
        return box.count() != 1 or option in box.input_value()

    def unfold(self, label):
        """Leave a folded part open. A bare click would close one that is open already."""
        summary = self.page.locator("summary", has_text=label).last
        for _ in range(10):
            self.settle()
            self.page.wait_for_timeout(300)  # One that is sliding shut still counts as open.
            if summary.evaluate("own => own.parentElement.open"):
                return
            summary.click()
        raise AssertionError(f"{label!r} did not open.")

    def plans(self, label, option):
        """Pick under Advanced, and leave that open."""
        if not self.page.get_by_role("combobox", name=label).is_visible():
            self.unfold("Advanced")
        self.pick(label, option)

    def type(self, label, value):
        box = self.page.get_by_label(label, exact=True)
        box.clear()
        box.press_sequentially(str(value))
        box.press("Enter")
        self.settle()

    def upload(self, path, which=0):
        self.page.locator("input[type=file]").nth(which).set_input_files(path)
        self.page.wait_for_timeout(500)
        self.settle()

    def calibrate(self):
        self.page.get_by_role("button", name="Calibrate", exact=True).click()
        return self.explores()

    def analyse(self, path):
        """From the Data page to Explore, with every default."""
        self.upload(path)
        self.click("Next: calibrate")
        return self.calibrate()

    def explores(self):
        expect(self.page.get_by_test_id("alpha")).not_to_be_empty()
        self.settle()
        return self

    def readout(self, name):
        return self.page.get_by_test_id(name).inner_text()

    def thumb(self, share=None):
        """Where the slider's thumb is, or would be at a share of its way."""
        slider = self.page.get_by_test_id("alpha-slider")
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        if share is None:
            share = slider.evaluate("s => (s.value - s.min) / (s.max - s.min)")
        return [box["x"] + 11 + share * (box["width"] - 22), box["y"] + box["height"] / 2]

    def hold_slider(self, share):
        """Press the thumb and move it, without letting go."""
        self.page.mouse.move(*self.thumb())
        self.page.mouse.down()
        self.page.mouse.move(*self.thumb(share), steps=4)

    def release(self):
        self.page.mouse.up()
        self.acknowledged()

    def acknowledged(self):
        expect(self.page.locator(".sc-explorer")).to_have_attribute("data-saved", "true")

    def choose(self, alpha):
        self.type("Type α", alpha)
        self.acknowledged()

    def export(self):
        self.page.get_by_role("button", name="Next: export").click()
        self.sees("Export at α")
        self.settle()

    def download(self, label, folder):
        """From whichever folded part holds the button."""
        button = self.page.get_by_role("button", name=label, include_hidden=True).first
        if fold := button.evaluate(
            "own => own.closest('details')?.querySelector('summary p')?.textContent"
        ):
            self.unfold(fold)
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=label).click()
        path = Path(folder) / started.value.suggested_filename
        started.value.save_as(path)
        return path
