"""Imports point down the layers, and no module uses another's private names."""

import ast
import graphlib
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import maintlib

PACKAGE = Path(maintlib.__file__).parent
LIBRARY = ["distributions", "numerics", "models"]
WORKBENCH = [
    "records",
    "fitting",
    "studies",
    "catalogue",
    "display",
    "reports",
    "course",
    "advice",
    "cli",
]
LAYERS = [*LIBRARY, "papers", *WORKBENCH]
CONFINED = {
    "matplotlib": {"display"},
    "ipywidgets": {"display", "advice"},
    "sympy": {"display", "papers", "distributions"},
    "numba": {"models"},
    "papermill": {"reports"},
}
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path
    for path in sorted(PACKAGE.rglob("*.py"))
    if not path.relative_to(PACKAGE).parts[0].startswith("__")
}


@cache
def nodes_of(module):
    return list(ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))))


def imported(module):
    for node in nodes_of(module):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def ours(module):
    return [inner for library, *inner in imported(module) if library == "maintlib" and inner]


@pytest.mark.parametrize("module", MODULES)
def test_imports_point_down(module):
    layer = module.partition(".")[0]
    above = (
        []
        if layer == "cli"
        else LAYERS
        if layer.startswith("_")
        else LAYERS[LAYERS.index(layer) + 1 :]
    )
    assert [name for name in ours(module) if name[0] in above] == []
    assert [
        library for library, *_ in imported(module) if layer not in CONFINED.get(library, {layer})
    ] == []


@pytest.mark.slow
def test_the_library_works_without_loading_the_workbench():
    """An import by name escapes the test above, so this one looks at what is loaded."""
    modules = [f"maintlib.{name}" for name in MODULES if name.partition(".")[0] in LIBRARY]
    program = f"""
import importlib, sys
import maintlib as ml
for module in {modules}:
    importlib.import_module(module.removesuffix(".__init__"))
life = {{"kind": "weibull", "shape": 3, "scale": 100}}
pump = ml.SeriesElement("pump", life, repair_time=3, repair_cost_rate=5)
ml.optimal_block_periods([pump], preventive_time=1, preventive_cost_rate=1)
ml.Component("pump", life, repair_time=3, repair_cost=5)
wear = {{"kind": "baranov", "rate": 0.1}}
ml.Action("slow down", when="working", restores=0, cost=1, downtime=0, wear=wear)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    layers = {name.split(".")[1] for name in loaded if name.startswith("maintlib.")}
    assert layers >= set(LIBRARY)
    assert not layers & set(WORKBENCH)
    assert not {"pandas", "matplotlib", "sympy"} & set(loaded)


def test_no_modules_import_each_other():
    graph = {
        module: {".".join(name[:n]) for name in ours(module) for n in (-1, None)}
        for module in MODULES
    }
    order = graphlib.TopologicalSorter(
        {module: needed & MODULES.keys() for module, needed in graph.items()}
    )
    assert len(list(order.static_order())) == len(MODULES)


@pytest.mark.parametrize("module", MODULES)
def test_private_names_stay_at_home(module):
    """A subclass may use its base's private methods, and the distributions each other's."""
    nodes = nodes_of(module)
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.id for node in nodes if isinstance(node, ast.Name)}
    own |= {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    used = {
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and ast.unparse(node.value) not in ("self", "cls", "super()", "os")
    }
    if not module.startswith("distributions."):
        foreign = used - own - {"_replace", "_make", "_asdict", "_fields"}
        assert [name for name in foreign if name.startswith("_") and not name.endswith("__")] == []
    assert [
        name
        for name in ours(module)
        if len(name) > 1 and name[-1].startswith("_") and name[-1][-1] != "_"
    ] == []
