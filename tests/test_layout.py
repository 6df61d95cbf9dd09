"""Imports point only backwards along the flow of data."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "simconf_core"
FLOW = (
    "version errors arrays progress conventions files tables bands calibration wording frames plan predictions sets tasks "
    "planning examples models analysis views export __init__ ui cli __main__"
)
SOURCES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for path in [*PACKAGE.rglob("*.py"), *PACKAGE.with_name("pages").glob("*.py")]
}


def run_time_nodes(node):
    """Annotations may name the types of later stages."""
    yield node
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from run_time_nodes(child)


def imports():
    for path in PACKAGE.rglob("*.py"):
        stage = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in run_time_nodes(SOURCES[path]):
            if isinstance(node, ast.ImportFrom) and node.module == PACKAGE.name:
                for name in (alias.name for alias in node.names):
                    yield stage, [node.module, name if name in FLOW.split() else "__init__"]
            elif isinstance(node, ast.ImportFrom):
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


def test_few_files_name_a_task():
    names = {"classification", "regression", "density"}
    naming = {
        path.relative_to(PACKAGE.parent).as_posix()
        for path, tree in SOURCES.items()
        if path.stem not in names
        and any(isinstance(node, ast.Constant) and node.value in names for node in ast.walk(tree))
    }
    branching = {"tasks/__init__"}
    listing = {"plan", "examples", "models/fitting"}
    assert naming == {f"simconf_core/{name}.py" for name in branching | listing}
