"""No import runs against the order of the folders in docs/architecture.md."""

import ast
import re
from functools import cache

import pytest
from running import ROOT

PACKAGE = ROOT / "hpcdia"
BASE = ["_version", "errors", "arrays"]
ENTRY_POINTS = ["__init__", "__main__"]


@cache
def layers():
    """Return the package's folders and modules, each of which may import those before it."""
    page = (ROOT / "docs" / "architecture.md").read_text()
    table = page.partition("| Folder |")[2].partition("\n\n")[0]
    first_column = " ".join(re.findall(r"^\|(.*?)\|", table, re.M))
    return [*BASE, *re.findall(r"`(\w+)(?:/|\.py)`", first_column), *ENTRY_POINTS]


def imported_layers(source, package):
    """Yield the line and the layer of each import from hpcdia, at any depth of the source."""
    known = layers()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = list(package[: len(package) + 1 - node.level]) if node.level else []
            module = node.module.split(".") if node.module else []
            paths = [[*start, *module, alias.name] for alias in node.names]
        else:
            continue
        for root, *rest in paths:
            if root == "hpcdia":
                yield node.lineno, rest[0] if rest and rest[0] in known else "__init__"


def test_no_import_runs_upward():
    order, upward = layers(), []
    for path in sorted(PACKAGE.rglob("*.py")):
        parts = path.relative_to(ROOT).with_suffix("").parts
        assert parts[1] in order, f"docs/architecture.md does not list {parts[1]}"
        for line, layer in imported_layers(path.read_text(encoding="utf-8"), parts[:-1]):
            if order.index(layer) > order.index(parts[1]):
                upward.append(f"{path}:{line} imports {layer}")
    assert not upward


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ("import hpcdia.api.calls", "api"),
        ("from hpcdia import api", "api"),
        ("from hpcdia import solve", "__init__"),
        ("from ..api import calls", "api"),
        ("from . import table", "results"),
        ("def late():\n    from hpcdia.api.calls import solve", "api"),
    ],
)
def test_every_form_of_import_is_seen(source, layer):
    assert [found for _, found in imported_layers(source, ("hpcdia", "results"))] == [layer]
