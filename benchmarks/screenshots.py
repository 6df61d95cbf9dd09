"""Take the pictures of the dashboard that the README and the manual show."""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.harness import ROOT, Server, Visitor, launch_chromium
from tests.try_installed import PYTHON_BLOCKS, follow_dashboard_steps, run

IMAGES = ROOT / "docs" / "images"
PICTURES = {
    "explore.png": ("homes", 0.3, 745, "light"),
    "explore-region.png": ("density", 0.2, 745, "dark"),
    "explore-forecast.png": ("sales", 0.2, 745, "light"),
}
# How much of the page each of the tutorial's pictures shows, in pixels from the top.
TUTORIAL_HEIGHTS = {"data": 764, "calibrate": 492, "explore": 718, "export": 552}
# A screenshot leaves the mouse out.
POINTER = """([x, y]) => document.body.insertAdjacentHTML("beforeend",
  `<svg style="position:fixed;z-index:9999999;left:${x - 38}px;top:${y}px" width="76" height="30"
    stroke="#fff" fill="#222" stroke-width="1.3"><path d="M38 1v20l5-5 4 9 3-1-4-9h7z"/>
    <path d="M10 16l9-6v4h12v4h-12v4zM75 16l-9-6v4h-9v4h9v4z"/></svg>`)"""


def picture_the_tutorial(visitor: Visitor, folder: Path) -> None:
    """Write the tutorial's own table, and take a picture at each of its steps."""
    page = visitor.page

    def take(step: str) -> None:
        if step == "explore":
            page.evaluate(POINTER, visitor.thumb())
        else:
            page.mouse.move(0, 0)
            page.wait_for_timeout(1500)  # Widgets show as grey boxes until their code has loaded.
        clip = {
            "x": 0,
            "y": 0,
            "width": page.viewport_size["width"],
            "height": TUTORIAL_HEIGHTS[step],
        }
        page.screenshot(path=IMAGES / f"tutorial-{step}.png", clip=clip, animations="disabled")
        page.evaluate("document.querySelector('body > svg:last-child')?.remove()")

    run(folder, sys.executable, "-c", PYTHON_BLOCKS[0])
    follow_dashboard_steps(visitor, folder, take)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        Server(folder) as server,
    ):
        browser = launch_chromium(playwright)
        for name, (example, share, height, scheme) in PICTURES.items():
            visitor = Visitor(browser, server, height=height, color_scheme=scheme)
            visitor.open(f"explore?example={example}").explores().hold_slider(share)
            visitor.page.evaluate(POINTER, visitor.thumb())
            visitor.page.screenshot(path=IMAGES / name)
        picture_the_tutorial(Visitor(browser, server, width=1100, height=1000), Path(folder))


if __name__ == "__main__":
    main()
