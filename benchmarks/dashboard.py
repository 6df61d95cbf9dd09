"""The dashboard in Chromium: the time to the first page, dragging α, and the table of rows."""

import compileall
import os
import tempfile
import time
from functools import partial

import numpy as np
import pandas as pd
from playwright.sync_api import Browser, sync_playwright

import simconf_core as sc
from benchmarks.workloads import probability_table
from simconf_core.examples import EXAMPLES
from simconf_core.ui.state import autosave
from tests.browser.harness import ROOT, SIMCONF, STREAMLIT, Server, Visitor, launch_chromium

STARTS = 9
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
TIME_ANSWERS = """table => {
  window.answers_ms = [];
  let start;
  new MutationObserver(() => {
    if (table.ariaBusy === "true") start = performance.now();
    else requestAnimationFrame(() => answers_ms.push(performance.now() - start));
  }).observe(table, { attributeFilter: ["aria-busy"] });
}"""


def stored(analysis: sc.Analysis) -> str:
    """The address of an analysis, as if it had been autosaved."""
    visitor = autosave.new_id()
    autosave.save_analysis(visitor, analysis)
    return f"explore?id={visitor}"


def supplied(rows: int, classes: int) -> sc.Analysis:
    return sc.analyze(probability_table(2 * rows, classes), sc.Plan("label", predictions="auto"))


def intervals(rows: int) -> sc.Analysis:
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(2 * rows, 8))).add_prefix("x")
    frame["prediction"], frame["spread"] = 3 * frame["x0"], 0.5 + frame["x1"].abs()
    frame["y"] = frame["prediction"] + frame["spread"] * random.normal(size=len(frame))
    columns = {"prediction": "prediction", "spread": "spread"}
    return sc.analyze(frame, sc.Plan("y", predictions=columns))


def first_page(browser: Browser, folder: str) -> None:
    compileall.compile_dir(ROOT / "simconf_core", quiet=1)  # As pip does on installing.
    commands = {"make run": STREAMLIT, "simconf": SIMCONF}
    times: dict[str, list[float]] = {title: [] for title in commands}
    for title in [*commands] * STARTS:
        server = Server(folder, command=commands[title])
        visitor = Visitor(browser, server)
        start = time.perf_counter()
        with server:
            visitor.page.goto(server.url, wait_until="commit")
            visitor.page.wait_for_function("document.querySelector('h1')?.textContent")
            times[title].append(time.perf_counter() - start)
            visitor.context.close()
    for title, own in times.items():
        print(
            f"{title}, to the first page: median {np.median(own):.2f} s, {min(own):.2f} to "
            f"{max(own):.2f}"
        )


def drag(browser: Browser, server: Server, title: str, analysis: sc.Analysis) -> None:
    visitor = Visitor(browser, server, height=1000).open(stored(analysis)).explores()
    page = visitor.page
    page.evaluate(TIME_FRAMES)
    visitor.hold_slider(0.02)
    box = page.get_by_test_id("alpha-slider").bounding_box()
    # The page's own processor time, which a busy machine disturbs less than it does the clock.
    tools = visitor.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})
    page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + box["height"] / 2, steps=200)
    metrics = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
    visitor.release()
    work = 1000 * metrics["TaskDuration"] / page.evaluate("frames_ms.length")
    median, slow = np.percentile(page.evaluate("frames_ms"), [50, 95])
    sent = page.evaluate(
        "new Blob([JSON.stringify(document.querySelector('.sc-explorer').explorer.data)]).size"
    )
    print(
        f"Drag, {title:38} median {median:4.1f} ms, 95% {slow:4.1f} ms, "
        f"processor {work:4.1f} ms, {sent / 1e3:3.0f} kB",
        flush=True,
    )
    visitor.context.close()


def table_of_rows(browser: Browser, server: Server, analysis: sc.Analysis) -> None:
    """From each action until its answer is drawn. Each is done once, so none is cached."""
    visitor = Visitor(browser, server, height=1000).open(stored(analysis)).explores()
    table = visitor.page.get_by_test_id("rows-table")
    heading = partial(table.get_by_role, "button", exact=True)
    actions = {
        "next page": heading(name="Further rows").click,
        "sort by a number": heading(name="amount").click,
        "sort by an ID": heading(name="id").click,
        "sort by the set": heading(name="Its set").click,
        "the missed": lambda: table.get_by_label("Which rows to show").select_option("Missed"),
        "a column's groups": lambda: table.get_by_label("The column of").select_option("town"),
        "one group": lambda: table.get_by_label("The group to show").select_option(index=2),
        "search, with its pause": lambda: table.get_by_label("Search").fill("c12"),
        "another α": lambda: visitor.page.get_by_test_id("alpha-slider").press("ArrowRight"),
    }
    table.evaluate(TIME_ANSWERS)
    for count, (title, act) in enumerate(actions.items(), 1):
        act()
        visitor.page.wait_for_function(f"answers_ms.length === {count}")
        waited = visitor.page.evaluate("answers_ms.at(-1)") / 1000
        print(f"{len(analysis.rows('test')):,} test rows, {title:24} {waited:.2f} s", flush=True)
        visitor.settle()
    visitor.context.close()


def customers(rows: int) -> sc.Analysis:
    random, frame = np.random.default_rng(0), probability_table(rows + 100_000, 10)
    frame["id"] = [f"C{number}" for number in random.permutation(len(frame))]
    frame["town"] = random.choice([f"town {number}" for number in range(10)], len(frame))
    frame["amount"] = random.lognormal(size=len(frame))
    plan = sc.Plan("label", predictions="auto", split=(0, 100_000, rows), free_choices=True)
    return sc.analyze(frame, plan)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.environ["SIMCONF_DATA_DIR"] = folder
        browser = launch_chromium(playwright)
        first_page(browser, folder)
        with Server(folder) as server:
            table_of_rows(browser, server, customers(1_000_000))
            for rows, classes in ((10_000, 10), (1_000_000, 10), (25_000, 1000)):
                drag(
                    browser,
                    server,
                    f"2 × {rows:,} rows, {classes} classes:",
                    supplied(rows, classes),
                )
            drag(browser, server, "2 × 1,000,000 rows, intervals:", intervals(1_000_000))
            for name in ("homes", "density"):
                drag(
                    browser,
                    server,
                    f"the {name} example:",
                    sc.analyze(EXAMPLES[name].table(), EXAMPLES[name].plan),
                )


if __name__ == "__main__":
    main()
