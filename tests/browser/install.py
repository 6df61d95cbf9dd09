"""Get a Chromium that starts, by whatever means this machine allows."""

import os
import shutil
import subprocess
import sys

from playwright.sync_api import Error, sync_playwright

from tests.browser.harness import NO_BROWSER, launch_chromium


def starts():
    with sync_playwright() as playwright:
        try:
            launch_chromium(playwright).close()
        except Error:
            return False
    return True


def remedies():
    playwright = [sys.executable, "-m", "playwright"]
    has_apt = shutil.which("apt-get")
    as_root = [] if has_apt and os.geteuid() == 0 else ["sudo", "-n"]
    install = "DEBIAN_FRONTEND=noninteractive apt-get install -y -qq"
    script = f"apt-get update -qq; {install} chromium-headless-shell || {install} chromium"
    if not as_root:  # In a container, packages are often all that can be reached.
        yield ["sh", "-c", script]
    yield [*playwright, "install", "--no-shell", "chromium"]
    if has_apt:
        yield [*as_root, *playwright, "install-deps", "chromium"]
        yield [*as_root, "sh", "-c", script]


def main():
    for command in remedies():
        if starts():
            return 0
        print("Looking for a browser:", *command, flush=True)
        try:
            subprocess.run(command, timeout=600, check=False, stdout=subprocess.DEVNULL)
        except (OSError, subprocess.TimeoutExpired) as error:
            print(error)
    if starts():
        return 0
    print(f"\n{'!' * 80}\n{NO_BROWSER}\n{'!' * 80}\n", file=sys.stderr)
    return 1 if os.environ.get("CI") else 0


if __name__ == "__main__":
    sys.exit(main())
