"""Imports point one way, and no module reaches into another's private parts."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "cdarn"
# A module may import from its own row, without a cycle, and from the rows below.
LAYERS = [
    "__main__ cli",
    "__init__ _api",
    "reporting",
    "plots",
    "evaluation diagnostics datasets",
    "readers sweeps",
    "inference correlations diffusion",
    "counting",
    "core",
    "_checks _fingerprint _machine _messages _moved _types _version",
]
DEPTH = {name: depth for depth, row in enumerate(LAYERS) for name in row.split()}
TREES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imports(module, tree):
    """Each import from the package, as (module, name), but for those that convenience excuses."""
    package = ".".join(["cdarn", *module.split(".")[:-1]])
    for node in run_time_nodes(tree):
        if isinstance(node, ast.Import):
            found = [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            found = [(origin, alias.name) for alias in node.names]
        else:
            continue
        for origin, name in found:
            if origin.split(".")[0] == "cdarn":
                parts = origin.split(".")[1:]
                options = [[*parts, name], [*parts, name, "__init__"], parts, [*parts, "__init__"]]
                yield next(key for key in map(".".join, options) if key in TREES), name


def run_time_nodes(node):
    """Walk a tree, past what only annotations use and past methods that import and delegate."""
    yield node
    for child in ast.iter_child_nodes(node):
        for_types = isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"
        delegates = (
            isinstance(node, ast.ClassDef)
            and isinstance(child, ast.FunctionDef)
            and [type(line) for line in child.body[-2:]] == [ast.ImportFrom, ast.Return]
            and len(child.body) == 2 + bool(ast.get_docstring(child))
        )
        if not (for_types or delegates):
            yield from run_time_nodes(child)


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def faults(module, tree):
    for origin, name in imports(module, tree):
        if DEPTH[origin.split(".")[0]] < DEPTH[module.split(".")[0]]:
            yield f"imports {origin} from above"
        if is_private(name) and origin.split(".")[-1] != name:
            yield f"imports {name} of {origin}"
    own = {"_replace", "_asdict", "_make", "_fields", "_repr_html_"}  # others' API
    own |= {"_getframe", "_exit"}  # of sys and os
    own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    own |= {
        node.attr
        for node in attributes
        if isinstance(node.ctx, ast.Store) and ast.unparse(node.value) == "self"
    }
    own |= {ast.unparse(node.target) for node in ast.walk(tree) if isinstance(node, ast.AnnAssign)}
    for node in attributes:
        if is_private(node.attr) and node.attr not in own:
            yield f"touches {ast.unparse(node)}"


@pytest.mark.parametrize("module", sorted(TREES))
def test_a_module_keeps_to_its_layer(module):
    assert not list(faults(module, TREES[module]))


def test_no_modules_import_each_other():
    graph = {
        module: {origin for origin, _ in imports(module, tree)} for module, tree in TREES.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(TREES)


@pytest.mark.parametrize(
    "source",
    [
        "from ..counting import Counter",
        "import cdarn.inference.results",
        "def f():\n    from .. import datasets\n    return datasets",
        "from .backbone import _plain",
        "def f(model):\n    model._rule = None",
    ],
)
def test_the_check_can_fail(source):
    assert list(faults("core.simulation", ast.parse(source)))
