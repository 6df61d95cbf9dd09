"""Every Python example and `simconf` command in the manual runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from simconf_core.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# A synopsis has a placeholder in capitals where a command has a file.
COMMAND = re.compile(r"^[ $]*simconf (?:run|apply) (?![A-Z]+\b)", re.MULTILINE)
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")
WITH_EXAMPLES = [p for p, text in PAGES.items() if "```python" in text or COMMAND.search(text)]


def test_the_examples_and_links_are_found():
    assert {"cli.md", "python.md"} <= {page.name for page in WITH_EXAMPLES}
    assert ("docs/keeping.md", "serving-a-team") in LINK.findall(PAGES[ROOT / "README.md"])


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda p: p.name)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, blocks, commands = {}, 0, 0
    for language, code in EXAMPLE.findall(PAGES[page]):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            blocks += 1
        for line in re.findall(r"^simconf ((?:run|apply) .*)", code, re.MULTILINE):
            assert main(shlex.split(line)) == 0, line
            commands += 1
    # Counted another way, so that an example which the pattern misses is not passed over.
    assert blocks == PAGES[page].count("```python")
    assert commands == len(COMMAND.findall(PAGES[page]))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in LINK.findall(PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", PAGES[target], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
