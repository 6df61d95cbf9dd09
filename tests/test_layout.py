"""Imports point only backwards along the flow of data, those for annotations included."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

from simconf_core.guarantees import GUARANTEES
from simconf_core.options import GOALS, SCORES
from simconf_core.tasks import TASK_OF_SCORE
from tests import samples

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "simconf_core"
FLOW = [
    "options",
    *("version", "errors", "arrays", "progress", "conventions", "files", "tables", "bands"),
    *(
        "calibration",
        "wording",
        "frames",
        "plan_checks",
        "plan",
        "predictions",
        "sets",
        "tasks",
        "guarantees",
    ),
    *("planning", "examples", "models", "state", "storage", "analysis", "views", "export"),
    *("public", "__init__", "ui", "cli", "__main__"),
]
SOURCES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for path in [*PACKAGE.rglob("*.py"), *(ROOT / "pages").glob("*.py")]
}


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def stage_of(module):
    return [*module.split("."), "__init__"][1]


MODULES = {module_of(path): tree for path, tree in SOURCES.items() if PACKAGE in path.parents}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


IMPORTS = {module: set(imported(tree)) for module, tree in MODULES.items()}
OWN_IMPORTS = {module: names & MODULES.keys() for module, names in IMPORTS.items()}


def nodes_outside(*folders):
    for path, tree in SOURCES.items():
        name = path.relative_to(ROOT).as_posix().removeprefix("simconf_core/")
        if not name.startswith(folders):
            yield from ((name, node) for node in ast.walk(tree))


def test_no_stage_imports_a_later_one():
    pairs = {(stage_of(own), stage_of(other)) for own in MODULES for other in OWN_IMPORTS[own]}
    assert len(pairs) > len(FLOW)
    assert {pair for pair in pairs if FLOW.index(pair[0]) < FLOW.index(pair[1])} == set()


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(OWN_IMPORTS).static_order())) == len(MODULES)


def test_only_ui_imports_streamlit():
    users = {own for own, names in IMPORTS.items() if any("streamlit" in name for name in names)}
    assert set(map(stage_of, users)) == {"ui"}


def test_few_files_name_a_task():
    names = {"classification", "regression", "density"}
    naming = {
        name
        for name, node in nodes_outside(*(f"tasks/{task}" for task in names))
        if isinstance(node, ast.Constant) and node.value in names
    }
    lists = {"tasks/__init__.py", "options.py", "plan.py"}
    assert naming == lists | {"examples.py", "models/fitting.py"}


def test_no_other_code_asks_which_guarantee_it_has():
    kinds = {own.__name__ for kind in GUARANTEES for own in kind.__mro__[:-3]}
    assert {"Coverage", "Ladder"} <= kinds

    def asks(node):
        if isinstance(node, ast.Compare):
            parts = [own for own in ast.walk(node) if isinstance(own, ast.Constant)]
            return "goal" in ast.unparse(node).lower() and any(own.value in GOALS for own in parts)
        is_test = isinstance(node, ast.Call) and ast.unparse(node.func).startswith("is")
        return is_test and bool(kinds & set(re.findall(r"\w+", ast.unparse(node))))

    assert {name for name, node in nodes_outside("guarantees/") if asks(node)} == set()


def test_the_plan_names_every_goal_and_score():
    assert set(GOALS) == {kind.GOAL for kind in GUARANTEES}
    assert tuple(TASK_OF_SCORE) == SCORES


def test_only_its_own_module_touches_what_an_analysis_hides():
    hidden = set(vars(samples.supplied(samples.predictions(), "pred"))) - {"alpha", "pins"}
    touching = {
        name
        for name, node in nodes_outside("analysis/result.py")
        if isinstance(node, ast.Attribute) and node.attr in hidden
    }
    assert "_state" in hidden and touching == set()
