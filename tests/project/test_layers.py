import ast
from pathlib import Path

import pytest

import maintlib

PACKAGE = Path(maintlib.__file__).parent
LAYERS = ["laws", "numerics", "records", "models", "studies", "display", "reports", "cli"]
CONFINED = {
    "matplotlib": "display",
    "ipywidgets": "display",
    "sympy": "display",
    "numba": "models",
    "papermill": "reports",
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_layer_imports_only_from_below(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in (PACKAGE / layer).rglob("*.py"):
        for library, *inner in imported(path):
            assert CONFINED.get(library, layer) == layer, f"{path} imports {library}"
            if library == "maintlib":
                assert inner[0] in allowed or inner[0].startswith("_"), f"{path} imports {inner[0]}"


def test_the_shared_helpers_import_no_layer():
    for path in PACKAGE.glob("_[a-z]*.py"):
        assert not [name for name in imported(path) if name[0] == "maintlib" and name[1] in LAYERS]


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS[:-1])
