"""Each notebook in the manual runs in a real kernel, and its links lead somewhere."""

import ast
import json
import os
import re
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import simconf_core as sc

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("docs/notebooks/*.ipynb"))
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")

pytestmark = pytest.mark.slow
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def read(path):
    return nbformat.read(path, as_version=4)


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """The name of a kernel that runs this Python on this checkout, whatever else is installed."""
    folder = tmp_path / "kernels" / "under-test"
    folder.mkdir(parents=True)
    spec = {
        "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": "Under test",
        "language": "python",
    }
    (folder / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    return folder.name


def test_the_notebooks_are_found():
    assert {"classes.ipynb", "forecasts.ipynb"} <= {path.name for path in NOTEBOOKS}


@each_notebook
def test_it_runs_without_a_warning(path, kernel, tmp_path):
    notebook = read(path)
    where = "import sys, simconf_core; print(sys.executable); print(simconf_core.__file__)"
    notebook.cells.append(nbformat.v4.new_code_cell(where))

    NotebookClient(notebook, kernel_name=kernel, timeout=300).execute(cwd=tmp_path)

    outputs = [output for cell in cells(notebook, "code") for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    printed = "".join(output.text for output in notebook.cells[-1].outputs)
    assert printed.splitlines() == [sys.executable, str(ROOT / "simconf_core" / "__init__.py")]


@each_notebook
def test_it_is_valid_and_stores_no_output(path):
    nbformat.validate(notebook := read(path))
    assert not any(cell.outputs or cell.execution_count for cell in cells(notebook, "code"))


@each_notebook
def test_it_uses_only_public_names(path):
    code = "\n".join(cell.source for cell in cells(read(path), "code"))
    assert re.findall(r".*simconf_core.*", code) == ["import simconf_core as sc"]
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert ast.unparse(node.value) != "sc" or node.attr in sc.__all__


@each_notebook
def test_its_links_lead_somewhere(path):
    links = LINK.findall("\n".join(cell.source for cell in cells(read(path), "markdown")))
    assert links
    for name, anchor in links:
        assert (path.parent / name).is_file(), name
        if anchor:
            page = (path.parent / name).read_text(encoding="utf-8")
            titles = re.findall(r"^#+ (.*)", page, re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
