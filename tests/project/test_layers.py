"""Data flows one way: a package imports only from its own row and those below."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "idma"
# For each folder, its parts from the top down.
ROWS = {
    "": [
        "__init__ cli baselines",
        "runner",
        "steps",
        "report",
        "simulation",
        "comparison",
        "analysis",
        "model",
        "prepare",
        "store read settings",
        "numerics data text",
        "errors",
    ],
    "model": [
        "__init__ estimator named prediction units",
        "result validate cautions",
        "effects people sensitivity",
        "measure",
        "discovery published",
        "outcome",
        "first_path",
        "tuning",
    ],
    "prepare": ["__init__ study new_people guess", "quality", "samples sites"],
}


def imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", ROWS)
def test_no_import_goes_up(folder):
    depth = {name: level for level, row in enumerate(ROWS[folder]) for name in row.split()}
    prefix = f"idma.{folder}." if folder else "idma."
    upward = [
        (str(file.relative_to(PACKAGE)), imported)
        for file in (PACKAGE / folder).rglob("*.py")
        for imported in imports(file)
        if imported.startswith(prefix)
        and not imported.startswith("idma.model.tuning.")
        and depth[imported.removeprefix(prefix).split(".")[0]]
        < depth[file.relative_to(PACKAGE / folder).parts[0].removesuffix(".py")]
    ]
    assert upward == []


def test_the_constants_import_nothing_so_any_layer_may_read_them():
    assert list(imports(PACKAGE / "model" / "tuning.py")) == []
