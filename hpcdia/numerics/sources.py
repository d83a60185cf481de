"""A digest of all the source code that can end up in a module's compiled kernels."""

from __future__ import annotations

import ast
import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType


@cache
def source_digest(module: ModuleType) -> bytes:
    """Hash a module, and the modules of its package that it imports, directly or not."""
    first = Path(inspect.getfile(module))
    top = module.__name__.partition(".")[0]
    root = first.parents[module.__name__.count(".") + (first.stem == "__init__")]
    digests: dict[Path, bytes] = {}
    unread = [first]
    while unread:
        if (path := unread.pop()) in digests:
            continue
        source = path.read_bytes()
        digests[path] = hashlib.sha256(source).digest()
        for name in _imports(source, ".".join(path.parent.relative_to(root).parts)):
            if name.partition(".")[0] == top:
                stem = root.joinpath(*name.split("."))
                unread += filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py"))
    return hashlib.sha256(b"".join(digests.values())).digest()


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Yield the full name of everything that the source imports. Not all of them are modules."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            yield parent
            yield from (f"{parent}.{alias.name}" for alias in node.names)
