"""Imports point only backwards along the flow of data."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "simconf_core"
FLOW = (
    "version errors arrays files tables bands calibration planning examples scores models analysis "
    "export __init__ ui cli __main__"
)


def imports():
    for path in PACKAGE.rglob("*.py"):
        stage = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield stage, node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from ((stage, alias.name.split(".")) for alias in node.names)


def test_no_stage_imports_a_later_one():
    order = FLOW.split()
    own = {(stage, [*name, "__init__"][1]) for stage, name in imports() if name[0] == PACKAGE.name}
    assert len(own) > len(order)
    assert {pair for pair in own if order.index(pair[0]) < order.index(pair[1])} == set()


def test_only_ui_imports_streamlit():
    assert {stage for stage, name in imports() if name[0] == "streamlit"} == {"ui"}
