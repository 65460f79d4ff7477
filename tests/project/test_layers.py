"""Data flows one way: a package imports only from its own row and those below."""

import re
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "idma"
ROWS = [
    ["__init__", "cli"],
    ["runner"],
    ["steps"],
    ["report"],
    ["evaluation"],
    ["analysis"],
    ["model", "baselines"],
    ["io", "prepare"],
    ["solvers", "panel", "sites", "labels", "errors"],
]
DEPTH = {name: depth for depth, row in enumerate(ROWS) for name in row}


def test_no_import_goes_up():
    upward = [
        (str(file.relative_to(PACKAGE)), imported)
        for file in PACKAGE.rglob("*.py")
        for imported in re.findall(
            r"^\s*(?:from|import) idma\.(\w+)", file.read_text(), re.MULTILINE
        )
        if DEPTH[imported] < DEPTH[file.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []
