"""From what a user writes for a lattice to the lattice."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hpcdia.lattice.base import Lattice
from hpcdia.text import choose, finite_number

BUILT_IN = {"bethe": "Bethe"}
OPTIONS = ("name", "t")
SYNONYMS: dict[str, str] = {}


def make_lattice(spec: Any, *, relative_to: Path | str | None = None) -> Lattice:
    """Return the lattice that `spec` describes."""
    if isinstance(spec, Lattice):
        return spec
    options = spec if isinstance(spec, Mapping) else {"name": spec}
    name = choose("lattice", str(options.get("name")), BUILT_IN)
    kind = getattr(importlib.import_module(f"hpcdia.lattice.{name}"), BUILT_IN[name])
    return kind(finite_number("t", options.get("t", 1)))
