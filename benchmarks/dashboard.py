"""The dashboard in Chromium: the first page, dragging α, and ten visitors beside a fit."""

import os
import tempfile
import time

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import simconf_core as sc
from benchmarks.workloads import probability_table
from simconf_core.examples import EXAMPLES, simulation
from simconf_core.ui import autosave
from tests.browser.harness import Server, Visitor, launch_chromium

VISITORS, RELEASES = 10, 20
# From each input event, through the next frame's layout and paint, to the task after it.
TIME_FRAMES = """() => {
  window.frames_ms = [];
  document.addEventListener("input", () => {
    const start = performance.now();
    requestAnimationFrame(() => {
      const channel = new MessageChannel();
      channel.port1.onmessage = () => frames_ms.push(performance.now() - start);
      channel.port2.postMessage(0);
    });
  }, true);
}"""
# A visitor who lets go at a new α about once a second, and times each answer from the server.
KEEP_RELEASING = """(count) => {
  window.waits = (async () => {
    const root = document.querySelector(".sc-explorer");
    const slider = root.querySelector("[type=range]");
    const waits = [];
    while (waits.length < count) {
      await new Promise((done) => setTimeout(done, 500 + 1000 * Math.random()));
      slider.value = 0.02 + 0.4 * Math.random();
      const start = performance.now();
      for (const kind of ["input", "change"]) slider.dispatchEvent(new Event(kind));
      await new Promise((done) => {
        const watcher = new MutationObserver(() => {
          if (root.dataset.saved === "true") done(watcher.disconnect());
        });
        watcher.observe(root, { attributes: true });
      });
      waits.push(performance.now() - start);
    }
    return waits;
  })();
}"""


def stored(analysis: sc.Analysis) -> str:
    """The address of an analysis, as if it had been autosaved."""
    visitor = autosave.new_id()
    autosave.save_analysis(visitor, analysis)
    return f"explore?id={visitor}"


def supplied(rows: int, classes: int) -> sc.Analysis:
    return sc.analyze(probability_table(2 * rows, classes), sc.Plan("label", predictions="auto"))


def first_page(browser: Browser, folder: str) -> None:
    times = []
    for _ in range(5):
        server = Server(folder)
        visitor = Visitor(browser, server)
        start = time.perf_counter()
        with server:
            visitor.page.goto(server.url, wait_until="commit")
            title = "document.querySelector('h1')?.textContent.includes('guarantee')"
            visitor.page.wait_for_function(title)
            times.append(time.perf_counter() - start)
            visitor.context.close()
    print(
        f"Start to the first painted page: median {np.median(times):.2f} s of {np.round(times, 2)}"
    )


def drag(browser: Browser, server: Server, title: str, analysis: sc.Analysis) -> None:
    visitor = Visitor(browser, server, height=1000).open(stored(analysis)).explores()
    page = visitor.page
    page.evaluate(TIME_FRAMES)
    visitor.hold_slider(0.02)
    box = page.get_by_test_id("alpha-slider").bounding_box()
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + box["height"] / 2, steps=200)
    visitor.release()
    median, slow = np.percentile(page.evaluate("frames_ms"), [50, 95])
    sent = page.evaluate(
        "new Blob([JSON.stringify(document.querySelector('.sc-explorer').explorer.data)]).size"
    )
    print(
        f"Drag, {title:38} median {median:4.1f} ms, 95% {slow:4.1f} ms, {sent / 1e3:3.0f} kB",
        flush=True,
    )
    visitor.context.close()


def crowd(browser: Browser, server: Server) -> None:
    analysis = supplied(10_000, 10)
    visitors = [Visitor(browser, server).open(stored(analysis)).explores() for _ in range(VISITORS)]
    simulation(200_000).to_csv(server.folder / "large.csv", index=False)
    fitter = Visitor(browser, server).open()
    fitter.upload(server.folder / "large.csv")
    fitter.click("Next: calibrate")
    fitter.page.get_by_role("button", name="Calibrate", exact=True).click()
    fitter.sees("Trying the")
    for visitor in visitors:
        visitor.page.evaluate(KEEP_RELEASING, RELEASES)
    waits = np.concatenate([visitor.page.evaluate("waits") for visitor in visitors])
    fitting = fitter.page.get_by_role("button", name="Cancel").is_visible()
    errors = sum(len(v.script_errors) for v in visitors) + server.log.read_text().count("Traceback")
    print(
        f"{VISITORS} visitors, {len(waits)} releases: {np.mean(waits <= 1000):.1%} acknowledged "
        f"within 1 s; median {np.median(waits):.0f} ms, 95% {np.percentile(waits, 95):.0f} ms; "
        f"{errors} errors; the fit ran throughout: {fitting}"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.environ["SIMCONF_DATA_DIR"] = folder
        browser = launch_chromium(playwright)
        first_page(browser, folder)
        with Server(folder) as server:
            crowd(browser, server)
        with Server(folder) as server:
            for rows, classes in ((10_000, 10), (1_000_000, 10), (25_000, 1000)):
                drag(
                    browser,
                    server,
                    f"2 × {rows:,} rows, {classes} classes:",
                    supplied(rows, classes),
                )
            for name in ("simulation", "density"):
                drag(
                    browser,
                    server,
                    f"the {name} example:",
                    sc.analyze(EXAMPLES[name].table(), EXAMPLES[name].plan),
                )


if __name__ == "__main__":
    main()
