"""Take the pictures of Explore that the README and the walk-through show."""

import tempfile

from playwright.sync_api import sync_playwright

from tests.browser.harness import ROOT, Server, Visitor, launch_chromium

PICTURES = {
    "explore.png": ("simulation", 0.15, 590, "light"),
    "explore-region.png": ("density", 0.1, 975, "dark"),
}


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        sync_playwright() as playwright,
        Server(folder) as server,
    ):
        browser = launch_chromium(playwright)
        for name, (example, alpha, height, scheme) in PICTURES.items():
            visitor = Visitor(browser, server, height=height, color_scheme=scheme)
            visitor.open(f"explore?example={example}").explores().choose(alpha)
            visitor.page.get_by_label("Type α").blur()
            visitor.settle()
            visitor.page.screenshot(path=ROOT / "docs" / "images" / name)


if __name__ == "__main__":
    main()
