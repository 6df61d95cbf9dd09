"""Take the pictures of Explore that the README and the walk-through show."""

import tempfile

from playwright.sync_api import sync_playwright

from tests.browser.harness import ROOT, Server, Visitor, launch_chromium

PICTURES = {
    "explore.png": ("homes", 0.3, 745, "light"),
    "explore-region.png": ("density", 0.2, 745, "dark"),
    "explore-forecast.png": ("sales", 0.2, 745, "light"),
}
# A screenshot leaves the mouse out.
POINTER = """([x, y]) => document.body.insertAdjacentHTML("beforeend",
  `<svg style="position:fixed;z-index:9999999;left:${x - 38}px;top:${y}px" width="76" height="30"
    stroke="#fff" fill="#222" stroke-width="1.3"><path d="M38 1v20l5-5 4 9 3-1-4-9h7z"/>
    <path d="M10 16l9-6v4h12v4h-12v4zM75 16l-9-6v4h-9v4h9v4z"/></svg>`)"""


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
            visitor.page.screenshot(path=ROOT / "docs" / "images" / name)


if __name__ == "__main__":
    main()
